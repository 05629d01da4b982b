package replica

import (
	"slices"

	"github.com/orthrus-bft/orthrus/internal/state"
	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// poolLimits shares one leader's capacity among its buckets.
func poolLimits(s settings.Settings, buckets int) bucket.Limits {
	share := func(perLeader int) int { return max(1, perLeader*s.Replicas/buckets) }
	return bucket.Limits{
		Entries: share(s.PoolCapacity()),
		Bytes:   share(max(4*message.MaxBlockBytes, 2048*s.PoolCapacity())),
		// One share for each faulty instance, one for transactions with many legs, and one for the rest.
		JointShare: (share(s.PoolCapacity()) + s.Faults() + 1) / (s.Faults() + 2),
		SlotBytes:  message.MaxBlockBytes / s.BatchSize,
		Reserve:    min(s.BatchSize, share(max(4, s.BatchSize/16))),
	}
}

// standing says what to do with a client's transaction: admit it, answer it, or neither, as it is on its way.
func (r *Replica) standing(tx *ledger.Tx) (admit bool, answer ledger.Outcome) {
	if r.stopped {
		return false, ledger.OutcomeUnknown
	}
	known, room := r.pool.Probe(tx)
	if known {
		return false, ledger.Pending
	}
	switch standing := r.executor.Lookup(tx); {
	case standing != execution.Standing{}:
		return false, standing.Outcome
	case !room:
		return false, ledger.Busy
	}
	return true, ledger.Pending
}

// prefetcher is an executor that can read ahead for the Lookups of up to state.LockedTxs transactions.
type prefetcher interface{ Prefetch([]*ledger.Tx) }

func (r *Replica) sort(txs []*ledger.Tx, admit func(*ledger.Tx)) (answers []ledger.Receipt) {
	for some := range slices.Chunk(txs, state.LockedTxs) {
		if executor, able := r.executor.(prefetcher); able && len(some) > 1 {
			executor.Prefetch(some)
		}
		for _, tx := range some {
			if fresh, answer := r.standing(tx); fresh {
				admit(tx)
			} else if answer != ledger.Pending {
				answers = append(answers, ledger.Receipt{ID: tx.ID, ReplyTo: tx.ReplyTo, Outcome: answer})
			}
		}
	}
	return answers
}

// Screen implements Machine.
func (r *Replica) Screen(txs []*ledger.Tx) (fresh []*ledger.Tx, answers []ledger.Receipt) {
	fresh = make([]*ledger.Tx, 0, len(txs))
	answers = r.sort(txs, func(tx *ledger.Tx) { fresh = append(fresh, tx) })
	return fresh, answers
}

// Submit implements Machine.
func (r *Replica) Submit(txs []*ledger.Tx) []ledger.Receipt {
	now := r.env.Now()
	answers := r.sort(txs, func(tx *ledger.Tx) { r.pool.Add(tx, now) })
	r.settle()
	return answers
}

// onForward admits what a backup forwards. The backup has judged the nonce, and may be further on than this replica.
func (r *Replica) onForward(from int, forward *message.Forward) {
	now, petitioned := r.env.Now(), false
	for _, tx := range forward.Txs {
		if standing := r.executor.Lookup(tx); !standing.Open && (standing.Outcome == ledger.Pending || standing.Outcome == ledger.NonceTooFar) {
			r.pool.AddForwarded(tx, from, now)
			if !petitioned && r.census.NewAccounts(tx) > 0 {
				petitioned = true
				r.pool.Petition(tx, from)
			}
		}
	}
}

// dropIfSpoiled drops an entry that the ledger no longer admits, as when another transaction has spent its nonce.
func (r *Replica) dropIfSpoiled(e *bucket.Entry) {
	switch standing := r.executor.Lookup(e.Tx); {
	case standing == execution.Standing{} || standing.Outcome == ledger.NonceTooFar:
	case standing.Outcome.Refused():
		r.refuse(e, standing.Outcome)
	default:
		r.pool.Drop(e)
	}
}

// refuse drops an entry that was admitted, and tells its client why.
func (r *Replica) refuse(e *bucket.Entry, outcome ledger.Outcome) {
	r.env.Reply([]ledger.Receipt{{ID: e.Tx.ID, ReplyTo: e.Tx.ReplyTo, Outcome: outcome}})
	r.pool.Drop(e)
}
