package crypto

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"slices"
)

// fingerprint stands for signatures and what they sign. It is salted with a secret, so 128 bits are
// enough: nobody can search for a collision.
type fingerprint [2]uint64

const memoWays = 8

// memo remembers the fingerprints of good signatures in a fixed amount of memory, and forgets the oldest.
// Only fingerprint is safe for concurrent use.
type memo struct {
	salt [16]byte
	sets [][memoWays]fingerprint
}

func newMemo(capacity int) *memo {
	m := &memo{sets: make([][memoWays]fingerprint, capacity/memoWays)}
	_, _ = rand.Read(m.salt[:]) // never fails
	return m
}

func (m *memo) fingerprint(text []byte) fingerprint {
	var buffer [256]byte
	sum := sha256.Sum256(append(append(buffer[:0], m.salt[:]...), text...))
	// The set bit keeps it apart from an empty place.
	return fingerprint{binary.LittleEndian.Uint64(sum[:]), binary.LittleEndian.Uint64(sum[8:]) | 1}
}

func (m *memo) set(f fingerprint) []fingerprint { return m.sets[f[0]%uint64(len(m.sets))][:] }

func (m *memo) has(f fingerprint) bool { return slices.Contains(m.set(f), f) }

func (m *memo) add(f fingerprint) {
	set := m.set(f)
	copy(set[1:], set)
	set[0] = f
}
