package probe

import (
	"crypto/subtle"
	"io"
	"net"
	"time"

	"golang.org/x/sync/errgroup"
)

// A connection between probes opens with the token and one of these.
const (
	wantEcho   = 'e'
	wantStream = 's'
)

const (
	dialTimeout = 10 * time.Second
	// linkLifetime bounds a connection, and so what a probe can be made to send.
	linkLifetime = 30 * time.Second
	maxLinks     = 1024
	pingsAtOnce  = 32
	pingRounds   = 4
	chunkBytes   = 256 << 10
)

func accept(listener net.Listener, token Token) {
	var links errgroup.Group
	links.SetLimit(maxLinks)
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		links.Go(func() error {
			_ = conn.SetDeadline(time.Now().Add(linkLifetime))
			serveLink(conn, token)
			return conn.Close()
		})
	}
}

func serveLink(conn io.ReadWriter, token Token) {
	var opening [len(token) + 1]byte
	if _, err := io.ReadFull(conn, opening[:]); err != nil || subtle.ConstantTimeCompare(opening[:len(token)], token[:]) != 1 {
		return
	}
	switch opening[len(token)] {
	case wantEcho:
		_, _ = io.CopyN(conn, conn, pingRounds)
	case wantStream:
		chunk := make([]byte, chunkBytes)
		for err := error(nil); err == nil; {
			_, err = conn.Write(chunk)
		}
	}
}

// onLink opens a connection to another probe for the length of use.
func onLink(address string, token Token, want byte, use func(net.Conn) error) error {
	conn, err := net.DialTimeout("tcp", address, dialTimeout)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	_ = conn.SetDeadline(time.Now().Add(linkLifetime))
	if _, err := conn.Write(append(token[:], want)); err != nil {
		return err
	}
	return use(conn)
}

func pingAll(addresses []string, token Token) []Ping {
	pings := make([]Ping, len(addresses))
	var group errgroup.Group
	group.SetLimit(pingsAtOnce)
	for i, address := range addresses {
		group.Go(func() (err error) {
			if pings[i].RoundTrip, err = ping(address, token); err != nil {
				pings[i].Error = err.Error()
			}
			return nil
		})
	}
	_ = group.Wait()
	return pings
}

func ping(address string, token Token) (time.Duration, error) {
	shortest := linkLifetime
	err := onLink(address, token, wantEcho, func(conn net.Conn) error {
		ball := []byte{0}
		for range pingRounds {
			sent := time.Now()
			if _, err := conn.Write(ball); err != nil {
				return err
			}
			if _, err := io.ReadFull(conn, ball); err != nil {
				return err
			}
			shortest = min(shortest, time.Since(sent))
		}
		return nil
	})
	return shortest, err
}

// pull returns the Mbit/s that one TCP connection delivers once it has had time to speed up.
func pull(address string, token Token, warmup, window time.Duration) (mbps float64, err error) {
	err = onLink(address, token, wantStream, func(conn net.Conn) error {
		if _, err := receiveFor(conn, warmup); err != nil {
			return err
		}
		mbps, err = receiveFor(conn, window)
		return err
	})
	return mbps, err
}

func receiveFor(conn net.Conn, period time.Duration) (mbps float64, err error) {
	chunk, received := make([]byte, chunkBytes), 0
	for start := time.Now(); ; {
		n, err := conn.Read(chunk)
		if err != nil {
			return 0, err
		}
		received += n
		if elapsed := time.Since(start); elapsed > period {
			return float64(received) * 8 / 1e6 / elapsed.Seconds(), nil
		}
	}
}
