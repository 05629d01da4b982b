//go:build unix

package openssh

import (
	"os/exec"
	"syscall"
)

// detach keeps Ctrl-C from ssh, which is still needed to collect results and clean up.
func detach(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true} }
