package sweep

import (
	"cmp"
	"math"
	"slices"

	"github.com/orthrus-bft/orthrus/analysis"
)

const (
	// sustainedShare is how much of the offered load must be confirmed in the window.
	sustainedShare = 0.95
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
	return &search{ceiling: math.Floor(capacity * sustainedShare)}
}

func (s *search) record(probe *analysis.Result) {
	s.probes = append(s.probes, probe)
	if probe.Verdict == analysis.Pass && probe.ThroughputTPS >= sustainedShare*probe.OfferedTPS {
		s.low = probe
	} else {
		s.high = probe
	}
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
	failed, guess := s.high.OfferedTPS, s.high.ThroughputTPS*sustainedShare
	if s.low == nil {
		if len(s.probes) > 1 {
			guess = min(guess, failed/2)
		}
		rate := math.Floor(min(max(guess, failed/16), failed/precision))
		return rate, rate >= 1 && len(s.probes) < mostMisses
	}
	sustained := s.low.OfferedTPS
	if failed <= sustained*precision+1 {
		return 0, false
	}
	switch {
	case guess > sustained*(1+precision)/2 && guess*precision < failed:
		return math.Floor(guess), true
	case math.Abs(guess-sustained) <= 1:
		return math.Floor(sustained * precision), true // the guess held: check that little more does
	}
	return math.Round(math.Sqrt(sustained * failed)), true
}

// best returns the highest sustained probe, or failing that the one that confirmed most.
func (s *search) best() (probe *analysis.Result, sustained bool) {
	if s.low != nil {
		return s.low, true
	}
	return slices.MaxFunc(s.probes, func(a, b *analysis.Result) int { return cmp.Compare(a.ThroughputTPS, b.ThroughputTPS) }), false
}
