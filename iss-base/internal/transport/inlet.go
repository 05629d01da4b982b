package transport

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/orthrus-bft/orthrus/iss-base/internal/wire"
)

// inlet receives one class of messages from one peer. Its limits outlast any one connection.
type inlet struct {
	*Transport
	peer    int
	class   Class
	limiter *rate.Limiter
	rest    atomic.Int64 // the time to stay deaf that bad messages have earned

	current atomic.Pointer[receiveSocket]
	reading sync.Mutex
}

func newInlet(t *Transport, peer int, class Class) *inlet {
	return &inlet{Transport: t, peer: peer, class: class, limiter: rate.NewLimiter(unitsPerSecond, unitsPerSecond/10)}
}

// serve reads a connection until it ends or the peer dials another.
func (in *inlet) serve(ctx context.Context, conn io.Reader, socket *receiveSocket) {
	if previous := in.current.Swap(socket); previous != nil {
		_ = previous.Close()
	}
	signal(in.links[in.peer][in.class].heard)
	if !in.takeTurn(ctx, socket) {
		return
	}
	defer in.reading.Unlock()
	if in.class == Blocks {
		socket.buffer = bufio.NewReaderSize(socket.Conn, socketBytes)
	}
	for length := make([]byte, lengthBytes); ctx.Err() == nil; {
		sleep(ctx.Done(), time.Duration(in.rest.Swap(0)))
		if _, err := io.ReadFull(conn, length); err != nil {
			return
		}
		size := int64(binary.BigEndian.Uint32(length))
		if limit := in.class.maxFrame(in.config.Cluster.Settings); size > int64(limit) {
			in.reject(fmt.Errorf("a frame of %d bytes; the limit is %d", size, limit), restAfterBadMessage)
			return
		}
		if units, now := 1+int(size/unitBytes), time.Now(); !in.limiter.AllowN(now, units) {
			sleep(ctx.Done(), in.limiter.ReserveN(now, units).DelayFrom(now))
		}
		data := make([]byte, size)
		if _, err := io.ReadFull(conn, data); err != nil {
			return
		}
		in.receive(data)
	}
}

// takeTurn waits for the reader of the previous connection, which keeps messages in order. It gives up when
// a newer connection comes, so that a peer cannot pile them up behind a reader that is resting.
func (in *inlet) takeTurn(ctx context.Context, socket *receiveSocket) bool {
	for !in.reading.TryLock() {
		if sleep(ctx.Done(), leastRedial); ctx.Err() != nil || in.current.Load() != socket {
			return false
		}
	}
	return true
}

func (in *inlet) receive(data []byte) {
	in.received.Add(uint64(lengthBytes + len(data)))
	m, err := wire.Decode(in.config.Cluster.ID, data)
	if err == nil && classOf(m) != in.class {
		err = fmt.Errorf("%T on the connection for %v", m, in.class)
	}
	if err != nil {
		in.reject(err, restAfterBadMessage)
		return
	}
	in.config.Deliver(in.peer, in.class, m, len(data))
}

func (in *inlet) reject(why error, rest time.Duration) {
	in.rejected.Add(1)
	in.rest.Add(int64(rest))
	in.noisy.Warn().Int("peer", in.peer).Err(why).Msg("dropped a bad message")
}
