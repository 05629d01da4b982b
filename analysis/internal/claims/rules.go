package claims

import (
	"fmt"
	"math"
)

// unit is the suffix of a claim's figures.
type unit string

const (
	times   unit = "×"
	percent unit = "%"
	seconds unit = " s"
)

func (u unit) format(v float64) string {
	if !finite(v) {
		return "no figure"
	}
	if math.Abs(v) < 0.05 {
		v = 0 // not "-0.0"
	}
	return fmt.Sprintf("%.1f%s", v, u)
}

// rule is the range in which our figure bears a claim out. The ranges were
// fixed from the paper's figures alone.
type rule struct {
	bounds func(paper float64) (low, high float64)
	// weakerFrom is where a figure below the range still shows a fair part of
	// the claimed effect. It is nil for a claim that is not of a gain.
	weakerFrom func(paper float64) float64
}

// gain is the rule for a claimed advantage, in times or percent.
func gain(u unit) rule {
	none := 0.0
	if u == times {
		none = 1
	}
	return rule{
		bounds:     func(paper float64) (float64, float64) { return none + 0.8*(paper-none), math.Inf(1) },
		weakerFrom: func(paper float64) float64 { return none + 0.25*(paper-none) },
	}
}

func atMost(excess float64) rule {
	return rule{bounds: func(paper float64) (float64, float64) { return math.Inf(-1), paper + excess }}
}

func within(distance float64) rule {
	return rule{bounds: func(paper float64) (float64, float64) { return paper - distance, paper + distance }}
}

func (r rule) judge(paper, ours float64) Status {
	switch low, high := r.bounds(paper); {
	case low <= ours && ours <= high:
		return Holds
	case r.weakerFrom != nil && ours >= r.weakerFrom(paper):
		return Weaker
	}
	return Fails
}

func (r rule) text(paper float64, u unit) string {
	switch low, high := r.bounds(paper); {
	case !finite(high):
		return "at least " + u.format(low)
	case !finite(low):
		return "at most " + u.format(high)
	default:
		return u.format(low) + " to " + u.format(high)
	}
}
