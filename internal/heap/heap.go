// Package heap tunes the memory of a process that does one job at full speed.
package heap

import (
	"os"
	"runtime/debug"
	"strings"
)

const (
	hugeBytes = 512 << 20
	// pieceBytes is small, since the allocator writes to the whole of a piece if any part was used before.
	pieceBytes = 4 << 20
)

// Tune asks for huge pages, and paces the collector by a policy until stop is called.
// It leaves alone what the user has chosen with GOGC, GOMEMLIMIT or GODEBUG=disablethp=1.
func Tune(policy Policy) (stop func()) {
	if os.Getenv("GOMEMLIMIT") != "" {
		return func() {}
	}
	if hugePagesOnRequest() && !strings.Contains(os.Getenv("GODEBUG"), "disablethp=1") {
		// Go never asks for them itself. It uses the lowest free addresses first, so the heap grows into these.
		for _, piece := range untouched(hugeBytes) {
			requestHugePages(piece)
		}
		debug.FreeOSMemory()
	}
	if os.Getenv("GOGC") != "" {
		return func() {}
	}
	return startPacer(policy)
}

func untouched(bytes int) (pieces [][]byte) {
	for ; bytes > 0; bytes -= pieceBytes {
		pieces = append(pieces, make([]byte, pieceBytes))
	}
	return pieces
}
