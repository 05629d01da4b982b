package transport

import (
	"encoding/binary"
	"sync"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/internal/wire"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

const (
	lengthBytes = 4
	// frameOverhead is about what a queued frame takes beyond its bytes.
	frameOverhead = 128
)

// frame is a message on its way out. The first link to send it encodes it, off the protocol thread.
type frame struct {
	class   Class
	cost    int
	once    sync.Once
	message message.Message
	data    []byte
}

func newFrame(m message.Message) *frame {
	if m == nil {
		return nil
	}
	return &frame{class: classOf(m), cost: wire.Size(m) + frameOverhead, message: m}
}

func rawFrame(payload []byte) *frame {
	data := append(binary.BigEndian.AppendUint32(nil, uint32(len(payload))), payload...)
	return &frame{class: Blocks, cost: len(payload) + frameOverhead, data: data}
}

func (f *frame) bytes() []byte {
	f.once.Do(func() {
		if f.message != nil {
			size := f.cost - frameOverhead
			length := binary.BigEndian.AppendUint32(make([]byte, 0, lengthBytes+size), uint32(size))
			f.data, f.message = wire.Append(length, f.message), nil
		}
	})
	return f.data
}

type queued struct {
	*frame
	due time.Time // zero without an emulated delay
}

// sendQueue holds the frames for one connection, up to a number of bytes.
type sendQueue struct {
	limit  int
	filled chan struct{}

	mu     sync.Mutex
	frames []queued
	bytes  int
}

// push makes room by dropping the oldest frames, which a peer that comes back needs least, and counts those.
func (q *sendQueue) push(f queued) (dropped uint64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for ; len(q.frames) > 0 && q.bytes+f.cost > q.limit; dropped++ {
		q.shift()
	}
	q.frames, q.bytes = append(q.frames, f), q.bytes+f.cost
	signal(q.filled)
	return dropped
}

// pop returns the next frame if it is due. Otherwise it returns how long that will take, or 0 if there is none.
func (q *sendQueue) pop() (f *frame, wait time.Duration) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.frames) == 0 {
		return nil, 0
	}
	if due := q.frames[0].due; !due.IsZero() {
		if wait := time.Until(due); wait > 0 {
			return nil, wait
		}
	}
	return q.shift(), 0
}

func (q *sendQueue) shift() *frame {
	f := q.frames[0].frame
	q.frames[0], q.bytes = queued{}, q.bytes-f.cost
	if len(q.frames) == 1 {
		q.frames = q.frames[:0] // keeps the room
	} else {
		q.frames = q.frames[1:]
	}
	return f
}

func (q *sendQueue) queuedBytes() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.bytes
}

// signal wakes whoever waits on a channel of capacity one, now or next.
func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
