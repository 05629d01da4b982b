package report

import (
	"cmp"
	"slices"

	"gonum.org/v1/plot"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/analysis/internal/chart"
	"github.com/orthrus-bft/orthrus/analysis/internal/sweep"
)

type txClass struct {
	name string
	of   func(*analysis.Result) ([]analysis.Bucket, analysis.Latency)
}

var txClasses = []txClass{
	{"Payments", func(r *analysis.Result) ([]analysis.Bucket, analysis.Latency) {
		return r.Histograms.Payment, r.Latency.Payment
	}},
	{"Contract transactions", func(r *analysis.Result) ([]analysis.Bucket, analysis.Latency) {
		return r.Histograms.Contract, r.Latency.Contract
	}},
}

func (g *gallery) distributions(scene sweep.Runs) {
	runs := scene.ForLatency().Where(func(r *analysis.Result) bool { return len(r.Histograms.All) > 0 })
	classes := slices.DeleteFunc(slices.Clone(txClasses), func(class txClass) bool { return len(class.cumulative(runs, 1)) == 0 })
	if len(classes) == 0 {
		return
	}
	unit := latencyScale(runs)
	c := chart.Figure{Footer: leftOutSentence(runs) + "A curve ends below 100% by the share that it leaves out."}
	for _, row := range byStragglers(runs) {
		var panels []*plot.Plot
		for _, class := range classes {
			panel := chart.Panel(class.name+", "+stragglersText(row[0].Stragglers), unit.label("Latency"), "Confirmed within it (%)")
			all := row.Each()
			for i, series := range all {
				panel.Add(chart.Curve{
					Points: class.cumulative(series.Points[0], unit.per), Style: g.style(&c, series.Name),
					Markers: 7, Phase: float64(i) / float64(len(all)),
				})
			}
			chart.Between(&panel.Y, 0, 100)
			panels = append(panels, panel)
		}
		c.Rows = append(c.Rows, panels)
	}
	shareAxis(slices.Concat(c.Rows...), func(p *plot.Plot) *plot.Axis { return &p.X }, chart.Fit)
	g.add("latency-distribution", "Latency of payments and of contract transactions",
		"The share of the transactions scheduled in the steady window that were confirmed within a given time.", runs, c)
}

// shareAxis gives one axis of each panel the range of them all.
func shareAxis(panels []*plot.Plot, axis func(*plot.Plot) *plot.Axis, fit func(*plot.Axis)) {
	low, high := axis(panels[0]).Min, axis(panels[0]).Max
	for _, p := range panels {
		low, high = min(low, axis(p).Min), max(high, axis(p).Max)
	}
	for _, p := range panels {
		axis(p).Min, axis(p).Max = low, high
		fit(axis(p))
	}
}

// cumulative pools the histograms of runs. It keeps only the points that the
// eye can tell apart.
func (class txClass) cumulative(runs sweep.Runs, msPerUnit float64) []chart.Point {
	var (
		buckets []analysis.Bucket
		points  []chart.Point
		total   int
	)
	for _, r := range runs {
		histogram, latency := class.of(r)
		buckets, total = append(buckets, histogram...), total+latency.Count+latency.LeftOut
	}
	slices.SortFunc(buckets, func(a, b analysis.Bucket) int { return cmp.Compare(a.UpToMicros, b.UpToMicros) })
	count := 0
	for i, b := range buckets {
		p := chart.Point{X: float64(max(1, b.UpToMicros)) / 1000 / msPerUnit, Y: 100 * float64(count) / float64(max(1, total))}
		if i == 0 || p.X > 1.02*points[len(points)-1].X {
			points = append(points, p) // the foot of a step, so that a gap stays flat
		}
		count += b.Count
		if p.Y = 100 * float64(count) / float64(max(1, total)); i == len(buckets)-1 || p.Y-points[len(points)-1].Y > 0.4 {
			points = append(points, p)
		}
	}
	return points
}
