package transport

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"io"
	"net"
	"sync/atomic"
	"time"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
)

// recordBytes is the most that one TLS record holds.
const recordBytes = 16 << 10

// link sends one class of messages to one peer, and dials again whenever its connection breaks.
type link struct {
	*Transport
	peer   int
	class  Class
	delay  time.Duration
	uplink *uplink
	queue  sendQueue
	up     atomic.Bool
	// heard cuts short the wait before the next dial, when the peer shows that it is back.
	heard chan struct{}
}

func newLink(t *Transport, peer int, class Class, uplink *uplink) *link {
	l := &link{
		Transport: t, peer: peer, class: class, uplink: uplink, heard: make(chan struct{}, 1),
		queue: sendQueue{limit: class.maxQueued(), filled: make(chan struct{}, 1)},
	}
	if t.config.Delay != nil {
		l.delay = t.config.Delay(peer)
	}
	return l
}

func (l *link) enqueue(f *frame) {
	entry := queued{frame: f}
	if l.delay > 0 {
		entry.due = time.Now().Add(l.delay)
	}
	if dropped := l.queue.push(entry); dropped > 0 {
		l.dropped.Add(dropped)
	}
}

func (l *link) run(ctx context.Context) {
	met, warned := false, false
	for wait := leastRedial; ctx.Err() == nil; wait = min(2*wait, mostRedial) {
		began := time.Now()
		wasUp, err := l.connect(ctx, func() {
			if !met && l.unmet.Add(-1) == 0 {
				close(l.connected)
			}
			met = true
		})
		if wasUp && time.Since(began) > mostRedial {
			wait, warned = leastRedial, false
		}
		if wait == mostRedial && !warned && l.class == Votes && ctx.Err() == nil {
			l.config.Log.Warn().Int("peer", l.peer).Err(err).Msg("cannot reach a peer; still trying")
			warned = true
		}
		select {
		case <-ctx.Done():
		case <-l.heard:
		case <-time.After(wait):
		}
	}
}

// connect dials the peer, and sends to it until the connection fails.
func (l *link) connect(ctx context.Context, onUp func()) (wasUp bool, err error) {
	member := l.config.Cluster.Replicas[l.peer]
	raw, err := (&net.Dialer{Timeout: handshakeTimeout}).DialContext(ctx, "tcp", member.PeerAddress)
	if err != nil {
		return false, errors.WithStack(err)
	}
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	context.AfterFunc(ctx, func() { _ = raw.Close() })

	config := crypto.DialTLS(member.Key)
	config.Certificates, config.NextProtos = []tls.Certificate{l.certificate}, []string{l.class.protocol()}
	socket := &sendSocket{Conn: raw, done: ctx.Done(), uplink: l.uplink, yields: l.class == Blocks}
	conn := tls.Client(socket, config)

	// In TLS 1.3 the dialler finishes before it is judged, so it waits for the byte that says it is welcome.
	var welcome [1]byte
	_ = raw.SetDeadline(time.Now().Add(handshakeTimeout))
	if _, err := io.ReadFull(conn, welcome[:]); err != nil {
		return false, errors.Wrap(err, "handshake")
	}
	_ = raw.SetDeadline(time.Time{})
	socket.corked = true

	// The peer says nothing more, so a read ends only when the connection does.
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		_, _ = raw.Read(welcome[:])
		hangUp()
	}()
	defer func() { hangUp(); <-ended }()

	l.up.Store(true)
	defer l.up.Store(false)
	onUp()
	return true, errors.Wrap(l.pump(ctx, conn, socket), "the connection ended")
}

// pump writes all that is due, and flushes only when it would otherwise wait.
func (l *link) pump(ctx context.Context, conn io.Writer, socket *sendSocket) error {
	records := bufio.NewWriterSize(conn, recordBytes)
	var clock alarm
	defer clock.close()
	for ctx.Err() == nil {
		f, wait := l.queue.pop()
		switch {
		case f != nil:
			n, err := records.Write(f.bytes())
			if err != nil {
				return err
			}
			l.sent.Add(uint64(n))
		case records.Buffered() > 0 || len(socket.pending) > 0:
			if err := cmp.Or(records.Flush(), socket.flush()); err != nil {
				return err
			}
		case wait > 0:
			clock.sleep(ctx.Done(), wait)
		default:
			select {
			case <-l.queue.filled:
			case <-ctx.Done():
			}
		}
	}
	return io.ErrClosedPipe
}
