package sha256x2

import (
	"crypto/sha256"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSumAgreesWithTheStandardLibraryAtEveryLength(t *testing.T) {
	random := rand.NewChaCha8([32]byte{1})
	var prefix [32]byte
	data := make([]byte, 2*mostBytes+200)
	for size := range mostBytes + 100 {
		for _, otherSize := range []int{0, 23, 24, size, size + 1, 600, mostBytes - 41, mostBytes - 40} {
			_, _ = random.Read(prefix[:])
			_, _ = random.Read(data)
			a, b := data[:size], data[len(data)-otherSize:]
			wantA, wantB := sha256.Sum256(slices.Concat(prefix[:], a)), sha256.Sum256(slices.Concat(prefix[:], b))
			if gotA, gotB := Sum(&prefix, a, b); gotA != wantA || gotB != wantB {
				t.Fatalf("messages of %d and %d bytes: got %x and %x, want %x and %x", size, otherSize, gotA, gotB, wantA, wantB)
			}
		}
	}
}

func BenchmarkTwoTransactions(b *testing.B) {
	var prefix [32]byte
	body := make([]byte, 580)
	b.Run("together", func(b *testing.B) {
		for b.Loop() {
			Sum(&prefix, body, body)
		}
	})
	b.Run("apart", func(b *testing.B) {
		for b.Loop() {
			SumOne(&prefix, body)
			SumOne(&prefix, body)
		}
	})
}
