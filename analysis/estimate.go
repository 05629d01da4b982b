package analysis

import "math"

// Estimate is a mean over repeats.
type Estimate struct {
	Mean float64 `json:"mean"`
	CI95 float64 `json:"ci95"` // half the width of the 95% confidence interval; 0 when N < 2
	N    int     `json:"n"`
}

// Metric reads one figure of a run. It returns NaN when the run has none.
type Metric func(*Result) float64

// Throughput is the Metric for confirmed transactions a second.
func Throughput(r *Result) float64 { return r.ThroughputTPS }

// MeanLatency is the Metric for the mean latency of all transactions, in ms.
func MeanLatency(r *Result) float64 { return r.Latency.All.known(r.Latency.All.Mean) }

// known returns v, or NaN when no transaction stands behind it.
func (l Latency) known(v float64) float64 {
	if l.Count == 0 {
		return math.NaN()
	}
	return v
}

// Over estimates the metric from the runs that have it, by Student's t.
func (m Metric) Over(runs []*Result) Estimate {
	var (
		e       Estimate
		squares float64
	)
	for _, r := range runs {
		if v := m(r); !math.IsNaN(v) {
			e.N++
			delta := v - e.Mean
			e.Mean += delta / float64(e.N)
			squares += delta * (v - e.Mean)
		}
	}
	if e.N > 1 {
		n := float64(e.N)
		e.CI95 = student975(e.N-1) * math.Sqrt(squares/(n-1)/n)
	}
	return e
}

// student975 is the 97.5th percentile of Student's t: tabled for few degrees of
// freedom, then from its series around the normal's, which is within 0.002.
func student975(degrees int) float64 {
	tabled := [...]float64{12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228, 2.201, 2.179}
	if degrees <= len(tabled) {
		return tabled[degrees-1]
	}
	n := float64(degrees)
	return 1.96 + 2.3723/n + 2.8225/(n*n)
}

// LeftOut counts, over runs, the transactions that their latencies leave out,
// and all that were scheduled in their steady windows.
func LeftOut(runs []*Result) (leftOut, scheduled int) {
	for _, r := range runs {
		leftOut += r.Latency.All.LeftOut
		scheduled += r.Latency.All.LeftOut + r.Latency.All.Count
	}
	return leftOut, scheduled
}
