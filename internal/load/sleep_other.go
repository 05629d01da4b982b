//go:build !linux

package load

import "time"

// sleepExactly is an ordinary sleep where the runtime's timers are not rounded to milliseconds.
func sleepExactly(d time.Duration) { time.Sleep(d) }
