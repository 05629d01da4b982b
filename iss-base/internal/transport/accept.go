package transport

import (
	"context"
	"crypto/tls"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
)

// accept serves the listener until the context ends.
func (t *Transport) accept(ctx context.Context, running *sync.WaitGroup) {
	listener := t.config.Listener
	defer func() { _ = listener.Close() }()
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()

	config := crypto.ListenTLS(t.certificate)
	config.ClientAuth, config.NextProtos = tls.RequireAnyClientCert, []string{Votes.protocol(), Blocks.protocol()}
	config.VerifyConnection = func(state tls.ConnectionState) error {
		_, err := t.inletOf(state)
		return err
	}
	strangers := lobby{limit: int(classes)*len(t.links) + spareHandshakes}
	for ctx.Err() == nil {
		raw, err := listener.Accept()
		if err != nil {
			if ctx.Err() == nil {
				t.noisy.Warn().Err(err).Msg("cannot accept a peer")
			}
			sleep(ctx.Done(), 100*time.Millisecond) // out of file descriptors, most likely
			continue
		}
		strangers.enter(raw)
		running.Go(func() {
			defer func() { _ = raw.Close() }()
			defer context.AfterFunc(ctx, func() { _ = raw.Close() })()
			socket := &receiveSocket{Conn: raw}
			conn := tls.Server(socket, config)
			in, err := t.greet(conn)
			strangers.leave(raw)
			if err == nil {
				in.serve(ctx, conn, socket)
			} else if ctx.Err() == nil {
				t.noisy.Warn().Stringer("from", raw.RemoteAddr()).Err(err).Msg("refused a connection to the peer port")
			}
		})
	}
}

// greet learns who has dialled, and tells it that it is welcome.
func (t *Transport) greet(conn *tls.Conn) (*inlet, error) {
	_ = conn.SetDeadline(time.Now().Add(handshakeTimeout))
	if _, err := conn.Write([]byte{1}); err != nil { // after the handshake, which Write makes first
		return nil, errors.WithStack(err)
	}
	_ = conn.SetDeadline(time.Time{})
	return t.inletOf(conn.ConnectionState())
}

func (t *Transport) inletOf(state tls.ConnectionState) (*inlet, error) {
	key, err := crypto.RemoteKey(state)
	if err != nil {
		return nil, err
	}
	peer := slices.Index(t.config.Cluster.Keys(), key)
	if peer < 0 || peer == t.config.Self {
		return nil, errors.New("the certificate is not that of another replica of this cluster")
	}
	for class := range classes {
		if state.NegotiatedProtocol == class.protocol() {
			return t.inlets[peer][class], nil
		}
	}
	return nil, errors.New("the other side does not speak this version of the peer protocol")
}

// lobby holds the connections that have yet to prove who they are. When it is full the oldest goes,
// so strangers who connect and stay silent cannot keep a peer out.
type lobby struct {
	limit   int
	mu      sync.Mutex
	waiting []net.Conn
}

func (l *lobby) enter(conn net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.waiting) >= l.limit {
		_ = l.waiting[0].Close()
		l.waiting = slices.Delete(l.waiting, 0, 1)
	}
	l.waiting = append(l.waiting, conn)
}

func (l *lobby) leave(conn net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.waiting = slices.DeleteFunc(l.waiting, func(other net.Conn) bool { return other == conn })
}
