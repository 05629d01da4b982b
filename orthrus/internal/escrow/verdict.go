package escrow

import (
	"slices"

	"github.com/orthrus-bft/orthrus/internal/state"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// ownDebit is a debit of the leg in hand.
type ownDebit struct {
	*ledger.Debit
	account state.AccountID
}

// giveVerdicts executes a block in its plog.
func (k *books) giveVerdicts(b *block, r *report) {
	own := k.shards[b.Instance]
	own.cover(b)
	if len(b.Txs) == 0 {
		return
	}
	x := k.begin(b, r, &source{verdicts: []blockID{{b.Instance, b.SN}}})
	for txs := range slices.Chunk(b.Txs, state.LockedTxs) {
		own.LockFor(txs)
		for _, tx := range txs {
			x.judge(own, tx)
		}
		own.Unlock()
	}
	x.end()
}

// judge gives the verdict, if any, on this instance's leg of a transaction.
func (x *blockRun) judge(own *shard, tx *ledger.Tx) {
	fresh, fits := x.readLeg(own, tx)
	whole := len(x.leg) == len(tx.Debits)
	switch {
	case len(x.leg) == 0:
		// No backup votes for a transaction without a leg here.
	case fresh && whole && !fits:
		x.settleAtOnce(own, tx, ledger.InsufficientFunds)
	case fresh && whole && tx.IsPayment():
		x.settleAtOnce(own, tx, ledger.Committed)
	case fresh && whole:
		x.useNonces(own, tx, ledger.Pending)
		x.escrow(own)
		x.block.calls = append(x.block.calls, call{tx: tx})
		x.waiting++
	case fresh && fits:
		x.useNonces(own, tx, ledger.Pending)
		x.escrow(own)
		x.decide(tx, escrowed)
	case fresh:
		x.useNonces(own, tx, ledger.Pending)
		x.decide(tx, ledger.InsufficientFunds)
	case whole:
		// A repeat, or the loser of a double spend. No co-payer waits for it.
	case x.books.open.awaits(tx.ID, x.block):
		x.decide(tx, ledger.NonceUsed)
	default:
		x.report.skipped = append(x.report.skipped, tx)
	}
}

// readLeg leaves this instance's debits in x.leg, and says whether all their nonces
// are unused and whether all fit their spendable balances.
func (x *blockRun) readLeg(own *shard, tx *ledger.Tx) (fresh, fits bool) {
	x.leg, fresh, fits = x.leg[:0], true, true
	for i := range tx.Debits {
		debit := &tx.Debits[i]
		if x.books.assigner.AssignAt(&debit.Account) != x.block.Instance {
			continue
		}
		id := own.Touch(&debit.Account)
		x.leg = append(x.leg, ownDebit{debit, id})
		account := own.At(id)
		fresh = fresh && !account.Nonces.Has(debit.Nonce)
		fits = fits && canSpend(account, &debit.Amount)
	}
	return fresh, fits
}

func (x *blockRun) useNonces(own *shard, tx *ledger.Tx, outcome ledger.Outcome) {
	for _, debit := range x.leg {
		own.UseNonce(debit.account, debit.Nonce, &tx.ID, outcome)
	}
}

func (x *blockRun) escrow(own *shard) {
	for _, debit := range x.leg {
		account := own.At(debit.account)
		account.Balance.Sub(&account.Balance, &debit.Amount)
		account.Escrowed.Add(&account.Escrowed, &debit.Amount)
	}
}

// settleAtOnce is the short way for a transaction whose one verdict settles it: it is never open.
func (x *blockRun) settleAtOnce(own *shard, tx *ledger.Tx, outcome ledger.Outcome) {
	x.useNonces(own, tx, outcome)
	x.sendReceipt(tx, outcome)
	if outcome != ledger.Committed {
		return
	}
	for _, debit := range x.leg {
		account := own.At(debit.account)
		account.Balance.Sub(&account.Balance, &debit.Amount)
	}
	x.payCredits(tx, x.source)
}

// decide records the verdict on one of several legs, and settles the transaction
// if that needs neither another leg nor the glog.
func (x *blockRun) decide(tx *ledger.Tx, verdict ledger.Outcome) {
	b := x.block
	o, first, last := x.books.open.decide(tx, b, verdict, x.books.assigner)
	if verdict == escrowed && !tx.IsPayment() {
		b.calls = append(b.calls, call{tx, o})
	}
	if !last {
		if first {
			x.report.opened = append(x.report.opened, tx)
		}
		return
	}
	if outcome := o.verdict(); outcome != escrowed || tx.IsPayment() {
		from := &source{verdicts: make([]blockID, len(o.legs))}
		for i, l := range o.legs {
			from.verdicts[i] = l.blockID
		}
		x.settle(tx, o, outcome, from)
	}
}
