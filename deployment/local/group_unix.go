//go:build unix

package local

import "syscall"

// ownProcessGroup keeps a terminal's Ctrl-C from the agents. The coordinator stops them, in order.
func ownProcessGroup() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
