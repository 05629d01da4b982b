package analysis

import (
	"math"
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

// never is the time of an event that has not happened.
const never = time.Duration(math.MaxInt64)

// block is what the replicas together said of one block.
type block struct {
	proposals []proposal // more than one after a view change, or from an equivocator
	txs       []uint32   // as delivered; shares a proposal's slice when they are equal
	digest    [32]byte
	rank      uint64
	by        int // the replica that gave digest and rank
	delivered time.Duration
	ordered   time.Duration
}

type proposal struct {
	at      time.Duration
	txs     []uint32
	arrived []time.Duration
}

func (r *Recorder) block(id trail.BlockID) *block {
	b := r.blocks[id]
	if b == nil {
		b = &block{delivered: never, ordered: never}
		r.blocks[id] = b
	}
	return b
}

// numbers returns the record numbers of txs, in a slice that b already holds
// if it has an equal one.
func (r *Recorder) numbers(b *block, txs []*ledger.Tx) []uint32 {
	numbers := make([]uint32, len(txs))
	for i, tx := range txs {
		numbers[i] = r.txs.number(trail.Key(&tx.ID))
	}
	if slices.Equal(numbers, b.txs) {
		return b.txs
	}
	for _, p := range b.proposals {
		if slices.Equal(numbers, p.txs) {
			return p.txs
		}
	}
	return numbers
}

// proposer observes a replica whose word counts for nothing in the audit.
type proposer struct {
	trail.Discard
	recorder *Recorder
}

func (p proposer) Proposed(at time.Duration, id trail.BlockID, txs []*ledger.Tx, arrived []time.Duration) {
	if len(arrived) != len(txs) {
		return // measureStages notes the transactions that it cannot trace
	}
	b := p.recorder.block(id)
	b.proposals = append(b.proposals, proposal{at, p.recorder.numbers(b, txs), slices.Clone(arrived)})
}

// witness observes an honest replica.
type witness struct {
	proposer
	id       int
	settled  bitset // since it started or last resumed
	progress progress
	last     position // in the global log
	lastSeen time.Duration
	gapFrom  *time.Duration // its last event before it first resumed
	final    *ledger.Totals
}

// progress identifies the set of transactions that a replica has settled: a
// checkpoint's, and those since.
type progress struct {
	resumed bool
	from    uint64
	count   int
	sum     uint64 // of their mixed keys, so that order does not matter
}

func (w *witness) saw(at time.Duration) {
	w.lastSeen = max(w.lastSeen, at)
	w.recorder.saw(at)
}

func (w *witness) Delivered(at time.Duration, id trail.BlockID, rank uint64, digest [32]byte, txs []*ledger.Tx) {
	w.saw(at)
	b := w.recorder.block(id)
	switch {
	case b.delivered == never:
		b.txs, b.digest, b.rank, b.by = w.recorder.numbers(b, txs), digest, rank, w.id
	case b.digest != digest || b.rank != rank || len(b.txs) != len(txs):
		w.recorder.audit.report(blocksDiffer,
			"%s differs: replica %d delivered digest %x, rank %d, %d transactions; replica %d digest %x, rank %d, %d transactions",
			id, b.by, b.digest[:6], b.rank, len(b.txs), w.id, digest[:6], rank, len(txs))
	}
	b.delivered = min(b.delivered, at)
}

func (w *witness) Ordered(at time.Duration, id trail.BlockID) {
	w.saw(at)
	b := w.recorder.block(id)
	b.ordered = min(b.ordered, at)
	here := position{block: id}
	if w.last != unknownPosition {
		w.recorder.audit.follows(w.id, w.last, here)
	}
	w.last = here
}

func (w *witness) Settled(at time.Duration, receipts []ledger.Receipt) {
	w.saw(at)
	table, audit := &w.recorder.txs, &w.recorder.audit
	for i := range receipts {
		key, outcome := trail.Key(&receipts[i].ID), receipts[i].Outcome
		if !outcome.Settled() {
			continue // a refusal settles nothing
		}
		number := table.number(key)
		if w.settled.add(number) {
			w.progress.count++
			w.progress.sum += mix(key)
		} else {
			audit.report(settledTwice, "replica %d settled transaction %s twice, the second time at %s", w.id, txName(key), at)
		}
		tx := table.at(number)
		if tx.settled == ledger.Pending {
			tx.settled, tx.settledBy, tx.settledAt = outcome, uint16(w.id), at
		} else if tx.settled != outcome {
			audit.report(receiptsDiffer, "transaction %s is %s at replica %d but %s at replica %d",
				txName(key), tx.settled, tx.settledBy, outcome, w.id)
		}
		tx.settledAt = min(tx.settledAt, at)
	}
}

func (w *witness) Checkpointed(at time.Duration, seq uint64, digest [32]byte, totals ledger.Totals) {
	w.saw(at)
	w.recorder.audit.checkpoint(w.id, seq, digest, totals)
}

func (w *witness) Resumed(at time.Duration, seq uint64) {
	if w.gapFrom == nil {
		w.gapFrom = new(w.lastSeen)
	}
	w.saw(at)
	// Which receipts the checkpoint holds is not known here, since the live
	// state runs ahead of it. Settling one of those again changes the state,
	// which the next checkpoint's digest shows.
	clear(w.settled)
	w.progress, w.last, w.final = progress{resumed: true, from: seq}, unknownPosition, nil
}

func (w *witness) ViewChanged(at time.Duration, epoch uint64, lane int, view uint64, _ int) {
	w.saw(at)
	id := viewID{epoch: epoch, lane: lane, view: view}
	if first, ok := w.recorder.viewChanges[id]; !ok || at < first {
		w.recorder.viewChanges[id] = at
	}
}

func (w *witness) Stopped(at time.Duration, totals ledger.Totals) {
	w.saw(at)
	w.final = &totals
	w.recorder.audit.money(w.id, "the end", totals)
}
