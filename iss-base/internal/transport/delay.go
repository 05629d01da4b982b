package transport

import (
	"bytes"
	"net"
	"sync"
	"time"
)

// chunksInFlight bounds the reads that wait out an emulated delay, in each direction.
const chunksInFlight = 4096

// Delay emulates a distant client: it returns a connection on which bytes take oneWay longer, both ways.
// Closing it closes conn, and loses what is still on the way.
func Delay(conn net.Conn, oneWay time.Duration) net.Conn {
	if oneWay <= 0 {
		return conn
	}
	near, far := net.Pipe()
	d := &delayed{Conn: near, remote: conn, closed: make(chan struct{})}
	d.carry(conn, far, oneWay)
	d.carry(far, conn, oneWay)
	return d
}

type delayed struct {
	net.Conn
	remote    net.Conn
	closeOnce sync.Once
	closed    chan struct{}
	carriers  sync.WaitGroup
}

func (d *delayed) LocalAddr() net.Addr  { return d.remote.LocalAddr() }
func (d *delayed) RemoteAddr() net.Addr { return d.remote.RemoteAddr() }

func (d *delayed) Close() error {
	d.closeOnce.Do(func() { close(d.closed) })
	_ = d.remote.Close()
	err := d.Conn.Close()
	d.carriers.Wait()
	return err
}

func (d *delayed) carry(from, to net.Conn, delay time.Duration) {
	type chunk struct {
		data []byte
		due  time.Time
	}
	line := make(chan chunk, chunksInFlight)
	d.carriers.Go(func() {
		defer close(line)
		for buffer := make([]byte, socketBytes); ; {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			line <- chunk{bytes.Clone(buffer[:n]), time.Now().Add(delay)}
		}
	})
	d.carriers.Go(func() {
		var clock alarm
		defer clock.close()
		for c := range line {
			clock.sleep(d.closed, time.Until(c.due))
			_, _ = to.Write(c.data) // the other direction's read reports a broken connection
		}
		_ = to.Close()
	})
}
