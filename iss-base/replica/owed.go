package replica

import (
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// An instance that gives a transaction its first verdict makes the instances of its other payers owe theirs.
// The limit on that is for each pair of instances, so a faulty leader uses up no room but its own, whether it
// opens too much or serves too little.

// owedLimit is the units that one instance may owe another before a correct leader stops opening more.
func owedLimit(s settings.Settings) int { return max(s.BatchSize, s.PoolCapacity()/(s.Replicas-1)) }

// debtorsOf lists the other instances in which a transaction has a leg. The list is valid until the next call.
func (r *Replica) debtorsOf(l *lane, tx *ledger.Tx) []int {
	if len(tx.Debits) == 1 || r.partition.Scheme != bucket.ByEveryPayer {
		return nil
	}
	r.debtors = slices.DeleteFunc(r.partition.Of(tx, r.debtors[:0]), func(b int) bool { return b == l.number })
	return r.debtors
}

// owedTo is the units that an instance owes, or may come to owe, to what a lane has opened.
func (r *Replica) owedTo(l *lane, debtor int) int {
	return r.census.Owed(l.number, debtor) + l.tab.legs[debtor]
}

// legsFit ignores the transaction's own size, so that a large one is not passed over for ever.
func (t *tally) legsFit(c cost, limit int) bool {
	for _, debtor := range c.debtors {
		if t.r.owedTo(t.l, debtor)+t.legs[debtor] >= limit {
			return false
		}
	}
	return true
}
