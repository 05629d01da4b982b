package replica

import (
	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// backupMargin is how many times a leader's limit the backups allow.
const backupMargin = 2

// noCensus stands in for an executor that counts nothing. Its state is then its own to bound.
type noCensus struct{}

func (noCensus) Accounts() int              { return 0 }
func (noCensus) NewAccounts(*ledger.Tx) int { return 0 }
func (noCensus) NonceGaps() int             { return 0 }
func (noCensus) OpensGap(*ledger.Tx) bool   { return false }
func (noCensus) Owed(int, int) int          { return 0 }

// tally adds up the charge of one block, transaction by transaction.
type tally struct {
	charge
	r *Replica
	l *lane
	// room is how many more accounts the ledger may have. It is negative once backups have allowed more.
	room int
	// gaps counts the ledger's gaps among used nonces.
	gaps int
}

func (r *Replica) newTally(l *lane) tally {
	return tally{r: r, l: l, room: r.accountLimit - r.census.Accounts(), gaps: r.census.NonceGaps()}
}

// cost is what one transaction adds to a tally.
type cost struct {
	accounts, guessed int
	// debtors is valid until the next costOf.
	debtors []int
	// served says that the transaction is open already. It was charged then, and must always get its verdicts.
	served bool
}

func (t *tally) costOf(tx *ledger.Tx) (c cost) {
	if c.debtors = t.r.debtorsOf(t.l, tx); len(c.debtors) > 0 && t.r.executor.Lookup(tx).Open {
		return cost{served: true}
	}
	// Most blocks are far from the limit, and are spared the lookups.
	if named := len(tx.Debits) + len(tx.Credits) + len(tx.Ops); 2*len(t.r.lanes)*(t.promised()+named) <= t.room {
		c.guessed = named
	} else {
		c.accounts = t.r.census.NewAccounts(tx)
	}
	return c
}

// promised counts the accounts that the lane's tab and the block so far may create.
func (t *tally) promised() int { return t.l.tab.accounts + t.l.tab.guessed + t.accounts + t.guessed }

func (t *tally) count(tx *ledger.Tx, c cost) {
	t.accounts, t.guessed = t.accounts+c.accounts, t.guessed+c.guessed
	t.joint = t.joint || c.served || len(c.debtors) > 0
	for _, debtor := range c.debtors {
		t.addLeg(debtor, execution.OwedUnits(tx))
	}
}

// admitBlock reports whether a backup may vote for a block yet, and if so puts it on the tab. Its own execution
// may be behind the leader's, so it can only ever tell that a block does not fit for now.
func (r *Replica) admitBlock(l *lane, block *message.Block) bool {
	if l.tab.dropFrom(block.SN); len(block.Txs) == 0 {
		return true
	}
	t := r.newTally(l)
	for _, tx := range block.Txs {
		c := t.costOf(tx)
		if !t.legsFit(c, backupMargin*r.owedLimit) || t.opensGapPast(tx, c, backupMargin*execution.MaxNonceGaps) {
			return false
		}
		t.count(tx, c)
	}
	if !t.accountsWithinQuota() {
		return false
	}
	r.putOnTab(l, block.SN, t.charge)
	return true
}

// admitEntry reports whether a leader may add an entry to its block, and if so counts it. It holds one that waits
// for another instance or has a petition, and refuses any other that the ledger has no room for.
func (t *tally) admitEntry(e *bucket.Entry, funded func(*bucket.Entry) bool) bool {
	if e.Owed() {
		return funded(e)
	}
	var refusal ledger.Outcome
	switch c := t.costOf(e.Tx); {
	case c.accounts > 0 && c.accounts > t.room:
		refusal = ledger.LedgerFull
	case t.opensGapPast(e.Tx, c, execution.MaxNonceGaps):
		refusal = ledger.NonceTooFar
	case !t.isNextForRoom(e, c):
		if e.Petitioned() {
			return false
		}
		refusal = ledger.Busy
	case !t.legsFit(c, t.r.owedLimit):
		t.r.dropIfSpoiled(e) // or it would take up a peer's reserve, long after that peer has dropped it
		return false
	case !funded(e):
		return false
	default:
		t.count(e.Tx, c)
		return true
	}
	t.r.refuse(e, refusal)
	return false
}
