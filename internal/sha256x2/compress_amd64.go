//go:build !purego

package sha256x2

import "golang.org/x/sys/cpu"

var supported = cpu.X86.HasAVX2 && hasSHA()

// hasSHA asks CPUID's leaf 7, which every processor with AVX2 has.
func hasSHA() bool

// compress takes size bytes, one block or more, from each message into its state.
//
//go:noescape
func compress(stateA, stateB *state, a, b *byte, size int, k *[64]uint32)
