// Package tracker is the logic of a client: where a transaction goes, when it goes again, and when the
// replicas' answers decide it. It is a deterministic state machine with no I/O, so the real client and the
// simulator share it. A Tracker is not safe for concurrent use.
package tracker

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/internal/idmap"
	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// The defaults of Config.
const (
	DefaultLimit      = 1 << 20
	DefaultBusyPause  = 50 * time.Millisecond
	DefaultResendRate = 8192
)

// The errors of Submit.
var (
	ErrFull      = errors.New("too many transactions are pending")
	ErrCongested = errors.New("the leader has no room for earlier transactions")
	ErrDuplicate = errors.New("the transaction is already pending")
)

// Config describes a cluster and the client's patience. Replicas, Partition and Timeout are required.
type Config struct {
	Replicas  int
	Partition bucket.Partition
	// Timeout is the cluster's view-change timeout. A transaction goes to all replicas once it has waited so long.
	Timeout time.Duration
	// Limit bounds the pending transactions.
	Limit int
	// BusyPause is the first wait before a busy leader is tried again.
	BusyPause time.Duration
	// RetryBusy keeps trying a transaction that no replica has room for, instead of ending it as Busy.
	RetryBusy bool
	// RetryLimit, if not 0, is how many transactions may wait to try one leader again before Submit turns away
	// new ones for it. Under lasting overload they would otherwise take the room that the waiting ones need,
	// and the retries would cost more than the work.
	RetryLimit int
	// ResendRate bounds the copies a second that timeouts send, so that a long backlog causes no storm.
	ResendRate int
}

// Sink takes what a Tracker does. Its methods must not call back into the Tracker.
type Sink[T any] interface {
	// Send queues a transaction for a replica. False means that there was no room, which counts as its Busy.
	Send(replica int, tx *ledger.Tx) bool
	// Done gives a transaction's outcome, once, with the tag that it was submitted with.
	Done(tx *ledger.Tx, tag T, outcome ledger.Outcome)
}

// Tracker follows transactions from submission to outcome. T is what the caller keeps with each.
type Tracker[T any] struct {
	config Config
	sink   Sink[T]
	enough int // f+1
	routes routes
	down   []bool
	// retrying counts, for each leader, the transactions that wait to try it again.
	retrying []int

	byID  idmap.Map[entry[T]]
	queue queue[T]
	spare []*entry[T]
	// resentUntil is the time up to which the allowance of ResendRate is spent.
	resentUntil time.Duration

	buckets, holders []int // scratch
}

// New returns a tracker that takes every replica to be connected.
func New[T any](config Config, sink Sink[T]) *Tracker[T] {
	config.Limit = cmp.Or(config.Limit, DefaultLimit)
	config.BusyPause = cmp.Or(config.BusyPause, DefaultBusyPause)
	config.ResendRate = cmp.Or(config.ResendRate, DefaultResendRate)
	enough := (config.Replicas-1)/3 + 1
	return &Tracker[T]{
		config:   config,
		sink:     sink,
		enough:   enough,
		routes:   newRoutes(config.Replicas, config.Partition.Buckets, enough),
		down:     make([]bool, config.Replicas),
		retrying: make([]int, config.Replicas),
	}
}

// Submit sends a transaction to the holders of its buckets. Done may be called before it returns.
func (t *Tracker[T]) Submit(now time.Duration, tx *ledger.Tx, tag T) error {
	if t.byID.Get(&tx.ID) != nil {
		return ErrDuplicate
	}
	if t.Full() {
		return ErrFull
	}
	t.buckets = t.config.Partition.Of(tx, t.buckets[:0])
	for _, b := range t.buckets {
		if limit := t.config.RetryLimit; limit > 0 && t.retrying[t.routes.leaders[b]] >= limit {
			return ErrCongested
		}
	}
	e := t.newEntry()
	e.id, e.tx, e.tag = tx.ID, tx, tag
	e.resendAt, e.retryAt, e.decideAt = now+t.config.Timeout, never, never
	t.byID.Put(&tx.ID, e)
	t.queue.add(e, e.resendAt)
	for _, b := range t.buckets {
		t.sendToHolders(e, b)
	}
	t.review(now, e)
	return nil
}

// Pending counts the transactions that have no outcome yet.
func (t *Tracker[T]) Pending() int { return len(t.queue) }

// Full reports whether Submit would return ErrFull.
func (t *Tracker[T]) Full() bool { return len(t.queue) >= t.config.Limit }

// Tag returns the tag of a pending transaction, or nil. The pointer is good until the next call.
func (t *Tracker[T]) Tag(id ledger.TxID) *T {
	if e := t.byID.Get(&id); e != nil {
		return &e.tag
	}
	return nil
}

// Forget drops a transaction without calling Done.
func (t *Tracker[T]) Forget(id ledger.TxID) {
	if e := t.byID.Get(&id); e != nil {
		t.remove(e)
	}
}

// Abandon ends every pending transaction with the outcome ledger.Pending.
func (t *Tracker[T]) Abandon() {
	for len(t.queue) > 0 {
		t.finish(t.queue[len(t.queue)-1].entry, ledger.Pending)
	}
}

func (t *Tracker[T]) finish(e *entry[T], outcome ledger.Outcome) {
	tx, tag := e.tx, e.tag
	t.remove(e)
	t.sink.Done(tx, tag, outcome)
}

// maxSpare bounds the entries kept for reuse, so that a burst's memory is given back.
const maxSpare = 1 << 14

func (t *Tracker[T]) newEntry() *entry[T] {
	if last := len(t.spare) - 1; last >= 0 {
		e := t.spare[last]
		t.spare = t.spare[:last]
		return e
	}
	e := new(entry[T])
	e.marks = slices.Grow(e.fewMarks[:0], t.config.Replicas)[:t.config.Replicas]
	return e
}

func (t *Tracker[T]) remove(e *entry[T]) {
	t.cancelRetry(e)
	t.byID.Delete(&e.id)
	t.queue.remove(e)
	clear(e.marks)
	*e = entry[T]{marks: e.marks}
	if len(t.spare) < maxSpare {
		t.spare = append(t.spare, e)
	}
}

func (t *Tracker[T]) known(replica int) bool { return replica >= 0 && replica < t.config.Replicas }
