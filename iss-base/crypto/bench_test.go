package crypto

import (
	"fmt"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func perSignature(b *testing.B, each int) {
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*each), "ns/signature")
}

func BenchmarkSignVote(b *testing.B) {
	ring := keyrings(b, testCluster, 4)[0]
	for b.Loop() {
		ring.Sign(Digest{1})
	}
}

func BenchmarkVerifyVotes(b *testing.B) {
	for _, size := range []int{1, 3, 12, 86} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			rings := keyrings(b, testCluster, size+1)
			var votes []Signed
			for signer := 1; signer <= size; signer++ {
				votes = append(votes, vote(rings, signer, Digest{1}))
			}
			ring := rings[0].(*keyring)
			ring.good = newMemo(memoWays)
			for b.Loop() {
				clear(ring.good.sets)
				if !ring.Verify(votes) {
					b.Fatal("good votes were refused")
				}
			}
			perSignature(b, size)
		})
	}
}

// benchmarkTxs verifies the same transactions afresh each time, with their keys already decompressed.
func benchmarkTxs(b *testing.B, txs []*ledger.Tx, bad int) {
	v := NewVerifier()
	v.good = newMemo(memoWays)
	v.VerifyTxs(txs)
	b.ReportAllocs()
	for b.Loop() {
		clear(v.good.sets)
		if failed := v.VerifyTxs(txs); len(failed) != bad {
			b.Fatalf("%d transactions failed, want %d", len(failed), bad)
		}
	}
	perSignature(b, len(txs))
}

func BenchmarkVerifyTxs(b *testing.B) {
	for _, size := range []int{1, 8, 12, 16, 64, 256, 1024, 4096} {
		b.Run(fmt.Sprint(size), func(b *testing.B) { benchmarkTxs(b, payments(size, size), 0) })
	}
	b.Run("1024 from 256 payers", func(b *testing.B) { benchmarkTxs(b, payments(1024, 256), 0) })
	for _, bad := range []int{1, 16, 1024} {
		b.Run(fmt.Sprintf("1024 with %d bad", bad), func(b *testing.B) {
			txs := payments(1024, 1024)
			for i := 0; i < len(txs); i += len(txs) / bad {
				txs[i] = forged(txs[i])
			}
			benchmarkTxs(b, txs, bad)
		})
	}
}

func BenchmarkVerifyRememberedTxs(b *testing.B) {
	v, txs := NewVerifier(), payments(1024, 1024)
	v.VerifyTxs(txs)
	for b.Loop() {
		v.VerifyTxs(txs)
	}
	perSignature(b, len(txs))
}
