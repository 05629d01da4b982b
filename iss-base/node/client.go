package node

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
	"google.golang.org/grpc/peer"

	"github.com/orthrus-bft/orthrus/iss-base/node/internal/fair"
)

// client is one connection, with the limits that all its sessions and queries share.
// It poses as the connection's remote address, which is how gRPC hands it to each call.
type client struct {
	net.Addr
	limiter *rate.Limiter
	waiting fair.Source[parcel]
	forges  atomic.Bool // it has sent a bad signature
}

func clientOf(ctx context.Context) *client {
	remote, _ := peer.FromContext(ctx)
	return remote.Addr.(*client)
}

// spend waits until the client's rate allows so many units. The wait is back-pressure: its stream is not read.
func (c *client) spend(ctx context.Context, units int) {
	if wait := c.limiter.ReserveN(time.Now(), units).Delay(); wait > 0 {
		select {
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
}

func (c *client) punish() {
	c.forges.Store(true)
	c.limiter.ReserveN(time.Now(), badSignatureUnits)
}

// clientListener makes a client of each connection, and closes those beyond the limit.
type clientListener struct {
	net.Listener
	rate float64
	// alive ends every connection, even one whose handshake gRPC would wait out.
	alive context.Context
	open  atomic.Int64
}

func (l *clientListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err // as it is, so that gRPC can tell whether it is temporary
		}
		if l.open.Add(1) > maxConnections {
			l.open.Add(-1)
			_ = conn.Close()
			continue
		}
		burst := int(min(max(l.rate, leastBurst), 1<<30)) // a second's worth
		c := &client{Addr: conn.RemoteAddr(), limiter: rate.NewLimiter(rate.Limit(l.rate), burst)}
		forget := context.AfterFunc(l.alive, func() { _ = conn.Close() })
		return &clientConn{Conn: conn, client: c, release: sync.OnceFunc(func() { forget(); l.open.Add(-1) })}, nil
	}
}

type clientConn struct {
	net.Conn
	client  *client
	release func()
}

func (c *clientConn) RemoteAddr() net.Addr { return c.client }

func (c *clientConn) Close() error {
	c.release()
	return c.Conn.Close()
}
