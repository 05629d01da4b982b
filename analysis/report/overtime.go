package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/analysis/internal/chart"
	"github.com/orthrus-bft/orthrus/analysis/internal/sweep"
)

var (
	faultMoment      = chart.Key{Name: "fault", Style: chart.Style{Color: chart.Ink}}
	viewChangeMoment = chart.Key{Name: "first view change", Style: chart.Style{Color: chart.Muted, Dashed: true}}
)

// faultsOverTime draws the runs in which a fault struck, beside those of the
// same setting in which none did.
func (g *gallery) faultsOverTime(runs sweep.Runs) {
	struck := func(r *analysis.Result) bool { return r.Faulty("") > r.Faulty("mute") }
	for _, group := range runs.Split(func(s *sweep.Setting) { s.Faults = "" }) {
		if slices.ContainsFunc(group, struck) {
			g.overTime("faults", "Faults over time", group.Where(func(r *analysis.Result) bool { return struck(r) || r.FaultList() == "" }))
		}
	}
}

// overTime has a row for each set of faults and number of stragglers.
func (g *gallery) overTime(kind, title string, runs sweep.Runs) {
	runs = runs.ForLatency().Where(func(r *analysis.Result) bool { return len(r.Series) > 0 })
	if len(runs) == 0 {
		return
	}
	varied := len(byStragglers(runs)) > 1
	rowName := func(r *analysis.Result) string {
		switch {
		case kind != "faults":
			return stragglersText(r.Stragglers)
		case varied:
			return cmp.Or(r.FaultList(), "no fault") + ", " + stragglersText(r.Stragglers)
		}
		return cmp.Or(r.FaultList(), "no fault")
	}
	rows := sweep.Group(runs, rowName)
	slices.SortStableFunc(rows, func(a, b sweep.Runs) int {
		return cmp.Or(a[0].Stragglers-b[0].Stragglers, a[0].Faulty("")-b[0].Faulty(""))
	})
	tps, ms := throughputScale(runs), latencyScale(runs)
	columns := []timeColumn{
		{"All", "Throughput", tps, func(p analysis.Point) (float64, float64) { return p.ThroughputTPS.All, 1 }},
		{"Payments", "Throughput", tps, func(p analysis.Point) (float64, float64) { return p.ThroughputTPS.Payment, 1 }},
		{"All", "Latency", ms, func(p analysis.Point) (float64, float64) { return p.LatencyMS.All, p.ThroughputTPS.All }},
	}
	c := chart.Figure{Rows: make([][]*plot.Plot, len(rows)), RowHeight: 125, Footer: leftOutSentence(runs)}
	smoothing := proposalSteps(runs[0])
	c.Footer += fmt.Sprintf("A point every %g s is the mean of the last %g s, over any repeats.", analysis.Step.Seconds(), float64(smoothing)*analysis.Step.Seconds())
	endS := slices.Max(sweep.Values(runs, func(r *analysis.Result) float64 {
		return min(r.Duration.Seconds(), float64(len(r.Series))*analysis.Step.Seconds())
	}))
	var moments []chart.Key
	for _, column := range columns {
		var panels []*plot.Plot
		for i, row := range rows {
			panel := chart.Panel(column.class+", "+chart.Label(rowName(row[0])), "Time (s)", column.unit.label(column.name))
			moments = append(moments, addMoments(panel, row)...)
			all := row.Each()
			for j, series := range all {
				panel.Add(chart.Curve{
					Points: column.points(series.Points[0], endS, smoothing), Style: g.style(&c, series.Name),
					Markers: 4, Phase: (float64(j) + 0.5) / float64(len(all)),
				})
			}
			chart.Between(&panel.X, 0, endS)
			panels, c.Rows[i] = append(panels, panel), append(c.Rows[i], panel)
		}
		yAxis := func(p *plot.Plot) *plot.Axis { return &p.Y }
		shareAxis(panels, yAxis, func(*plot.Axis) {})
		// The burst that clears a backlog would flatten all the rest.
		if burst, roof := panels[0].Y.Max, 2*runs[0].OfferedTPS/tps.per; kind == "faults" && column.name == "Throughput" && roof > 0 && burst > roof {
			shareAxis(panels, yAxis, func(axis *plot.Axis) { chart.Between(axis, 0, roof) })
			c.Footer += fmt.Sprintf(" Bursts of up to %s %s (%s) run off the top.", chart.Number(burst), tps.unit, strings.ToLower(column.class))
			continue
		}
		shareAxis(panels, yAxis, chart.FromZero)
	}
	for _, key := range []chart.Key{faultMoment, viewChangeMoment} {
		if slices.Contains(moments, key) {
			c.Legend = append(c.Legend, key)
		}
	}
	g.add(kind, title, "Transactions count in the step in which they were confirmed. With none there is zero throughput and no latency; the latency of those held up shows when they are confirmed.", runs, c)
}

// proposalSteps is how many steps pass between a leader's blocks. Leaders
// propose together, so over fewer a curve would show only that beat.
func proposalSteps(r *analysis.Result) int {
	const most = 16
	if r.BlockRate <= 0 {
		return 1
	}
	return int(min(max(math.Round(float64(r.Replicas)/r.BlockRate/analysis.Step.Seconds()), 1), most))
}

// addMoments marks the faults of row, and the first view change of any of its runs.
func addMoments(panel *plot.Plot, row sweep.Runs) []chart.Key {
	var keys []chart.Key
	for _, f := range row[0].Faults {
		panel.Add(chart.Moment{X: f.At.Seconds(), Style: faultMoment.Style})
		keys = append(keys, faultMoment)
	}
	if changed := row.Where(func(r *analysis.Result) bool { return len(r.ViewChangeS) > 0 }); len(changed) > 0 {
		first := sweep.Values(changed, func(r *analysis.Result) float64 { return r.ViewChangeS[0] })[0]
		panel.Add(chart.Moment{X: first, Style: viewChangeMoment.Style})
		keys = append(keys, viewChangeMoment)
	}
	return keys
}

type timeColumn struct {
	class, name string
	unit        scale
	read        func(analysis.Point) (value, weight float64)
}

func (column timeColumn) points(repeats sweep.Runs, endS float64, smoothing int) []chart.Point {
	var points []chart.Point
	for step := 0; float64(step+1)*analysis.Step.Seconds() <= endS; step++ {
		var sum, weights float64
		for _, r := range repeats {
			for i := max(0, step+1-smoothing); i <= step && i < len(r.Series); i++ {
				value, weight := column.read(r.Series[i])
				sum, weights = sum+value*weight, weights+weight
			}
		}
		p := chart.Point{X: (float64(step) + 0.5) * analysis.Step.Seconds(), Y: math.NaN()}
		if weights > 0 {
			p.Y = sum / weights / column.unit.per
		}
		points = append(points, p)
	}
	return points
}
