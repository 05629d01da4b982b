package claims

import (
	"fmt"
	"math"
	"strings"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/analysis/internal/sweep"
)

// evidence reads figures from comparable runs, and keeps track of what it used.
type evidence struct {
	runs    sweep.Runs
	subject string // the name that stands for Orthrus

	missing                    bool
	fewestRepeats              int
	latencies                  sweep.Runs
	leftOutOurs, leftOutTheirs float64
}

// which picks runs among the evidence.
type which struct {
	protocol   string
	stragglers int
	faults     string   // as FaultList gives them
	payments   *float64 // nil for any
}

func (e *evidence) find(from sweep.Runs, w which) sweep.Runs {
	name := w.protocol
	if name == "orthrus" {
		name = e.subject
	}
	setups := from.Where(func(r *analysis.Result) bool {
		return r.Name() == name && r.Stragglers == w.stragglers && (w.payments == nil || r.Payments == *w.payments) &&
			r.FaultList() == w.faults
	}).Setups()
	if len(setups) == 0 {
		e.missing = true
		return nil
	}
	if e.fewestRepeats == 0 || len(setups[0]) < e.fewestRepeats {
		e.fewestRepeats = len(setups[0])
	}
	return setups[0]
}

func mean(metric analysis.Metric, runs sweep.Runs) float64 {
	// A repeat without the figure is the worst of them: it must not drop out.
	if estimate := metric.Over(runs); estimate.N > 0 && estimate.N == len(runs) {
		return estimate.Mean
	}
	return math.NaN()
}

func (e *evidence) throughput(w which) float64 {
	return mean(analysis.Throughput, e.find(e.runs.ForThroughput(), w))
}

// latency reads a metric that rests on latencies.
func (e *evidence) latency(w which, metric analysis.Metric) float64 {
	runs := e.find(e.runs.ForLatency(), w)
	e.latencies = append(e.latencies, runs...)
	if w.protocol == "orthrus" {
		e.leftOutOurs = max(e.leftOutOurs, runs.LeftOutShare())
	} else {
		e.leftOutTheirs = max(e.leftOutTheirs, runs.LeftOutShare())
	}
	return mean(metric, runs)
}

func (e *evidence) basis() string {
	source := analysis.Provenance(e.runs)
	parts := []string{strings.ToLower(source[:1]) + source[1:]}
	if e.fewestRepeats > 1 {
		parts = append(parts, fmt.Sprintf("%d repeats", e.fewestRepeats))
	} else {
		parts = append(parts, "1 run")
	}
	if len(e.latencies) > 0 {
		leftOut, _ := analysis.LeftOut(e.latencies)
		text := fmt.Sprintf("%d left out", leftOut)
		if leftOut > 0 {
			text += fmt.Sprintf(" (up to %.1f%%)", 100*max(e.leftOutOurs, e.leftOutTheirs))
		}
		parts = append(parts, text)
	}
	return strings.Join(parts, ", ")
}
