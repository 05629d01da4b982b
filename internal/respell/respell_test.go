package respell_test

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/orthrus-bft/orthrus/internal/respell"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func TestManySpellingsAreTheSameTransaction(t *testing.T) {
	tx := ledger.Sign(ledger.ClusterID{}, ledger.Draft{Debits: []ledger.Debit{{Nonce: 1}}})
	original, random, spellings := bytes.Clone(tx.Raw), rand.New(rand.NewPCG(1, 1)), map[string]bool{}
	for range 200 {
		raw := respell.Protobuf(random, tx.Raw)
		if parsed, err := ledger.Parse(ledger.ClusterID{}, raw); err == nil && bytes.Equal(parsed.Raw, original) {
			spellings[string(raw)] = true
		}
	}
	if len(spellings) < 15 || !bytes.Equal(tx.Raw, original) {
		t.Errorf("%d spellings; the original is intact: %v", len(spellings), bytes.Equal(tx.Raw, original))
	}
}

func TestBytesThatAreNoMessageStay(t *testing.T) {
	for _, data := range [][]byte{nil, {0}, {0x0a, 5, 1}} {
		if got := respell.Protobuf(rand.New(rand.NewPCG(1, 1)), data); !bytes.Equal(got, data) {
			t.Errorf("%x became %x", data, got)
		}
	}
}
