package fault

import (
	"crypto/ed25519"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// TxSigner is an Env whose replicas take modelled signatures from clients, as the simulator's do.
type TxSigner interface {
	// SignTx signs a draft for whichever accounts it debits.
	SignTx(ledger.Draft) *ledger.Tx
}

// signTx is ledger.Sign under either driver. Only keys that own the debits give good signatures.
func (a *actor) signTx(draft ledger.Draft, keys ...ed25519.PrivateKey) *ledger.Tx {
	if a.txSigner != nil && ownAll(keys, draft.Debits) {
		return a.txSigner.SignTx(draft)
	}
	return ledger.Sign(a.cluster, draft, keys...)
}

func ownAll(keys []ed25519.PrivateKey, debits []ledger.Debit) bool {
	for i, debit := range debits {
		if i >= len(keys) || len(keys[i]) != ed25519.PrivateKeySize || ledger.AddressOf(keys[i].Public().(ed25519.PublicKey)) != debit.Account {
			return false
		}
	}
	return true
}
