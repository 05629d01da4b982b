package state

import (
	"math/bits"
	"math/rand/v2"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// RecentNonces is how many used nonces an executor remembers the transaction and outcome of.
const RecentNonces = 1 << 18

// recent remembers which transaction used each of the latest nonces, and its outcome.
//
// It is a ring with hash chains through it, newest first. Uses are numbered from 1, and a chain ends at
// the first number that the ring has overwritten, so nothing is ever deleted. It holds no pointers.
// The uses of open transactions are never forgotten: those that the ring overwrites move to a map.
type recent struct {
	ring  []nonceUse // use n is at n modulo the length, a power of two that grows up to limit
	heads []uint64   // by hash, the number of the newest use
	open  map[nonceKey]nonceUse
	count uint64
	limit int
	seed  uint64 // keeps clients from aiming nonces at one chain; no result depends on it
}

type nonceKey struct {
	account AccountID
	nonce   uint64
}

type nonceUse struct {
	user    ledger.TxID
	nonce   uint64
	older   uint64
	account AccountID
	outcome ledger.Outcome
}

func newRecent(limit int) recent {
	return recent{limit: limit, seed: rand.Uint64(), open: map[nonceKey]nonceUse{}}
}

func (r *recent) add(account AccountID, nonce uint64, user *ledger.TxID, outcome ledger.Outcome) {
	if r.limit == 0 {
		return
	}
	if r.count == uint64(len(r.ring)) && len(r.ring) < r.limit {
		r.grow()
	}
	r.count++
	head, use := r.head(account, nonce), r.at(r.count)
	if r.count > uint64(len(r.ring)) && use.outcome == ledger.Pending {
		r.open[nonceKey{use.account, use.nonce}] = *use
	}
	use.user, use.nonce, use.account, use.outcome = *user, nonce, account, outcome
	use.older, *head = *head, r.count
}

// grow doubles a ring that is full and has not wrapped yet.
func (r *recent) grow() {
	old := *r
	size := max(16, 2*len(old.ring))
	r.ring, r.heads, r.count = make([]nonceUse, size), make([]uint64, size), 0
	for n := uint64(1); n <= old.count; n++ {
		use := old.at(n)
		r.add(use.account, use.nonce, &use.user, use.outcome)
	}
}

// update sets a use's outcome, and brings it back into the ring if it has left.
func (r *recent) update(account AccountID, nonce uint64, user *ledger.TxID, outcome ledger.Outcome) {
	if use := r.inRing(account, nonce); use != nil {
		use.outcome = outcome
		return
	}
	delete(r.open, nonceKey{account, nonce})
	r.add(account, nonce, user, outcome)
}

func (r *recent) find(account AccountID, nonce uint64) (use nonceUse, known bool) {
	if use := r.inRing(account, nonce); use != nil {
		return *use, true
	}
	use, known = r.open[nonceKey{account, nonce}]
	return use, known
}

func (r *recent) inRing(account AccountID, nonce uint64) *nonceUse {
	if r.count == 0 {
		return nil
	}
	for n := *r.head(account, nonce); n > 0 && r.count-n < uint64(len(r.ring)); n = r.at(n).older {
		if use := r.at(n); use.account == account && use.nonce == nonce {
			return use
		}
	}
	return nil
}

func (r *recent) at(n uint64) *nonceUse { return &r.ring[n&uint64(len(r.ring)-1)] }

// head gives eight consecutive nonces of an account one cache line.
func (r *recent) head(account AccountID, nonce uint64) *uint64 {
	const golden = 0x9e3779b97f4a7c15
	hi, lo := bits.Mul64((nonce>>3)^r.seed, (uint64(account)+r.seed)*golden|1)
	hi, lo = bits.Mul64(hi^lo, golden)
	return &r.heads[((hi^lo)^nonce&7)&uint64(len(r.heads)-1)]
}
