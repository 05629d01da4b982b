package replica

import (
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// All lanes create accounts at once, and none sees the others' blocks in flight. So a leader has at most an equal
// share of the room that is left in flight, and the ledger passes its limit by at most those shares. Backups give
// each leader a quota beyond the limit that covers its share. A faulty one can spend that, but nobody else's.

// mostNamed is the most accounts and objects that one transaction names.
const mostNamed = ledger.MaxDebits + ledger.MaxCredits + ledger.MaxOps

// accountQuota is how many accounts backups let one leader have in flight, and create beyond the limit.
func accountQuota(limit, inGenesis, lanes int) int {
	return backupMargin * (max(0, limit-inGenesis)/lanes + mostNamed)
}

// accountsWithinShare always lets one transaction through, as the share may be smaller than that.
func (t *tally) accountsWithinShare(c cost) bool {
	alone := t.l.tab.accounts+t.accounts == 0
	return alone || t.promised()+c.accounts <= t.room/len(t.r.lanes)
}

// isNextForRoom reports whether an entry may create its accounts now. One that a backup has petitioned for waits
// in a queue, and while that is not empty only its head may. So the backup knows how soon its turn must come, and
// a leader cannot plead a full share for ever.
func (t *tally) isNextForRoom(e *bucket.Entry, c cost) bool {
	queue := &t.l.leading.petitions
	*queue = slices.DeleteFunc(*queue, func(other *bucket.Entry) bool { return other.Tx == nil || other.Owed() })
	at := slices.Index(*queue, e)
	if c.accounts == 0 || (len(*queue) == 0 || at == 0) && t.accountsWithinShare(c) {
		if at >= 0 {
			*queue = slices.Delete(*queue, at, at+1)
		}
		return true
	}
	if at < 0 && e.Petitioned() {
		*queue = append(*queue, e)
	}
	return false
}

func (t *tally) accountsWithinQuota() bool {
	if t.accounts == 0 {
		return true
	}
	quota, undelivered := t.r.accountQuota, t.accounts
	for _, voted := range t.l.tab.voted {
		undelivered += voted.accounts
	}
	overdraft := t.l.overdrafts[t.l.current.CurrentLeader()] + t.beyondLimit(undelivered)
	// A restart forgets the overdrafts, so their sum has a limit too.
	return t.promised() <= quota && overdraft <= quota && -t.room < quota*len(t.r.lanes)
}

// beyondLimit is how many of the last accounts that the lane has promised do not fit in the ledger.
func (t *tally) beyondLimit(last int) int { return min(last, max(0, t.promised()-t.room)) }

func (t *tally) noteOverdraft() {
	if beyond := t.beyondLimit(t.accounts); beyond > 0 {
		t.l.overdrafts[t.l.current.CurrentLeader()] += beyond
	}
}

// forgiveOverdrafts lets go of what was promised beyond the limit and never came to be. A replica that executes
// late counts much of that, and would hold it against a correct leader for good.
func (r *Replica) forgiveOverdrafts(l *lane) {
	for leader, overdraft := range l.overdrafts {
		l.overdrafts[leader] = min(overdraft, max(0, r.census.Accounts()-r.accountLimit)+l.tab.accounts)
	}
}

func (t *tally) opensGapPast(tx *ledger.Tx, c cost, limit int) bool {
	return t.gaps >= limit && !c.served && t.r.census.OpensGap(tx)
}
