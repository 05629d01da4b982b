package node

import (
	"runtime"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// turnSignatures is the most that one turn on a core verifies, so that nobody keeps a core for long.
const turnSignatures = 2048

// verifier shares the cores among those who verify clients' signatures. Of two or more it leaves one
// free, so that votes and the protocol thread never wait for a batch.
type verifier struct {
	signatures *crypto.Verifier // nil with signatures=off
	cores      chan struct{}
}

func newVerifier(s settings.Settings) *verifier {
	v := &verifier{cores: make(chan struct{}, max(1, runtime.GOMAXPROCS(0)-1))}
	if s.Signatures != settings.SignaturesOff {
		v.signatures = crypto.NewVerifier()
	}
	return v
}

// VerifyTxs implements crypto.TxVerifier.
func (v *verifier) VerifyTxs(txs []*ledger.Tx) (bad []int) {
	if v.signatures == nil {
		return nil
	}
	for start, end := 0, 0; start < len(txs); start = end {
		for signatures := 0; end < len(txs) && signatures < turnSignatures; end++ {
			signatures += len(txs[end].Witnesses)
		}
		v.cores <- struct{}{}
		failed := v.signatures.VerifyTxs(txs[start:end])
		<-v.cores
		for _, i := range failed {
			bad = append(bad, start+i)
		}
	}
	return bad
}
