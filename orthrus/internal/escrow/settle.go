package escrow

import (
	"slices"

	"github.com/orthrus-bft/orthrus/internal/state"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// call is a contract transaction with a leg escrowed in a block.
type call struct {
	tx   *ledger.Tx
	open *openTx // nil if that is its only leg, so that no other instance needs to know
}

// runCalls executes a block in the glog. A contract transaction runs at the last block that holds
// one of its verdicts. One with a failed leg never gets that far: it is settled from the plogs.
func (k *books) runCalls(b *block, r *report) {
	if len(b.calls) == 0 {
		return
	}
	x := k.begin(b, r, &source{inGlog: b.position()})
	var txs [state.LockedTxs]*ledger.Tx
	for calls := range slices.Chunk(b.calls, len(txs)) {
		for i := range calls {
			txs[i] = calls[i].tx
		}
		k.objects.Prefetch(txs[:len(calls)])
		for _, c := range calls {
			x.run(c)
		}
	}
	x.end()
}

func (x *blockRun) run(c call) {
	if c.open == nil {
		x.waiting--
	} else if c.open.ordered++; c.open.ordered < len(c.open.legs) {
		return
	}
	outcome := ledger.ContractFailed
	if x.books.objects.Apply(c.tx) {
		outcome = ledger.Committed
	}
	x.settle(c.tx, c.open, outcome, x.source)
}

// settle closes an open transaction: its escrows go to its credits, or back to its payers.
// With a nil o, the transaction has one leg, which is escrowed.
func (x *blockRun) settle(tx *ledger.Tx, o *openTx, outcome ledger.Outcome, from *source) {
	for i := range tx.Debits {
		debit := &tx.Debits[i]
		instance := x.books.assigner.AssignAt(&debit.Account)
		verdict := escrowed
		if o != nil {
			verdict = o.leg(instance).verdict
		}
		if verdict == ledger.NonceUsed {
			continue // it took neither money nor nonce
		}
		mail := x.mailTo(instance)
		mail.releases = append(mail.releases, release{debit, &tx.ID, outcome, verdict == escrowed})
		if verdict == escrowed && outcome != ledger.Committed {
			x.pay(&debit.Account, &debit.Amount, from)
		}
	}
	if outcome == ledger.Committed {
		x.payCredits(tx, from)
	}
	x.sendReceipt(tx, outcome)
	if o != nil {
		x.settled = append(x.settled, o)
	}
}

func (x *blockRun) payCredits(tx *ledger.Tx, from *source) {
	for i := range tx.Credits {
		x.pay(&tx.Credits[i].Account, &tx.Credits[i].Amount, from)
	}
}

func (x *blockRun) pay(account *ledger.Address, amount *ledger.Amount, from *source) {
	if !amount.IsZero() {
		x.mailTo(x.books.assigner.AssignAt(account)).add(account, amount, from)
	}
}

func (x *blockRun) sendReceipt(tx *ledger.Tx, outcome ledger.Outcome) {
	receipt := grow(&x.report.receipts)
	receipt.ID = tx.ID
	receipt.ReplyTo, receipt.Outcome = tx.ReplyTo, outcome
}
