// Package sha256x2 hashes two short messages at once. One SHA-256 is a chain of instructions that each wait
// for the last, which leaves the processor's hash unit idle half the time.
package sha256x2

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"math/big"
)

// mostBytes bounds a padded message. Longer ones go to the standard library.
const mostBytes = 16 * sha256.BlockSize

// state holds the words in the order of the instructions: F, E, B, A, H, G, D, C.
type state [8]uint32

var placeOfWord = [...]int{3, 2, 7, 6, 1, 0, 5, 4}

// FIPS 180-4 takes the constants from the fractions of the roots of the first primes.
var initial, roundConstants = func() (start state, k [64]uint32) {
	fraction := func(x float64) uint32 { return uint32((x - math.Floor(x)) * (1 << 32)) }
	for n, found := int64(2), 0; found < len(k); n++ {
		if !big.NewInt(n).ProbablyPrime(0) {
			continue
		}
		if found < len(start) {
			start[placeOfWord[found]] = fraction(math.Sqrt(float64(n)))
		}
		k[found] = fraction(math.Cbrt(float64(n)))
		found++
	}
	return start, k
}()

// Sum returns the SHA-256 of prefix and then a, and that of prefix and then b.
func Sum(prefix *[32]byte, a, b []byte) (sumA, sumB [sha256.Size]byte) {
	if !supported || paddedSize(len(prefix)+max(len(a), len(b))) > mostBytes {
		return SumOne(prefix, a), SumOne(prefix, b)
	}
	var roomA, roomB [mostBytes]byte
	a, b = pad(&roomA, prefix, a), pad(&roomB, prefix, b)
	stateA, stateB, both := initial, initial, min(len(a), len(b))
	compress(&stateA, &stateB, &a[0], &b[0], both, &roundConstants)
	stateA.finish(&sumA, a[both:])
	stateB.finish(&sumB, b[both:])
	return sumA, sumB
}

// SumOne is Sum for one message.
func SumOne(prefix *[32]byte, message []byte) (sum [sha256.Size]byte) {
	h := sha256.New()
	h.Write(prefix[:])
	h.Write(message)
	h.Sum(sum[:0])
	return sum
}

// paddedSize has room for a one bit and for the length.
func paddedSize(size int) int { return (size + 1 + 8 + sha256.BlockSize - 1) &^ (sha256.BlockSize - 1) }

func pad(zeroed *[mostBytes]byte, prefix *[32]byte, message []byte) []byte {
	size := len(prefix) + len(message)
	padded := zeroed[:paddedSize(size)]
	copy(padded, prefix[:])
	copy(padded[len(prefix):], message)
	padded[size] = 0x80
	binary.BigEndian.PutUint64(padded[len(padded)-8:], uint64(8*size))
	return padded
}

// finish hashes the blocks that the other message lacked.
func (s *state) finish(sum *[sha256.Size]byte, rest []byte) {
	if len(rest) > 0 {
		compress(s, new(state), &rest[0], &rest[0], len(rest), &roundConstants)
	}
	for word, place := range placeOfWord {
		binary.BigEndian.PutUint32(sum[4*word:], s[place])
	}
}
