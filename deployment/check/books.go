package check

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

// books is the checker's own ledger, kept from the receipts of honest replicas. It shares no code with theirs,
// and it outlasts their restarts, so it shows a settlement that all of them lose or repeat.
type books struct {
	trail.Discard
	delivered map[ledger.TxID]*ledger.Tx
	outcomes  map[ledger.TxID]ledger.Outcome
	committed []*ledger.Tx
	// awaited must settle, and untouchable accounts must never pay.
	awaited     []ledger.TxID
	untouchable []ledger.Address
	// accounts are those of the genesis, but for the adversaries'.
	accounts []ledger.Address
}

func (b *books) Delivered(_ time.Duration, _ trail.BlockID, _ uint64, _ [32]byte, txs []*ledger.Tx) {
	for _, tx := range txs {
		b.delivered[tx.ID] = tx
	}
}

func (b *books) Settled(_ time.Duration, receipts []ledger.Receipt) {
	for _, r := range receipts {
		if _, known := b.outcomes[r.ID]; known || !r.Outcome.Settled() {
			continue
		}
		b.outcomes[r.ID] = r.Outcome
		if r.Outcome == ledger.Committed {
			b.committed = append(b.committed, b.delivered[r.ID])
		}
	}
}

func (t *trial) openBooks() {
	b, c := &t.books, t.cluster
	b.delivered, b.outcomes = map[ledger.TxID]*ledger.Tx{}, map[ledger.TxID]ledger.Outcome{}
	b.accounts = slices.SortedFunc(maps.Keys(c.Workload().Genesis().Accounts), ledger.Address.Compare)
	b.accounts = slices.DeleteFunc(b.accounts, func(a ledger.Address) bool { return slices.Contains(t.purses, a) })
	c.Watch(func(id int) trail.Observer {
		if c.Honest(id) {
			return b
		}
		return nil
	})
	c.OnAnswer(func(tx *ledger.Tx, outcome ledger.Outcome) {
		t.probes.answered(tx, outcome)
		switch {
		case outcome == ledger.OutcomeUnknown:
			// Its nonce is used, and a correct client gives a nonce to one transaction only.
			b.awaited = append(b.awaited, tx.ID)
		case outcome.Refused() && !t.nearLimit(tx, outcome):
			t.find("a correct client's transaction %x was refused as %s", tx.ID[:8], outcome)
		}
	})
}

// unbalanced says where the accounts of a correct replica differ from the books, or "".
func (t *trial) unbalanced(accounts []ledger.Address) string {
	expected := t.balances()
	first := t.cluster.Replica(t.correct[0])
	for _, id := range t.correct {
		r := t.cluster.Replica(id)
		for _, address := range accounts {
			switch account, want := r.Account(address), expected[address]; {
			case !account.Escrowed.IsZero():
				return fmt.Sprintf("replica %d keeps %s of account %s locked in escrow", id, account.Escrowed.Dec(), address)
			case account.Balance != want:
				return fmt.Sprintf("account %s has %s at replica %d, but the receipts add up to %s", address, account.Balance.Dec(), id, want.Dec())
			case account != first.Account(address):
				return fmt.Sprintf("replicas %d and %d differ on account %s", t.correct[0], id, address)
			}
		}
	}
	return ""
}

// balances applies each committed transaction to the genesis, once.
func (t *trial) balances() map[ledger.Address]ledger.Amount {
	balances := maps.Clone(t.cluster.Workload().Genesis().Accounts)
	for _, tx := range t.books.committed {
		for _, debit := range tx.Debits {
			balance := balances[debit.Account]
			balances[debit.Account] = *balance.Sub(&balance, &debit.Amount)
		}
		for _, credit := range tx.Credits {
			balance := balances[credit.Account]
			balances[credit.Account] = *balance.Add(&balance, &credit.Amount)
		}
	}
	return balances
}

func (t *trial) closeBooks() {
	type use struct {
		account ledger.Address
		nonce   uint64
	}
	spent := map[use]bool{}
	for _, tx := range t.books.committed {
		for _, debit := range tx.Debits {
			if spent[use{debit.Account, debit.Nonce}] {
				t.find("account %s spent nonce %d twice", debit.Account, debit.Nonce)
			}
			if slices.Contains(t.books.untouchable, debit.Account) {
				t.find("account %s paid, but it signed only for another cluster", debit.Account)
			}
			spent[use{debit.Account, debit.Nonce}] = true
		}
	}
}
