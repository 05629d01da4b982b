package wallet

import (
	"context"
	"crypto/ed25519"
	"io/fs"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/internal/clusterdir"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const noncesFormat = "orthrus-nonces/1"

// noncesFile holds, for each payer, the nonce above all that this folder has signed. The cluster cannot
// know of those still on their way.
type noncesFile struct {
	Format string                    `json:"format"`
	Next   map[ledger.Address]uint64 `json:"next"`
}

// sign raises each debit's nonce above those signed here before, and puts the signed transaction on disk.
// A crash in between skips a nonce, which the ledger allows.
func (w Wallet) sign(ctx context.Context, draft ledger.Draft, keys []ed25519.PrivateKey) (Entry, error) {
	draft.Debits = slices.Clone(draft.Debits)
	err := w.Folder.Exclusively(ctx, func() error {
		if err := w.makeFolders(); err != nil {
			return err
		}
		path, next := w.path("nonces.json"), map[ledger.Address]uint64{}
		var stored noncesFile
		if err := clusterdir.ReadJSON(path, noncesFormat, &stored); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return errors.Wrap(err, "the list of nonces cannot be read, and is safe to delete")
		}
		maps.Copy(next, stored.Next)
		for i := range draft.Debits {
			debit := &draft.Debits[i]
			debit.Nonce = max(debit.Nonce, next[debit.Account])
			next[debit.Account] = debit.Nonce + 1
		}
		return clusterdir.WriteJSON(path, noncesFile{noncesFormat, next})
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
