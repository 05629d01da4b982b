package tracker

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/internal/idmap"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// Receive takes a replica's receipts and refusals. Those that mean nothing are ignored.
func (t *Tracker[T]) Receive(now time.Duration, from int, receipts ...ledger.Receipt) {
	if !t.known(from) {
		return
	}
	for some := range slices.Chunk(receipts, idmap.WarmIDs) {
		t.byID.Warm(len(some), func(i int) *ledger.TxID { return &some[i].ID }, func(e *entry[T]) int {
			return len(e.marks) + int(e.asked) + int(e.tx.ID[0]) + int(t.queue[e.position].due) + len(e.tx.Ops)
		})
		for i := range some {
			if e := t.byID.Get(&some[i].ID); e != nil {
				t.answer(now, e, from, some[i].Outcome)
			}
		}
	}
}

func (t *Tracker[T]) answer(now time.Duration, e *entry[T], from int, outcome ledger.Outcome) {
	m := e.marks[from]
	switch {
	case m&settled != 0 || outcome == ledger.Pending || outcome > lastOutcome:
	case outcome.Settled():
		e.set(from, m&sent|settled)
		if e.votes[outcome]++; int(e.votes[outcome]) >= t.enough {
			t.finish(e, outcome)
			return
		}
		t.review(now, e)
	case m&sent == 0:
		// It refuses someone else's copy, which may carry other signatures under the same id.
	default:
		e.set(from, sent|mark(outcome))
		if definite(outcome) && int(e.votes[outcome]) >= t.enough {
			t.finish(e, outcome)
			return
		}
		if outcome != ledger.Busy && !t.agreedByAll(e, outcome) {
			t.askAll(e)
		}
		t.review(now, e)
	}
}

// definite reports whether one correct replica's refusal proves that no correct replica admits the transaction.
func definite(o ledger.Outcome) bool {
	return o.Refused() && o != ledger.Busy && !overLimit(o)
}

// overLimit reports whether a refusal rests on how far the replica has executed, so that another may not share it.
func overLimit(o ledger.Outcome) bool { return o == ledger.NonceTooFar || o == ledger.LedgerFull }

// agreedByAll reports whether asking more replicas could only get the transaction admitted after all.
func (t *Tracker[T]) agreedByAll(e *entry[T], o ledger.Outcome) bool {
	return overLimit(o) && int(e.votes[o]) >= t.enough && e.votes[o] == e.asked
}

// doubtful returns an answer that f+1 replicas give but that others may know better about: a replica
// that lags finds a nonce too far, one that is ahead finds the ledger full, and one that has forgotten a receipt
// finds the outcome unknown.
func (t *Tracker[T]) doubtful(e *entry[T]) (ledger.Outcome, bool) {
	for _, o := range [...]ledger.Outcome{ledger.OutcomeUnknown, ledger.LedgerFull, ledger.NonceTooFar} {
		if int(e.votes[o]) >= t.enough {
			return o, true
		}
	}
	return ledger.Pending, false
}

// disputes reports whether a receipt contradicts a refusal. If it is true, those who refused will send theirs too.
func (e *entry[T]) disputes(o ledger.Outcome) bool {
	return overLimit(o) && slices.ContainsFunc(e.marks, func(m mark) bool { return m&settled != 0 })
}

// review ends a transaction that no replica will say more about, and otherwise sets its timers.
func (t *Tracker[T]) review(now time.Duration, e *entry[T]) {
	if outcome, ok := t.doubtful(e); ok {
		if e.silent == 0 && !e.disputes(outcome) || now >= e.decideAt {
			t.finish(e, outcome)
			return
		}
		e.decideAt = min(e.decideAt, now+t.config.Timeout)
	} else {
		e.decideAt = never
	}
	if busy := e.votes[ledger.Busy]; busy > 0 {
		if busy == e.asked && !e.repeated && !t.config.RetryBusy {
			t.finish(e, ledger.Busy)
			return
		}
		if e.retryAt == never {
			t.planRetry(now, e)
		}
	}
	t.queue.move(e, min(e.resendAt, e.retryAt, e.decideAt))
}
