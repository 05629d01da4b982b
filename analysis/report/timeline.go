package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/analysis/internal/chart"
	"github.com/orthrus-bft/orthrus/analysis/internal/sweep"
)

const (
	lanesShown  = 8
	cyclesShown = 3 // of the slowest lane
)

var (
	agreeing    = chart.Key{Name: "block, from proposal to delivery", Style: chart.Style{Color: chart.RGB(0x4a5590), Solid: true}}
	slowestLane = chart.Key{Name: "the same, slowest instance", Style: chart.Style{Color: chart.RGB(0xb2182b), Solid: true}}
	waitingGlog = chart.Key{Name: "waiting for the glog", Style: chart.Style{Color: chart.RGB(0xdcd3ae), Solid: true}}
)

// timeline shows one run with a straggler: blocks enter their plogs steadily,
// and the glog moves only when the straggler's block lifts the bar.
func (g *gallery) timeline(scene sweep.Runs) {
	runs := scene.Where(func(r *analysis.Result) bool { return r.Stragglers > 0 && len(r.Blocks) > 1 })
	if len(runs) == 0 {
		return
	}
	r := append(runs.Where(func(r *analysis.Result) bool { return r.Name() == runs[0].Name() }).ForLatency(), runs...)[0]
	lanes, slowest, from, to := frame(r.Blocks, r.Warmup.Seconds())
	var names []string
	for _, lane := range lanes {
		names = append(names, fmt.Sprintf("plog %d", lane))
	}
	var waits, blocks chart.Bars
	for _, b := range r.Blocks {
		key, glogRow := agreeing, len(lanes)
		if b.Lane == slowest {
			key = slowestLane
		}
		ordered := to
		if b.OrderedS >= 0 {
			ordered = b.OrderedS
			blocks = append(blocks, chart.Bar{Row: glogRow, From: ordered, To: ordered + (to-from)/400, Color: chart.Ink})
		}
		if row := slices.Index(lanes, b.Lane); row >= 0 {
			waits = append(waits, chart.Bar{Row: row, From: b.DeliveredS, To: ordered, Height: 0.3, Color: waitingGlog.Style.Color})
			// Blocks in flight overlap, so each is cut to leave the next its own mark.
			start := min(max(b.ProposedS, b.DeliveredS-0.6*(to-from)/float64(laneBlocks(r.Blocks, b.Lane, from, to))), b.DeliveredS-1e-6)
			blocks = append(blocks, chart.Bar{Row: row, From: start, To: b.DeliveredS, Color: key.Style.Color})
		}
	}
	logs := chart.Panel(chart.Label(r.Name())+": blocks in each plog, and when the glog takes them", "", "")
	logs.Add(waits, blocks)
	chart.Rows(&logs.Y, append(names, "glog"))

	behind := chart.Panel("Delivered blocks that wait for the glog, all instances", "Time (s)", "Blocks")
	behind.Add(chart.Curve{Points: backlog(r.Blocks, from, to), Style: chart.Style{Color: chart.Ink}})
	chart.FromZero(&behind.Y)
	for _, panel := range []*plot.Plot{logs, behind} {
		chart.Between(&panel.X, from, to)
		for _, b := range r.Blocks {
			if b.Lane == slowest {
				panel.Add(chart.Moment{X: b.DeliveredS, Style: chart.Style{Color: slowestLane.Style.Color, Dashed: true}})
			}
		}
	}
	c := chart.Figure{
		Rows: [][]*plot.Plot{{logs}, {behind}}, RowHeight: 1.8 * vg.Inch, Legend: []chart.Key{agreeing, slowestLane, waitingGlog},
		Footer: fmt.Sprintf("Up to %d instances are shown. Dashed lines mark the slowest one's deliveries. Blocks that overlap are drawn shorter.", lanesShown),
	}
	g.add("timeline", "A straggler holds the bar",
		"The global log can pass a block only when no instance can still deliver an earlier one, so it moves when the slowest "+
			"instance does. In Orthrus only contract transactions wait for it: payments settle from the plogs.", sweep.Runs{r}, c)
}

// frame picks the lanes and the span to draw: a few cycles of the slowest lane.
func frame(blocks []analysis.BlockSpan, warmS float64) (lanes []int, slowest int, from, to float64) {
	deliveries := map[int][]float64{}
	for _, b := range blocks {
		deliveries[b.Lane] = append(deliveries[b.Lane], b.DeliveredS)
	}
	lanes = slices.Sorted(maps.Keys(deliveries))
	slowest = slices.MinFunc(lanes, func(a, b int) int { return cmp.Compare(len(deliveries[a]), len(deliveries[b])) })
	if at := slices.Index(lanes, slowest); at >= lanesShown {
		lanes[lanesShown-1] = slowest
	}
	lanes = lanes[:min(len(lanes), lanesShown)]
	from, to = blocks[0].DeliveredS, blocks[len(blocks)-1].DeliveredS
	if warmS < to {
		from = warmS // the record holds every block that waited from here on
	}
	if slow := slices.DeleteFunc(deliveries[slowest], func(at float64) bool { return at < from }); len(slow) >= cyclesShown {
		to = min(to, from+1.08*(slow[cyclesShown-1]-from))
	}
	return lanes, slowest, from, max(to, from+0.001)
}

func laneBlocks(blocks []analysis.BlockSpan, lane int, from, to float64) int {
	count := 0
	for _, b := range blocks {
		if b.Lane == lane && from <= b.DeliveredS && b.DeliveredS <= to {
			count++
		}
	}
	return max(1, count)
}

// backlog counts, at even steps, the blocks that are delivered and not ordered.
func backlog(blocks []analysis.BlockSpan, from, to float64) []chart.Point {
	const steps = 600
	points := make([]chart.Point, steps+1)
	for i := range points {
		points[i].X = from + (to-from)*float64(i)/steps
		for _, b := range blocks {
			if b.DeliveredS <= points[i].X && (b.OrderedS < 0 || b.OrderedS > points[i].X) {
				points[i].Y++
			}
		}
	}
	return points
}
