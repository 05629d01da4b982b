package report

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/analysis/internal/chart"
	"github.com/orthrus-bft/orthrus/analysis/internal/sweep"
)

// trend is a figure of throughput and latency as one setting changes.
type trend struct {
	kind, title, caption, xLabel string
	x                            analysis.Metric
	free                         func(*sweep.Setting) // clears the setting that x reads
	fits                         func(*analysis.Result) bool
	log                          bool
}

var (
	byReplicas = trend{
		kind: "scaling", title: "Scaling", xLabel: "Replicas", log: true,
		caption: "Throughput and mean latency as the cluster grows.",
		x:       func(r *analysis.Result) float64 { return float64(r.Replicas) },
		free:    func(s *sweep.Setting) { s.Replicas = 0 },
	}
	byPayments = trend{
		kind: "payments", title: "Share of payments", xLabel: "Payments (%)",
		caption: "The rest are contract transactions, which wait for the global log in every protocol.",
		x:       func(r *analysis.Result) float64 { return r.Payments },
		free:    func(s *sweep.Setting) { s.Payments = 0 },
	}
	byMuted = trend{
		kind: "undetectable", title: "Undetectable faults", xLabel: "Faulty replicas",
		caption: "A faulty replica leads its own instance and votes in no other, so no timeout exposes it.",
		x:       func(r *analysis.Result) float64 { return float64(r.Faulty("mute")) },
		free:    func(s *sweep.Setting) { s.Faults = "" },
		fits:    func(r *analysis.Result) bool { return r.Faulty("mute") == r.Faulty("") },
	}
)

func (g *gallery) trends(runs sweep.Runs, t trend) {
	if t.fits != nil {
		runs = runs.Where(t.fits)
	}
	groups := runs.Split(t.free)
	slices.SortStableFunc(groups, func(a, b sweep.Runs) int { return strings.Compare(b[0].Network, a[0].Network) }) // WAN first
	for _, group := range groups {
		xs := sweep.Values(group, t.x)
		if len(xs) < 2 {
			continue
		}
		c := chart.Figure{Footer: leftOutSentence(group.ForLatency()) + errorBarSentence(group)}
		for _, row := range byStragglers(group) {
			var panels []*plot.Plot
			for _, q := range quantities(group) {
				panel := chart.Panel(q.name+", "+stragglersText(row[0].Stragglers), t.xLabel, q.label(q.short))
				inRow := q.runs.Where(func(r *analysis.Result) bool { return r.Stragglers == row[0].Stragglers })
				g.addCurves(&c, panel, inRow.Along(t.x), q, t.x, dodge)
				chart.At(&panel.X, xs, t.log)
				panels = append(panels, panel)
			}
			c.Rows = append(c.Rows, panels)
		}
		g.add(t.kind, t.title, t.caption, group, c)
	}
}

// dodge is how far apart series are drawn on an axis of a few fixed values, so
// that equal ones do not hide each other.
const dodge vg.Length = 1.6

// addCurves draws q for each series, with x averaged over a point's repeats.
func (g *gallery) addCurves(c *chart.Figure, panel *plot.Plot, all []sweep.Series, q quantity, x analysis.Metric, apart vg.Length) {
	var curves []plot.Plotter
	for i, series := range all {
		curve := chart.Curve{Style: g.style(c, series.Name), Shift: apart * vg.Length(2*i+1-len(all)) / 2}
		var worst sweep.Runs
		for _, repeats := range series.Points {
			p := q.point(x.Over(repeats).Mean, q.metric, repeats)
			if p.Starred = q.note(repeats) != ""; p.Starred && repeats.LeftOutShare() > worst.LeftOutShare() {
				worst = repeats
			}
			curve.Points = append(curve.Points, p)
		}
		if worst != nil {
			c.Footer += fmt.Sprintf("* %s, %s: up to %s. ", chart.Label(series.Name), stragglersText(worst[0].Stragglers), q.note(worst))
		}
		curves = append(curves, curve)
	}
	slices.Reverse(curves) // the first in the legend goes on top
	panel.Add(curves...)
	q.fit(&panel.Y)
}

// loadCurves draws latency against throughput, where a protocol ran at several
// rates: in a sweep of rates, or as the probes of a search for the peak.
func (g *gallery) loadCurves(runs sweep.Runs) {
	offered := func(r *analysis.Result) float64 { return r.OfferedTPS }
	var atRates sweep.Runs
	for _, r := range runs {
		if r.Purpose == "" || r.RateMax || r.Probe {
			atRates = append(atRates, asRate(r))
		}
	}
	for _, group := range atRates.Split(func(s *sweep.Setting) { s.Rate = 0 }) {
		c, drawn := chart.Figure{}, sweep.Runs{}
		latency, throughput := quantities(group)[1], throughputScale(group)
		var panels []*plot.Plot
		for _, row := range byStragglers(group) {
			all := slices.DeleteFunc(row.Along(offered), func(s sweep.Series) bool { return len(s.Points) < 2 })
			if len(all) == 0 {
				continue
			}
			panel := chart.Panel(capitalized(stragglersText(row[0].Stragglers)), throughput.label("Throughput"), latency.label(latency.name))
			g.addCurves(&c, panel, all, latency, func(r *analysis.Result) float64 { return r.ThroughputTPS / throughput.per }, 0)
			chart.FromZero(&panel.X)
			panels = append(panels, panel)
			for _, series := range all {
				drawn = append(drawn, slices.Concat(series.Points...)...)
			}
		}
		if len(panels) == 0 {
			continue
		}
		if c.Rows = [][]*plot.Plot{panels}; len(panels) > 2 {
			c.Rows = slices.Collect(slices.Chunk(panels, 1))
		}
		c.RowHeight, c.Footer = 180, leftOutSentence(drawn)+errorBarSentence(drawn)+c.Footer
		g.add("latency-throughput", "Latency against throughput", "Each point is one offered rate. A curve turns upward where the protocol saturates.", drawn, c)
	}
}

// asRate returns a copy of r that is known by its rate alone, so that a search's
// probes and its result make one curve.
func asRate(r *analysis.Result) *analysis.Result {
	plain := *r
	if plain.RateMax || plain.Probe {
		plain.Warmup, plain.Duration, plain.Drain, plain.Bundle, plain.Fingerprint = 0, 0, 0, 0, ""
	}
	plain.Purpose, plain.RateMax, plain.Probe = "", false, false
	return &plain
}
