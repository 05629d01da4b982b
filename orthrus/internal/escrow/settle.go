package escrow

import (
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// runCalls executes a block in the glog. A contract transaction runs at the last block that holds
// one of its verdicts. One with a failed leg never gets that far: it is settled from the plogs.
func (k *books) runCalls(b *block, r *report) {
	if len(b.calls) == 0 {
		return
	}
	x := k.begin(b, r, &source{inGlog: b.position()})
	for _, o := range b.calls {
		if o.ordered++; o.ordered < len(o.legs) {
			continue
		}
		outcome := ledger.ContractFailed
		if k.objects.Apply(o.tx) {
			outcome = ledger.Committed
		}
		x.settle(o, outcome, x.source)
	}
	x.end()
}

// settle closes an open transaction: its escrows go to its credits, or back to its payers.
func (x *blockRun) settle(o *openTx, outcome ledger.Outcome, from *source) {
	for i := range o.tx.Debits {
		debit := &o.tx.Debits[i]
		instance := x.books.assigner.Assign(debit.Account)
		verdict := o.leg(instance).verdict
		if verdict == ledger.NonceUsed {
			continue // it took neither money nor nonce
		}
		mail := x.mailTo(instance)
		mail.releases = append(mail.releases, release{debit, &o.tx.ID, outcome, verdict == escrowed})
		if verdict == escrowed && outcome != ledger.Committed {
			x.refund(debit, from)
		}
	}
	if outcome == ledger.Committed {
		x.payCredits(o.tx, from)
	}
	x.sendReceipt(o.tx, outcome)
	x.settled = append(x.settled, o)
}

func (x *blockRun) refund(debit *ledger.Debit, from *source) {
	x.pay(&ledger.Credit{Account: debit.Account, Amount: debit.Amount}, from)
}

func (x *blockRun) payCredits(tx *ledger.Tx, from *source) {
	for i := range tx.Credits {
		x.pay(&tx.Credits[i], from)
	}
}

func (x *blockRun) pay(credit *ledger.Credit, from *source) {
	if !credit.Amount.IsZero() {
		mail := x.mailTo(x.books.assigner.Assign(credit.Account))
		mail.payments = append(mail.payments, payment{*credit, from})
	}
}

func (x *blockRun) sendReceipt(tx *ledger.Tx, outcome ledger.Outcome) {
	x.report.receipts = append(x.report.receipts, ledger.Receipt{ID: tx.ID, ReplyTo: tx.ReplyTo, Outcome: outcome})
}
