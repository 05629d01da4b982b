package heap

import (
	"bufio"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"unsafe"
)

// advised reports whether the mapping that holds a byte has asked for huge pages.
func advised(t *testing.T, b *byte) bool {
	t.Helper()
	maps, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Skip(err)
	}
	address, inside := uintptr(unsafe.Pointer(b)), false
	for lines := bufio.NewScanner(strings.NewReader(string(maps))); lines.Scan(); {
		var start, end uintptr
		if _, err := fmt.Sscanf(lines.Text(), "%x-%x", &start, &end); err == nil {
			inside = start <= address && address < end
		} else if flags, found := strings.CutPrefix(lines.Text(), "VmFlags:"); found && inside {
			return slices.Contains(strings.Fields(flags), "hg")
		}
	}
	return false
}

// This rests on how the runtime reuses addresses, which a new Go may change.
func TestTheHeapGrowsIntoHugePages(t *testing.T) {
	if !hugePagesOnRequest() {
		t.Skip("this system does not give huge pages on request")
	}
	for _, name := range []string{"GOGC", "GOMEMLIMIT", "GODEBUG"} {
		t.Setenv(name, "")
	}
	defer Tune(Replica)()
	grown := untouched(64 << 20)
	if !advised(t, &grown[len(grown)-1][0]) {
		t.Error("the heap grew outside the advised memory")
	}
	runtime.KeepAlive(grown)
}
