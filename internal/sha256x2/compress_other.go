//go:build !amd64 || purego

package sha256x2

var supported = false

func compress(_, _ *state, _, _ *byte, _ int, _ *[64]uint32) { panic("sha256x2: not supported") }
