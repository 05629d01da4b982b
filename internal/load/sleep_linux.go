package load

import (
	"syscall"
	"time"
)

// sleepExactly blocks its thread, so it is for short waits. It may return early.
func sleepExactly(d time.Duration) {
	if d > 0 {
		length := syscall.NsecToTimespec(int64(d))
		_ = syscall.Nanosleep(&length, nil)
	}
}
