package wallet

import (
	"context"
	"crypto/ed25519"
	"os"
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// sign gives each debit a nonce, from its own on, that no transaction under way here has, and puts the signed
// transaction on disk. A crash in between skips a nonce, which the ledger allows.
func (w Wallet) sign(ctx context.Context, draft ledger.Draft, keys []ed25519.PrivateKey) (Entry, error) {
	draft.Debits = slices.Clone(draft.Debits)
	err := w.changeNonces(ctx, func(n *nonces) error {
		for i := range draft.Debits {
			debit := &draft.Debits[i]
			debit.Nonce = n.take(debit.Account, debit.Nonce)
		}
		return nil
	})
	if err != nil {
		return Entry{}, err
	}
	e := Entry{Tx: ledger.Sign(w.Folder.Cluster.ID, draft, keys...), Signed: time.Now().UTC()}
	if err := e.Tx.Validate(); err != nil {
		return Entry{}, err
	}
	if err := w.write(pendingName, e); err != nil {
		// A file that got there all the same could be resent, after the user was told to pay again.
		_ = os.Remove(w.path(pendingName, e.Tx.ID.String()+".json"))
		return Entry{}, err
	}
	return e, nil
}

// Twin returns a pending entry that differs from a draft only in its nonces and reply tag.
func (w Wallet) Twin(draft ledger.Draft) (Entry, bool) {
	essence := func(d ledger.Draft) ledger.TxID {
		d.Debits, d.ReplyTo = slices.Clone(d.Debits), 0
		for i := range d.Debits {
			d.Debits[i].Nonce = 0
		}
		return ledger.DraftID(w.Folder.Cluster.ID, d)
	}
	pending, _ := w.Pending() // a damaged entry must not stop new payments
	for _, e := range pending {
		if essence(e.Tx.Draft) == essence(draft) {
			return e, true
		}
	}
	return Entry{}, false
}
