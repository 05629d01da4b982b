package analysis

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

// Recorder gathers a run's events, and turns them into a Result. It is not
// safe for concurrent use. Each replica's events must come in that replica's
// order; the order between replicas, and between them and samples, is free.
type Recorder struct {
	info       RunInfo
	start      time.Duration
	incomplete string
	lastEvent  time.Duration

	txs         txTable
	blocks      map[trail.BlockID]*block
	replicas    map[int]*witness
	viewChanges map[viewID]time.Duration
	audit       audit

	cpu      time.Duration
	peakRSS  uint64
	repeated int // samples of a transaction that already had one
}

type viewID struct {
	epoch, view uint64
	lane        int
}

// NewRecorder starts the record of one run.
func NewRecorder(info RunInfo) *Recorder {
	return &Recorder{
		info:        info,
		blocks:      map[trail.BlockID]*block{},
		replicas:    map[int]*witness{},
		viewChanges: map[viewID]time.Duration{},
		audit:       newAudit(),
	}
}

// Replica returns the observer for a replica; the same one on every call. A
// replica that only crashes, lags or is cut off is honest. Of one that is not,
// only the proposals are used, and only for their times.
func (r *Recorder) Replica(id int, honest bool) trail.Observer {
	if !honest {
		return proposer{recorder: r}
	}
	if r.replicas[id] == nil {
		r.replicas[id] = &witness{proposer: proposer{recorder: r}, id: id, last: logStart}
	}
	return r.replicas[id]
}

// Sample records what a client saw of one transaction. A transaction counts
// once: a further sample replaces the first only if it alone was confirmed.
func (r *Recorder) Sample(s Sample) {
	tx := r.txs.at(r.txs.number(trail.Key(&s.ID)))
	if tx.sampled {
		r.repeated++
		if tx.confirmed() && s.Outcome.Settled() && s.Outcome != tx.answer {
			r.audit.report(clientMisled, "clients confirmed transaction %s both as %s and as %s", txName(tx.key), tx.answer, s.Outcome)
		}
		if tx.confirmed() || !s.Outcome.Settled() {
			return
		}
	}
	tx.sampled, tx.payment, tx.answer = true, s.Payment, s.Outcome
	tx.scheduled, tx.answered = s.Scheduled, s.Answered
	r.saw(s.Scheduled)
	if s.Outcome != ledger.Pending {
		r.saw(s.Answered)
	}
}

// Usage records what one process of a replica used. Call it once a process.
func (r *Recorder) Usage(_ int, cpu time.Duration, peakRSSBytes uint64) {
	r.cpu += cpu
	r.peakRSS = max(r.peakRSS, peakRSSBytes)
}

// LoadStarted says when, on the run's clock, the load began. Warm-up, duration
// and the time series count from there. The default is 0.
func (r *Recorder) LoadStarted(at time.Duration) { r.start = at }

// CutShort marks a run that ended early. Its steady window then ends at the
// last transaction that was scheduled.
func (r *Recorder) CutShort(reason string) {
	if r.incomplete = reason; reason == "" {
		r.incomplete = "cut short"
	}
}

// Finish measures and audits all that was recorded.
func (r *Recorder) Finish() *Result {
	result := &Result{Summary: Summary{RunInfo: r.info, Incomplete: r.incomplete}}
	window := r.window()
	r.count(result, window)
	r.measureLatency(result, window)
	r.measureStages(result, window)
	result.Series = r.series()
	result.noteBursts()
	result.Blocks = r.timeline(window)
	r.judge(result)
	return result
}

func (r *Recorder) saw(at time.Duration) { r.lastEvent = max(r.lastEvent, at) }

// scale turns a count of simulated transactions into the count they stand for.
func (r *Recorder) scale(count int) int { return count * max(1, r.info.Bundle) }
