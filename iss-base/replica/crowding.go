package replica

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// crowdedShare is the part of a leader's limit from which backups allow that it may have reached it. They count
// at other moments than it does.
const crowdedShare = 4

// crowding is what a backup knows of how near a lane's leader has lately been to its limits. That excuses the
// leader for passing a transaction over.
type crowding struct {
	// owedUntil is, for each instance, until when it counts as owing the lane much.
	owedUntil map[int]time.Duration
	// openings weighs, for each instance, the delivered transactions that made it owe.
	openings map[int]int
	// accounts is the most that the lane had on its tab in the timeout before accountsUntil.
	accounts      int
	accountsUntil time.Duration
	// growingBlocks counts the delivered blocks that named new accounts.
	growingBlocks int
}

func newCrowding() crowding {
	return crowding{owedUntil: map[int]time.Duration{}, openings: map[int]int{}}
}

func (c *crowding) noteOpenings(debtors []int, weight int) {
	for _, debtor := range debtors {
		c.openings[debtor] += weight
	}
}

func (r *Replica) noteCrowding(l *lane, added charge) {
	c, now := &l.crowding, r.env.Now()
	for debtor := range added.legs {
		r.owesMuch(l, debtor, now)
	}
	if promised := l.tab.accounts + l.tab.guessed; l.tab.accounts > 0 && (promised >= c.accounts || now > c.accountsUntil) {
		c.accounts, c.accountsUntil = promised, now+r.pbft.Timeout
	}
}

// owesMuch reports whether an instance has owed a lane much at any time in the last timeout.
func (r *Replica) owesMuch(l *lane, debtor int, now time.Duration) bool {
	if r.owedTo(l, debtor)*crowdedShare >= r.owedLimit {
		l.crowding.owedUntil[debtor] = now + r.pbft.Timeout
	}
	return now < l.crowding.owedUntil[debtor]
}

// waitsForRoom reports whether a watched joint transaction may be waiting for another instance to serve its debts.
// A leader cannot keep that excuse by opening others instead, as a correct one opens them oldest first.
//
// With three legs or more, it can: there must be room in all the pairs at once. But the first leader to have
// that opens the transaction for all, and it is then owed.
func (r *Replica) waitsForRoom(l *lane, w *watch, tx *ledger.Tx, now time.Duration) bool {
	debtors := r.debtorsOf(l, tx)
	for _, debtor := range debtors {
		overtaken := len(debtors) == 1 && l.crowding.openings[debtor]-w.openings[debtor] > w.allowance
		if !overtaken && r.owesMuch(l, debtor, now) {
			return true
		}
	}
	return false
}

// mayLackGaps reports whether a correct leader may have refused a transaction for the gap that it opens.
func (r *Replica) mayLackGaps(tx *ledger.Tx) bool {
	return r.census.NonceGaps()*backupMargin >= execution.MaxNonceGaps && r.census.OpensGap(tx)
}

// mayLackShare reports whether a transaction may not have fitted the lane's share of new accounts lately.
func (r *Replica) mayLackShare(l *lane, tx *ledger.Tx, now time.Duration) bool {
	if r.noteCrowding(l, charge{}); now >= l.crowding.accountsUntil {
		return false
	}
	added := r.census.NewAccounts(tx)
	return added > 0 && (l.crowding.accounts+added)*crowdedShare > (r.accountLimit-r.census.Accounts())/len(r.lanes)
}

// awaitsItsTurn reports whether all that a watch has left is a petition that the leader may rightly hold. Once the
// leader must have come to it, only the pipeline and the other petitions can go first.
func (r *Replica) awaitsItsTurn(l *lane, w *watch, now time.Duration) bool {
	if len(w.entries) > 1 || w.entries[0].Owed() || !r.mayLackShare(l, w.entries[0].Tx, now) {
		return false
	}
	if w.turnBy == 0 {
		// Each peer may have one in each line, and an older one of this replica's may have to go first.
		petitions := 2 * r.settings.Replicas * len(r.watches[w.bucket].lines) * len(r.orderer.Turn(l.current.Head()).Buckets)
		w.turnBy = l.crowding.growingBlocks + r.settings.PipelineDepth + petitions
	}
	return l.crowding.growingBlocks <= w.turnBy
}
