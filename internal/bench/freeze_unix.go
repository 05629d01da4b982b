//go:build unix

package bench

import (
	"os"
	"syscall"
)

func freeze(p *os.Process) error { return p.Signal(syscall.SIGSTOP) }

// thaw can fail only for a process that has ended, which the run reports.
func thaw(p *os.Process) { _ = p.Signal(syscall.SIGCONT) }
