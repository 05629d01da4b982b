package analysis

import (
	"math"
	"slices"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// Latencies are kept to three significant digits, from 1 µs to a day.
const (
	histogramDigits = 3
	longestLatency  = 24 * time.Hour
)

// window is the steady part of a run, on the run's clock.
type window struct{ from, to time.Duration }

func (w window) holds(t time.Duration) bool { return w.from <= t && t < w.to }

func (r *Recorder) window() window {
	w := window{r.start + r.info.Warmup, r.start + r.info.Duration}
	if r.incomplete == "" {
		return w
	}
	end := r.start
	for tx := range r.txs.all() {
		if tx.sampled {
			end = max(end, tx.scheduled+1)
		}
	}
	if w.to = min(w.to, end); w.to <= w.from {
		w.from = r.start // only the warm-up ran: measuring it beats losing it
	}
	return w
}

func (r *Recorder) count(result *Result, w window) {
	var byOutcome [256]int
	one, inWindow := r.scale(1), 0
	for tx := range r.txs.all() {
		if !tx.sampled {
			continue
		}
		result.Submitted += one
		byOutcome[tx.answer] += one
		switch {
		case tx.waiting():
			result.Unconfirmed += one
		case tx.answer.Refused():
			result.Refused += one
		case tx.answer.Aborted():
			result.Aborted += one
		default:
			result.Committed += one
		}
		if tx.confirmed() && w.holds(tx.answered) {
			inWindow += one
		}
	}
	result.Outcomes = map[string]int{}
	for outcome, count := range byOutcome {
		if count > 0 {
			result.Outcomes[ledger.Outcome(outcome).String()] += count
		}
	}
	if seconds := (w.to - w.from).Seconds(); seconds > 0 {
		result.WindowS, result.ThroughputTPS = rounded(seconds), rounded(float64(inWindow)/seconds)
	}
	if w.from < r.start+r.info.Warmup && result.Submitted > 0 {
		result.note("the run ended during its warm-up, so the figures describe the warm-up")
	}
	if confirmed := result.Confirmed(); confirmed > 0 {
		result.CPUPerKTx = rounded(r.cpu.Seconds() * 1000 / float64(confirmed))
	}
	result.PeakRSSMB = rounded(float64(r.peakRSS) / 1e6)
	for _, at := range r.viewChanges {
		result.ViewChangeS = append(result.ViewChangeS, r.seconds(at))
	}
	slices.Sort(result.ViewChangeS)
	result.ViewChanges = len(result.ViewChangeS)
}

// latencies gathers one class of transactions.
type latencies struct {
	histogram *hdrhistogram.Histogram
	sumMicros int64 // an integer, so that the order of samples cannot change it
	leftOut   int
}

func (l *latencies) add(tx *txRecord) {
	if !tx.confirmed() {
		l.leftOut++
		return
	}
	if l.histogram == nil {
		l.histogram = hdrhistogram.New(1, longestLatency.Microseconds(), histogramDigits)
	}
	micros := min(max(tx.answered-tx.scheduled, 0), longestLatency).Microseconds()
	l.sumMicros += micros
	_ = l.histogram.RecordValue(micros) // fails only outside the range above
}

func (l *latencies) describe(scale int) (Latency, []Bucket) {
	latency, h := Latency{LeftOut: l.leftOut * scale}, l.histogram
	if h == nil {
		return latency, nil
	}
	at := func(percentile float64) float64 { return float64(h.ValueAtPercentile(percentile)) / 1000 }
	latency.Count = int(h.TotalCount()) * scale
	latency.Mean = rounded(float64(l.sumMicros) / 1000 / float64(h.TotalCount()))
	latency.P50, latency.P95, latency.P99, latency.Max = at(50), at(95), at(99), at(100)
	var buckets []Bucket
	for _, bar := range h.Distribution() {
		if bar.Count > 0 {
			buckets = append(buckets, Bucket{UpToMicros: bar.To, Count: int(bar.Count) * scale})
		}
	}
	return latency, buckets
}

func (r *Recorder) measureLatency(result *Result, w window) {
	var classes ByClass[latencies]
	for tx := range r.txs.all() {
		if tx.sampled && w.holds(tx.scheduled) {
			for _, class := range classes.of(tx.payment) {
				class.add(tx)
			}
		}
	}
	result.Latency.All, result.Histograms.All = classes.All.describe(r.scale(1))
	result.Latency.Payment, result.Histograms.Payment = classes.Payment.describe(r.scale(1))
	result.Latency.Contract, result.Histograms.Contract = classes.Contract.describe(r.scale(1))
}

// seconds gives a time on the run's clock as seconds since the load began.
func (r *Recorder) seconds(at time.Duration) float64 { return rounded((at - r.start).Seconds()) }

// rounded keeps four decimals, which is finer than anything measured here.
func rounded(v float64) float64 { return math.Round(v*1e4) / 1e4 }
