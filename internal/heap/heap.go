// Package heap tunes the memory of a process that does one job at full speed.
package heap

import (
	"os"
	"runtime"
	"runtime/debug"
	"strings"
)

// Policy lets the heap grow by Percent of (what is live + Ballast) between collections. The ballast is never
// touched, so it takes no memory; it keeps a small heap that turns over fast from being collected all the time.
type Policy struct{ Percent, Ballast int }

// The policies of a replica and of a load generator.
var (
	Replica = Policy{Percent: 60, Ballast: 48 << 20}
	Load    = Policy{Percent: 100, Ballast: 128 << 20}
)

const (
	hugeBytes = 512 << 20
	// pieceBytes is small, since the allocator writes to the whole of a piece if any part was used before.
	pieceBytes = 4 << 20
)

// Tune applies a policy until release is called, and asks for huge pages.
// It leaves alone what the user has chosen with GOGC, GOMEMLIMIT or GODEBUG=disablethp=1.
func Tune(policy Policy) (release func()) {
	if os.Getenv("GOMEMLIMIT") != "" {
		return func() {}
	}
	var ballast [][]byte
	if os.Getenv("GOGC") == "" {
		ballast = untouched(policy.Ballast)
		debug.SetGCPercent(policy.Percent)
	}
	if hugePagesOnRequest() && !strings.Contains(os.Getenv("GODEBUG"), "disablethp=1") {
		// Go never asks for them itself. It uses the lowest free addresses first, so the heap grows into these.
		for _, piece := range untouched(hugeBytes) {
			requestHugePages(piece)
		}
		debug.FreeOSMemory()
	}
	return func() { runtime.KeepAlive(ballast) }
}

func untouched(bytes int) (pieces [][]byte) {
	for ; bytes > 0; bytes -= pieceBytes {
		pieces = append(pieces, make([]byte, min(bytes, pieceBytes)))
	}
	return pieces
}
