package chart

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg/draw"
)

// Panel starts a plot with the house fonts and a light grid.
func Panel(title, xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, xLabel, yLabel
	p.Title.TextStyle, p.Title.Padding = textStyle(8.5, Ink, text.XCenter, text.YTop), 6
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font = textStyle(8, Ink, 0, 0).Font
		axis.Tick.Label.Font = textStyle(7.5, Ink, 0, 0).Font
		axis.LineStyle = draw.LineStyle{Color: Muted, Width: 0.5}
		axis.Tick.LineStyle, axis.Tick.Length = axis.LineStyle, 3
		axis.Padding, axis.Label.Padding = 3, 2
	}
	p.Add(grid{})
	return p
}

// grid draws faint lines at the ticks, except through named rows.
type grid struct{}

func (grid) Plot(c draw.Canvas, p *plot.Plot) {
	lines := plotter.Grid{Vertical: draw.LineStyle{Color: faint, Width: 0.4}}
	if p.Y.Tick.Length > 0 {
		lines.Horizontal = lines.Vertical
	}
	lines.Plot(c, p)
}

// FromZero makes an axis linear, from 0 to a round number above its data.
// Call it, like the other scales, after the data are added.
func FromZero(axis *plot.Axis) {
	top := axis.Max
	if top <= 0 {
		top = 1
	}
	step := roundStep(top)
	Between(axis, 0, math.Ceil(top*1.02/step)*step)
}

// Between makes an axis linear, with round ticks from low to high.
func Between(axis *plot.Axis, low, high float64) {
	if high <= low {
		high = low + 1
	}
	var ticks []float64
	step := roundStep(high - low)
	for i := range 12 {
		if v := (math.Ceil(low/step) + float64(i)) * step; v <= high+step/1e6 {
			ticks = append(ticks, v)
		}
	}
	axis.Min, axis.Max, axis.Tick.Marker = low, high, ticksAt(ticks)
}

// Log makes an axis logarithmic.
func Log(axis *plot.Axis) {
	if axis.Min <= 0 || axis.Min > axis.Max {
		FromZero(axis)
		return
	}
	low, high := axis.Min/1.3, axis.Max*1.3
	multiples := []float64{1, 2, 5}
	if high/low > 300 {
		multiples = multiples[:1]
	}
	var ticks []float64
	for exponent := math.Floor(math.Log10(low)); exponent <= math.Log10(high); exponent++ {
		for _, m := range multiples {
			if v := m * math.Pow(10, exponent); low <= v && v <= high {
				ticks = append(ticks, v)
			}
		}
	}
	if len(ticks) < 2 {
		Between(axis, low, high)
		return
	}
	axis.Min, axis.Max, axis.Scale, axis.Tick.Marker = low, high, plot.LogScale{}, ticksAt(ticks)
}

// Fit chooses Log when the data span so much that FromZero would flatten the
// small values, and says so in the axis's label.
func Fit(axis *plot.Axis) {
	if axis.Min > 0 && axis.Max/axis.Min > 25 {
		Log(axis)
		axis.Label.Text += ", log"
		return
	}
	FromZero(axis)
}

// At puts the ticks at sorted values, spaced by their logarithms if log is set.
func At(axis *plot.Axis, values []float64, log bool) {
	low, high := values[0], values[len(values)-1]
	axis.Min, axis.Max, axis.Tick.Marker = low-(high-low)/25, high+(high-low)/25, ticksAt(values)
	if log && low > 0 {
		pad := math.Pow(high/low, 1.0/25)
		axis.Min, axis.Max, axis.Scale = low/pad, high*pad, plot.LogScale{}
	}
}

// Rows names the values 0, -1, -2, ... of an axis, so that the first is on top.
func Rows(axis *plot.Axis, names []string) {
	var ticks plot.ConstantTicks
	for i, name := range names {
		if name != "" {
			ticks = append(ticks, plot.Tick{Value: -float64(i), Label: Label(name)})
		}
	}
	axis.Min, axis.Max, axis.Tick.Marker = 0.4-float64(len(names)), 0.6, ticks
	axis.Tick.Length = 0
}

// Number writes v to three significant digits, without an exponent.
func Number(v float64) string { return significant(v, 3) }

func significant(v float64, digits int) string {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	return strconv.FormatFloat(v, 'f', -1, 64)
}

func ticksAt(values []float64) plot.ConstantTicks {
	ticks := make(plot.ConstantTicks, len(values))
	for i, v := range values {
		ticks[i] = plot.Tick{Value: v, Label: significant(v, 6)}
	}
	return ticks
}

// roundStep is 1, 2 or 5 times a power of ten, and cuts span in at most 7.
func roundStep(span float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(span/7)))
	for _, m := range []float64{1, 2, 5} {
		if span/(m*unit) <= 7 {
			return m * unit
		}
	}
	return 10 * unit
}
