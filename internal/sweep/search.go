package sweep

import (
	"cmp"
	"math"
	"slices"

	"github.com/orthrus-bft/orthrus/analysis"
)

const (
	// tolerance is the share of the offered load by which a cluster may fall behind.
	tolerance = 0.02
	// headroom is how close to a known limit a probe goes.
	headroom = 0.95
	// precision is the ratio of a failed rate to a sustained one at which the search ends.
	precision  = 1.1
	firstRate  = 8000
	growth     = 3
	mostProbes = 12
	// mostMisses ends a search in which no rate at all is sustained.
	mostMisses = 5
)

// search looks for the peak before saturation. It climbs until a rate fails, and then closes in.
type search struct {
	// ceiling is the highest rate worth a probe. At the block rate's full capacity, queues already grow.
	ceiling float64
	probes  []*analysis.Result
	// low is the highest probe that was sustained, and high the lowest that was not.
	low, high *analysis.Result
}

func newSearch(capacity float64) *search {
	return &search{ceiling: math.Floor(capacity * headroom)}
}

func (s *search) record(probe *analysis.Result) {
	s.probes = append(s.probes, probe)
	if sustained(probe) {
		s.low = probe
	} else {
		s.high = probe
	}
}

// sustained reports whether a cluster kept up with a probe's load.
func sustained(r *analysis.Result) bool {
	const roughly = 0.8
	switch share := r.ThroughputTPS / r.OfferedTPS; {
	case r.Verdict != analysis.Pass || share < roughly || float64(r.Refused) > tolerance*float64(r.Submitted):
		return false
	case share >= 1-tolerance:
		return true
	}
	// A window may end just before a burst of confirmations. What tells is whether the backlog's low point rises.
	var waiting []int
	for _, p := range r.Series {
		if p.TimeS >= r.Warmup.Seconds() && p.TimeS+analysis.Step.Seconds() <= r.Duration.Seconds() {
			waiting = append(waiting, p.Waiting)
		}
	}
	half := len(waiting) / 2
	return half > 0 && float64(slices.Min(waiting[half:])-slices.Min(waiting[:half])) <= tolerance*r.OfferedTPS*float64(half)*analysis.Step.Seconds()
}

// next returns the rate to probe, or false when the search is over.
func (s *search) next() (float64, bool) {
	switch {
	case len(s.probes) == 0:
		return cmp.Or(s.ceiling, firstRate), true
	case len(s.probes) == mostProbes:
		return 0, false
	case s.high == nil:
		return s.low.OfferedTPS * growth, s.ceiling == 0
	}
	// What a saturated cluster confirmed is the best guess at its peak.
	failed, guess := s.high.OfferedTPS, s.high.ThroughputTPS*headroom
	if s.low == nil {
		if len(s.probes) > 1 {
			guess = min(guess, failed/2)
		}
		rate := math.Floor(min(max(guess, failed/16), failed/precision))
		return rate, rate >= 1 && len(s.probes) < mostMisses
	}
	held := s.low.OfferedTPS
	switch {
	case failed <= held*precision+1:
		return 0, false
	case math.Abs(guess-held) <= held*(1-headroom):
		return math.Ceil(held * precision), true // the guess held: check that little more does
	case guess > held && guess*precision < failed:
		return math.Floor(guess), true
	}
	return math.Round(math.Sqrt(held * failed)), true
}

// best returns the highest sustained probe, or failing that the one that confirmed most.
func (s *search) best() (probe *analysis.Result, held bool) {
	if s.low != nil {
		return s.low, true
	}
	return slices.MaxFunc(s.probes, func(a, b *analysis.Result) int { return cmp.Compare(a.ThroughputTPS, b.ThroughputTPS) }), false
}
