//go:build !linux

package transport

import "time"

// alarm sleeps as precisely as Go's timers do.
type alarm struct{}

func (*alarm) sleep(done <-chan struct{}, wait time.Duration) { sleep(done, wait) }

func (*alarm) close() {}
