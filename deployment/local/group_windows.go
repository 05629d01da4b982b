package local

import "syscall"

// ownProcessGroup keeps a console's Ctrl-C from the agents. The coordinator stops them, in order.
func ownProcessGroup() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}
