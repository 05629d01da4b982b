package report

import (
	"math"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/analysis/internal/chart"
	"github.com/orthrus-bft/orthrus/analysis/internal/sweep"
)

// barRow is one protocol at one number of stragglers.
type barRow struct {
	series, label string
	repeats       sweep.Runs
}

func barRows(runs sweep.Runs) []barRow {
	var rows []barRow
	groups := byStragglers(runs)
	for _, group := range groups {
		for _, series := range group.Each() {
			row := barRow{series.Name, series.Name, series.Points[0]}
			if len(groups) > 1 {
				row.label += ", " + stragglersText(group[0].Stragglers)
			}
			rows = append(rows, row)
		}
	}
	return rows
}

// barPanel lays out bars. room is the share of the longest that their notes need.
func barPanel(xLabel string, rows []barRow, bars chart.Bars, room float64) *plot.Plot {
	panel := chart.Panel("", xLabel, "")
	panel.Add(bars)
	var labels []string
	for _, row := range rows {
		labels = append(labels, row.label)
	}
	chart.Rows(&panel.Y, labels)
	panel.X.Max *= 1 + room
	chart.FromZero(&panel.X)
	return panel
}

func barsHeight(rows int) vg.Length { return vg.Length(36 + 17*rows) }

func withLeftOut(text, leftOut string) string {
	if leftOut == "" {
		return text
	}
	return text + " (" + leftOut + ")"
}

// comparison sets the protocols of one setting side by side.
func (g *gallery) comparison(scene sweep.Runs) {
	if len(barRows(scene.ForThroughput())) < 2 || fromPaper(scene[0]) {
		return
	}
	c := chart.Figure{Rows: make([][]*plot.Plot, 1), Footer: leftOutSentence(scene.ForLatency()) + errorBarSentence(scene)}
	for _, q := range quantities(scene) {
		var bars chart.Bars
		rows, room := barRows(q.runs), 0.15
		for i, row := range rows {
			bar := chart.Bar{Row: i, Color: g.style(&c, row.series).Color, Note: "none confirmed"}
			if p := q.point(0, q.metric, row.repeats); !math.IsNaN(p.Y) {
				bar.To, bar.Err, bar.Note = p.Y, p.Err, withLeftOut(chart.Number(p.Y), q.note(row.repeats))
			}
			if strings.Contains(bar.Note, "left out") {
				room = 0.8
			}
			bars = append(bars, bar)
		}
		c.Rows[0] = append(c.Rows[0], barPanel(q.label(q.name), rows, bars, room))
		c.RowHeight = max(c.RowHeight, barsHeight(len(rows)))
	}
	c.Legend = nil // the rows are named
	g.add("comparison", "Protocols side by side", "Confirmed transactions a second in the steady window, and their mean latency.", scene, c)
}

// The stages go from light to dark, and borrow no protocol's colour.
var stageParts = []struct {
	name  string
	color uint32
	of    func(analysis.Stages) float64
}{
	{"send", 0xe8d9a0, func(s analysis.Stages) float64 { return s.Send }},
	{"preprocess", 0xa9cdb9, func(s analysis.Stages) float64 { return s.Preprocess }},
	{"partial order", 0x6a9bb0, func(s analysis.Stages) float64 { return s.PartialOrder }},
	{"global order", 0x4a5590, func(s analysis.Stages) float64 { return s.GlobalOrder }},
	{"reply", 0x1c1c2c, func(s analysis.Stages) float64 { return s.Reply }},
}

func (g *gallery) stages(scene sweep.Runs) {
	runs := scene.ForLatency().Where(func(r *analysis.Result) bool { return r.StagesCount > 0 })
	if len(runs) == 0 {
		return
	}
	var bars chart.Bars
	rows, unit := barRows(runs), latencyScale(runs)
	for i, row := range rows {
		end, terms := 0.0, []string{}
		for _, part := range stageParts {
			length := unit.point(0, func(r *analysis.Result) float64 { return max(0, part.of(r.Stages)) }, row.repeats).Y
			bars = append(bars, chart.Bar{Row: i, From: end, To: end + length, Color: chart.RGB(part.color)})
			end, terms = end+length, append(terms, chart.Number(math.Round(length*100)/100))
		}
		last := &bars[len(bars)-1]
		last.Err = unit.point(0, func(r *analysis.Result) float64 { return r.Stages.Sum() }, row.repeats).Err
		last.Note = withLeftOut(strings.Join(terms, " + ")+" = "+chart.Number(end)+" "+unit.unit, leftOutNote(row.repeats))
	}
	c := chart.Figure{
		Rows:      [][]*plot.Plot{{barPanel(unit.label("Mean latency"), rows, bars, 0.7)}},
		RowHeight: barsHeight(len(rows)), Footer: leftOutSentence(runs) + errorBarSentence(runs),
	}
	for _, part := range stageParts {
		c.Legend = append(c.Legend, chart.Key{Name: part.name, Style: chart.Style{Color: chart.RGB(part.color), Solid: true}})
	}
	g.add("stages", "Where the time goes",
		"From the scheduled send to the leader (send), to its proposal (preprocess), to delivery (partial order), "+
			"to settlement (global order), and to the client's f+1st receipt (reply).", runs, c)
}
