package replica

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/bucket"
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
	// accountsUntil is when a leader with a petition would have proposed it, since the lane last had new accounts
	// on its tab that were looked up.
	accountsUntil time.Duration
	// growingBlocks counts the delivered blocks that named new accounts.
	growingBlocks int
}

func newCrowding() crowding {
	return crowding{owedUntil: map[int]time.Duration{}, openings: map[int]int{}}
}

func (r *Replica) noteCrowding(l *lane, added charge) {
	c, now := &l.crowding, r.env.Now()
	for debtor := range added.legs {
		r.owesMuch(l, debtor, now)
	}
	if l.tab.accounts > 0 {
		c.accountsUntil = now + r.settings.SlowestPeriod() + r.pbft.Timeout/2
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

// mayLackShare reports whether a transaction may lately have had to wait for the lane's share of new accounts.
// Even a small one can, behind another's petition.
func (r *Replica) mayLackShare(l *lane, tx *ledger.Tx, now time.Duration) bool {
	r.noteCrowding(l, charge{})
	return now < l.crowding.accountsUntil && r.census.NewAccounts(tx) > 0
}

// awaitsItsTurn reports whether all that a watch has left is a petition that the leader may rightly hold. Once the
// leader must have come to it, only the pipeline and the other petitions can go first.
func (r *Replica) awaitsItsTurn(l *lane, w *watch, now time.Duration) bool {
	if len(w.entries) > 1 || w.entries[0].Owed() || !r.mayLackShare(l, w.entries[0].Tx, now) {
		return false
	}
	if w.turnBy == 0 {
		// Each peer may have one in each line, and an older one of this replica's may have to go first.
		lines := min(len(r.watches[w.bucket].lines), int(bucket.Owed))
		petitions := 2 * (r.settings.Replicas - 1) * lines * len(r.orderer.Turn(l.current.Head()).Buckets)
		w.turnBy = l.crowding.growingBlocks + r.settings.PipelineDepth + petitions
	}
	return l.crowding.growingBlocks <= w.turnBy
}
