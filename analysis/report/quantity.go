package report

import (
	"math"
	"slices"

	"gonum.org/v1/plot"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/analysis/internal/chart"
	"github.com/orthrus-bft/orthrus/analysis/internal/sweep"
)

// scale is the unit in which a figure shows throughput or latency.
type scale struct {
	unit string
	per  float64
}

func (s scale) label(what string) string { return what + " (" + s.unit + ")" }

func throughputScale(runs sweep.Runs) scale {
	if slices.ContainsFunc(runs, func(r *analysis.Result) bool { return r.ThroughputTPS >= 2000 }) {
		return scale{"ktx/s", 1000}
	}
	return scale{"tx/s", 1}
}

func latencyScale(runs sweep.Runs) scale {
	if slices.ContainsFunc(runs, func(r *analysis.Result) bool { return r.Latency.All.Mean >= 1000 }) {
		return scale{"s", 1000}
	}
	return scale{"ms", 1}
}

// point places a metric's estimate over repeats at x.
func (s scale) point(x float64, metric analysis.Metric, repeats sweep.Runs) chart.Point {
	e := metric.Over(repeats)
	if e.N == 0 {
		return chart.Point{X: x, Y: math.NaN()}
	}
	return chart.Point{X: x, Y: e.Mean / s.per, Err: e.CI95 / s.per}
}

// quantity is throughput or latency, as a figure shows it.
type quantity struct {
	scale
	name, short string
	runs        sweep.Runs // those that give it
	metric      analysis.Metric
	note        func(sweep.Runs) string
	fit         func(*plot.Axis)
}

// quantities returns those of throughput and latency that runs give.
func quantities(runs sweep.Runs) []quantity {
	forThroughput, forLatency := runs.ForThroughput(), runs.ForLatency()
	return slices.DeleteFunc([]quantity{
		{throughputScale(forThroughput), "Throughput", "Throughput", forThroughput, analysis.Throughput, func(sweep.Runs) string { return "" }, chart.FromZero},
		{latencyScale(forLatency), "Mean latency", "Latency", forLatency, analysis.MeanLatency, leftOutNote, chart.Fit},
	}, func(q quantity) bool { return len(q.runs) == 0 })
}
