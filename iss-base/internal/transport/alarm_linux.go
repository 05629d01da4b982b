package transport

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// alarm sleeps precisely. An idle Go program rounds a sleep up to a millisecond, which is several times
// a LAN's delay, so short sleeps wait on a kernel timer.
type alarm struct {
	fd    int
	timer *os.File
}

func (a *alarm) sleep(done <-chan struct{}, wait time.Duration) {
	if wait > 0 && (wait > 2*time.Millisecond || !a.sleepOnTimer(wait)) {
		sleep(done, wait)
	}
}

func (a *alarm) sleepOnTimer(wait time.Duration) bool {
	if a.timer == nil {
		fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
		if err != nil {
			return false
		}
		a.fd, a.timer = fd, os.NewFile(uintptr(fd), "alarm")
	}
	if unix.TimerfdSettime(a.fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(int64(wait))}, nil) != nil {
		return false
	}
	var expiries [8]byte
	_, err := a.timer.Read(expiries[:])
	return err == nil
}

func (a *alarm) close() {
	if a.timer != nil {
		_ = a.timer.Close()
	}
}
