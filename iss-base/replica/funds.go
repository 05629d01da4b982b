package replica

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// funds is a leader's guess at what its unexecuted proposals will spend. It only decides whether to hold a
// transaction back for a credit that may be on its way. No verdict rests on it.
type funds struct {
	// promised wraps around on absurd amounts, which spoils a guess and nothing else.
	promised map[ledger.Address]ledger.Amount
	blocks   map[*message.Block][]*ledger.Tx
	scratch  ledger.Amount
}

func newFunds() funds {
	return funds{promised: map[ledger.Address]ledger.Amount{}, blocks: map[*message.Block][]*ledger.Tx{}}
}

func (f *funds) proposed(block *message.Block, txs []*ledger.Tx) {
	if len(txs) > 0 {
		f.blocks[block] = txs
	}
}

// inLeg reports whether a lane's verdict covers a debit of a transaction that it proposes.
func (r *Replica) inLeg(lane int, tx *ledger.Tx, debit *ledger.Debit) bool {
	return len(tx.Debits) == 1 || r.partition.Scheme != bucket.ByEveryPayer || r.partition.Assigner.Assign(debit.Account) == lane
}

// reserveFunds reports whether to propose an entry now, and if so counts its debits as promised.
func (r *Replica) reserveFunds(l *lane, e *bucket.Entry, now time.Duration) bool {
	patient, tx := now-e.Arrived < r.settings.HoldBack, e.Tx
	for i := range tx.Debits {
		if debit := &tx.Debits[i]; patient && r.inLeg(l.number, tx, debit) && !r.funded(debit) {
			return false
		}
	}
	r.promise(l.number, tx, (*ledger.Amount).Add)
	return true
}

func (r *Replica) funded(debit *ledger.Debit) bool {
	if debit.Amount.IsZero() {
		return true
	}
	need, balance := r.funds.promised[debit.Account], r.executor.Account(debit.Account).Balance
	_, overflow := need.AddOverflow(&need, &debit.Amount)
	return !overflow && !balance.Lt(&need)
}

func (r *Replica) releaseFunds(block *message.Block) {
	for _, tx := range r.funds.blocks[block] {
		r.promise(block.Instance.Lane, tx, (*ledger.Amount).Sub)
	}
	delete(r.funds.blocks, block)
}

func (r *Replica) promise(lane int, tx *ledger.Tx, apply func(result, x, y *ledger.Amount) *ledger.Amount) {
	total := &r.funds.scratch
	for i := range tx.Debits {
		debit := &tx.Debits[i]
		if debit.Amount.IsZero() || !r.inLeg(lane, tx, debit) {
			continue
		}
		*total = r.funds.promised[debit.Account]
		if apply(total, total, &debit.Amount).IsZero() {
			delete(r.funds.promised, debit.Account)
		} else {
			r.funds.promised[debit.Account] = *total
		}
	}
}
