package analysis

import "time"

// longestSeries bounds the series, whatever times a damaged file holds.
const longestSeries = 24 * time.Hour

// series covers the load and as much of the drain as had answers. A step in
// which nothing happened is there, with zeros.
func (r *Recorder) series() []Point {
	type tally struct{ count, micros int64 }
	type step struct {
		sent, answered int
		confirmed      ByClass[tally]
	}
	var steps []step
	stepAt := func(t time.Duration) *step {
		i := int(min(max(t-r.start, 0), longestSeries) / Step)
		if i >= len(steps) {
			steps = append(steps, make([]step, i+1-len(steps))...)
		}
		return &steps[i]
	}
	if r.incomplete == "" && r.info.Duration > 0 {
		stepAt(r.start + r.info.Duration - 1)
	}
	for tx := range r.txs.all() {
		if !tx.sampled {
			continue
		}
		stepAt(tx.scheduled).sent++
		if tx.waiting() {
			continue
		}
		s := stepAt(tx.answered)
		s.answered++
		if tx.confirmed() {
			for _, class := range s.confirmed.of(tx.payment) {
				class.count++
				class.micros += (tx.answered - tx.scheduled).Microseconds()
			}
		}
	}

	rate := func(count int) float64 { return float64(r.scale(count)) / Step.Seconds() }
	describe := func(t tally) (tps, latencyMS float64) {
		return rate(int(t.count)), rounded(float64(t.micros) / 1000 / float64(max(1, t.count)))
	}
	points, waiting := make([]Point, len(steps)), 0
	for i, s := range steps {
		waiting += s.sent - s.answered
		p := Point{TimeS: float64(i) * Step.Seconds(), OfferedTPS: rate(s.sent), Waiting: r.scale(waiting)}
		p.ThroughputTPS.All, p.LatencyMS.All = describe(s.confirmed.All)
		p.ThroughputTPS.Payment, p.LatencyMS.Payment = describe(s.confirmed.Payment)
		p.ThroughputTPS.Contract, p.LatencyMS.Contract = describe(s.confirmed.Contract)
		points[i] = p
	}
	return points
}

// noteBursts warns when the steady window spans so few bursts of confirmations
// that one more or less would move the throughput by much. A run with a
// purpose is exempt: its length was chosen to fit a straggler's cycle.
func (r *Result) noteBursts() {
	const fewestBursts = 4
	if pause := longestPause(r.Series).Seconds(); r.Stragglers > 0 && r.Purpose == "" && pause*fewestBursts > r.WindowS {
		r.note("confirmations come in bursts up to %.1f s apart, so a window of %.1f s gives only a rough throughput: run longer", pause, r.WindowS)
	}
}
