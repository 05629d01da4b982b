package heap

import (
	"bytes"
	"os"

	"golang.org/x/sys/unix"
)

// hugePagesOnRequest reports whether the system gives huge pages to those who ask, and only to those.
// They spare most page faults and address translations, both of which are dear in a virtual machine.
func hugePagesOnRequest() bool {
	mode, err := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	return err == nil && bytes.Contains(mode, []byte("[madvise]"))
}

func requestHugePages(memory []byte) {
	_ = unix.Madvise(memory, unix.MADV_HUGEPAGE) // only advice
}
