package tracker

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const (
	// maxDoublings bounds the back-off of resends and of retries.
	maxDoublings = 3
	// resendBurst is how much of the allowance of ResendRate may be saved up.
	resendBurst = time.Second
)

// Due returns when Tick next has work, and false if nothing is pending. Any other call may move it earlier.
func (t *Tracker[T]) Due() (time.Duration, bool) {
	if len(t.queue) == 0 {
		return 0, false
	}
	return t.queue[0].due, true
}

// Tick does what has fallen due. Call it at Due, or simply about once in each BusyPause.
func (t *Tracker[T]) Tick(now time.Duration) {
	for len(t.queue) > 0 && t.queue[0].due <= now {
		e := t.queue[0].entry
		if e.retryAt <= now {
			t.retryLeaders(e)
		}
		if e.resendAt <= now {
			t.resend(now, e)
		}
		t.review(now, e)
	}
}

// Disconnected tells that a replica cannot be reached. Nothing is sent to it until Connected.
func (t *Tracker[T]) Disconnected(replica int) {
	if t.known(replica) {
		t.down[replica] = true
		t.routes.forget(replica)
	}
}

// Connected tells that a replica can be reached, for the first time or again. It may have lost transactions,
// and the client its receipts, so it gets all that it has not settled.
func (t *Tracker[T]) Connected(now time.Duration, replica int) {
	if !t.known(replica) {
		return
	}
	t.down[replica] = false
	for _, waiting := range slices.Clone(t.queue) {
		t.send(waiting.entry, replica)
		t.review(now, waiting.entry)
	}
}

// planRetry sets a time to try again, if one of the transaction's leaders is busy.
func (t *Tracker[T]) planRetry(now time.Duration, e *entry[T]) {
	t.buckets = t.config.Partition.Of(e.tx, t.buckets[:0])
	for _, b := range t.buckets {
		if leader := t.routes.leaders[b]; e.marks[leader].refusal() == ledger.Busy {
			e.retryAt, e.busyLeader = now+min(t.config.BusyPause<<e.retries, t.config.Timeout), int16(leader)
			t.retrying[leader]++
			return
		}
	}
}

func (t *Tracker[T]) cancelRetry(e *entry[T]) {
	if e.retryAt != never {
		e.retryAt = never
		t.retrying[e.busyLeader]--
	}
}

func (t *Tracker[T]) retryLeaders(e *entry[T]) {
	t.cancelRetry(e)
	e.retries = min(e.retries+1, maxDoublings)
	t.buckets = t.config.Partition.Of(e.tx, t.buckets[:0])
	for _, b := range t.buckets {
		if leader := t.routes.leaders[b]; e.marks[leader].refusal() == ledger.Busy {
			t.send(e, leader)
		}
	}
}

func (t *Tracker[T]) resend(now time.Duration, e *entry[T]) {
	if t.resentUntil > now+resendBurst || e.decideAt != never {
		e.resendAt = now + t.config.Timeout/2 + 1
		return
	}
	cost := time.Duration(t.config.Replicas) * time.Second / time.Duration(t.config.ResendRate)
	t.resentUntil = max(t.resentUntil, now) + cost
	e.resends = min(e.resends+1, maxDoublings)
	e.resendAt = now + t.config.Timeout<<e.resends + 1
	for replica := range e.marks {
		t.send(e, replica)
	}
}

func (t *Tracker[T]) askAll(e *entry[T]) {
	if e.askedAll {
		return
	}
	e.askedAll = true
	for replica, m := range e.marks {
		if m&sent == 0 {
			t.send(e, replica)
		}
	}
}

// sendToHolders sends to those holders of a bucket that have not had the transaction.
func (t *Tracker[T]) sendToHolders(e *entry[T], b int) {
	t.holders = bucket.Holders(t.routes.leaders[b], t.config.Replicas, t.holders[:0])
	for _, replica := range t.holders {
		if e.marks[replica]&sent == 0 {
			t.send(e, replica)
		}
	}
}

func (t *Tracker[T]) send(e *entry[T], replica int) {
	m := e.marks[replica]
	if t.down[replica] || m&settled != 0 || definite(m.refusal()) {
		return
	}
	switch queued := t.sink.Send(replica, e.tx); {
	case queued && m.mayHold():
		e.repeated = true
	case queued && m.refusal() != ledger.OutcomeUnknown:
		e.set(replica, sent) // it may have room now, so its refusal no longer stands
	case m == 0:
		e.set(replica, sent|mark(ledger.Busy))
	}
}
