package wallet

import (
	"context"
	"io/fs"
	"slices"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/internal/clusterdir"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const noncesFormat = "orthrus-nonces/1"

// nonces is what this folder has signed for each payer. The cluster cannot know of transactions still on their way.
type nonces struct {
	Format string `json:"format"`
	// Next is above all the nonces signed.
	Next map[ledger.Address]uint64 `json:"next"`
	// Spare lists, in order, those that a full ledger refused. Left unused, they would be gaps for good,
	// and enough of them in a row would put every later nonce too far.
	Spare map[ledger.Address][]uint64 `json:"spare,omitempty"`
}

// take returns a payer's first free nonce from least on.
func (n *nonces) take(payer ledger.Address, least uint64) uint64 {
	spare := slices.DeleteFunc(n.Spare[payer], func(nonce uint64) bool { return nonce < least })
	delete(n.Spare, payer)
	if len(spare) == 0 {
		nonce := max(least, n.Next[payer])
		n.Next[payer] = nonce + 1
		return nonce
	}
	if len(spare) > 1 {
		n.Spare[payer] = spare[1:]
	}
	return spare[0]
}

// giveBack lets later transactions take the nonces of some debits. Of those that share one, at most one commits.
func (n *nonces) giveBack(debits []ledger.Debit) {
	for _, debit := range debits {
		if at, listed := slices.BinarySearch(n.Spare[debit.Account], debit.Nonce); !listed && debit.Nonce < n.Next[debit.Account] {
			n.Spare[debit.Account] = slices.Insert(n.Spare[debit.Account], at, debit.Nonce)
		}
	}
}

// changeNonces edits the list on disk, while other processes wait.
func (w Wallet) changeNonces(ctx context.Context, change func(*nonces) error) error {
	return w.Folder.Exclusively(ctx, func() error {
		if err := w.makeFolders(); err != nil {
			return err
		}
		path, n := w.path("nonces.json"), nonces{Format: noncesFormat}
		if err := clusterdir.ReadJSON(path, noncesFormat, &n); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return errors.Wrap(err, "the list of nonces cannot be read, and is safe to delete")
		}
		if n.Next == nil {
			n.Next = map[ledger.Address]uint64{}
		}
		if n.Spare == nil {
			n.Spare = map[ledger.Address][]uint64{}
		}
		if err := change(&n); err != nil {
			return err
		}
		return clusterdir.WriteJSON(path, n)
	})
}
