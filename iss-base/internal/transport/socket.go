package transport

import (
	"bufio"
	"net"
	"time"

	"golang.org/x/time/rate"
)

// socketBytes is how much one system call moves. TLS alone would make one for each record.
const socketBytes = 64 << 10

// sendSocket gathers TLS records into large writes, and keeps to the host's bandwidth.
type sendSocket struct {
	net.Conn
	done    <-chan struct{}
	uplink  *uplink
	yields  bool // whether it waits for bandwidth; votes only use it up
	corked  bool // whether writes wait for flush
	pending []byte
}

func (s *sendSocket) Write(data []byte) (int, error) {
	if !s.corked {
		return s.Conn.Write(data)
	}
	if s.pending = append(s.pending, data...); len(s.pending) >= socketBytes {
		return len(data), s.flush()
	}
	return len(data), nil
}

func (s *sendSocket) flush() error {
	if len(s.pending) == 0 {
		return nil
	}
	if wait := s.uplink.reserve(len(s.pending)); s.yields {
		sleep(s.done, wait)
	}
	_ = s.SetWriteDeadline(time.Now().Add(stallTimeout))
	_, err := s.Conn.Write(s.pending)
	s.pending = s.pending[:0]
	return err
}

// receiveSocket reads many TLS records at a time.
type receiveSocket struct {
	net.Conn
	buffer *bufio.Reader // nil until the other side is known, so that strangers cost little
}

func (s *receiveSocket) Read(into []byte) (int, error) {
	if s.buffer == nil {
		return s.Conn.Read(into)
	}
	return s.buffer.Read(into)
}

// uplink is the bandwidth that all of a host's links share. Nil has no cap.
type uplink struct{ limiter *rate.Limiter }

func newUplink(mbps float64) *uplink {
	if mbps <= 0 {
		return nil
	}
	// The burst fits any one write, and makes up for sleeps that end a few milliseconds late.
	bytesPerSecond := mbps * 1e6 / 8
	return &uplink{rate.NewLimiter(rate.Limit(bytesPerSecond), max(2*socketBytes, int(bytesPerSecond/250)))}
}

// reserve returns how long to wait before sending so many bytes.
func (u *uplink) reserve(bytes int) time.Duration {
	if u == nil {
		return 0
	}
	return u.limiter.ReserveN(time.Now(), bytes).Delay()
}

// sleep waits for a time, or until done closes.
func sleep(done <-chan struct{}, wait time.Duration) {
	if wait <= 0 {
		return
	}
	select {
	case <-time.After(wait):
	case <-done:
	}
}
