package replica

import (
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// These keep a lane's tab in step with a block: voted for, delivered, ordered, and its last transaction settled.

func (r *Replica) putOnTab(l *lane, sn uint64, c charge) {
	l.tab.vote(sn, c)
	r.noteCrowding(l, c)
}

// chargeDelivered counts a block afresh, since this replica may have voted for another one, or for none.
func (r *Replica) chargeDelivered(l *lane, block *message.Block) {
	if l.tab.dropUpTo(block.SN); len(block.Txs) == 0 {
		return
	}
	t := r.newTally(l)
	for _, tx := range block.Txs {
		c := t.costOf(tx)
		t.count(tx, c)
		for _, debtor := range c.debtors {
			l.crowding.openings[debtor] += r.pool.Weight(tx)
		}
	}
	t.noteOverdraft()
	l.crowding.growingBlocks += min(1, t.accounts)
	l.tab.deliver(block, t.charge)
	r.noteCrowding(l, t.charge)
}

// openCharge is the accounts that an open transaction will create if it commits.
type openCharge struct {
	lane     *lane
	accounts int
}

// chargeOrdered takes a block off the tab, but for the payees of its transactions that are still open.
func (r *Replica) chargeOrdered(l *lane, block *message.Block) {
	if l.tab.ordered(block).joint {
		r.chargeOpen(l, block.Txs)
	}
	r.forgiveOverdrafts(l)
}

func (r *Replica) chargeOpen(l *lane, txs []*ledger.Tx) {
	for _, tx := range txs {
		if len(tx.Debits) == 1 || r.openCharges[tx.ID].lane != nil || !r.executor.Lookup(tx).Open {
			continue
		}
		if accounts := r.census.NewAccounts(tx); accounts > 0 {
			r.openCharges[tx.ID] = openCharge{l, accounts}
			l.tab.accounts += accounts
		}
	}
}

func (r *Replica) chargeSettled(receipts []ledger.Receipt) {
	for i := 0; i < len(receipts) && len(r.openCharges) > 0; i++ {
		if c, found := r.openCharges[receipts[i].ID]; found {
			c.lane.tab.accounts -= c.accounts
			delete(r.openCharges, receipts[i].ID)
		}
	}
}
