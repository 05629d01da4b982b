package chart

import (
	"cmp"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Point is a point of a Curve. A Y of NaN leaves a gap.
type Point struct {
	X, Y    float64
	Err     float64 // half the height of its error bar
	Starred bool    // an asterisk sends the reader to the footer
}

// Curve is a line through points, with markers and error bars.
type Curve struct {
	Points  []Point
	Style   Style
	Markers int       // about how many to draw, evenly across the plot; 0 for one a point
	Phase   float64   // from 0 to 1, shifts those markers so that equal curves both show
	Shift   vg.Length // moves the whole curve sideways, for the same reason
}

// DataRange implements plot.DataRanger.
func (cv Curve) DataRange() (xMin, xMax, yMin, yMax float64) {
	r := newExtent()
	for _, p := range cv.Points {
		if !math.IsNaN(p.Y) {
			r.add(p.X, p.Y)
			r.add(p.X, p.Y+p.Err)
		}
	}
	return r.xMin, r.xMax, r.yMin, r.yMax
}

// Plot implements plot.Plotter.
func (cv Curve) Plot(c draw.Canvas, plt *plot.Plot) {
	place, y := plt.Transforms(&c)
	x := func(v float64) vg.Length { return place(v) + cv.Shift }
	lines := [][]vg.Point{nil}
	for _, p := range cv.Points {
		if last := len(lines) - 1; !math.IsNaN(p.Y) {
			lines[last] = append(lines[last], vg.Point{X: x(p.X), Y: y(p.Y)})
		} else if len(lines[last]) > 0 {
			lines = append(lines, nil)
		}
	}
	slack := draw.Crop(c, 0, 0, -1, 1) // a line along the edge stays whole
	c.StrokeLines(cv.Style.line(), slack.ClipLinesY(lines...)...)

	var gap vg.Length
	if cv.Markers > 0 {
		gap = c.Size().X / vg.Length(cv.Markers)
	}
	nextMarker := c.Min.X + gap*vg.Length(cv.Phase)
	for i, p := range cv.Points {
		if math.IsNaN(p.Y) || p.Y > plt.Y.Max {
			continue
		}
		at := vg.Point{X: x(p.X), Y: y(p.Y)}
		if p.Err > 0 {
			errorBar(c, cv.Style.Color, vg.Point{X: at.X, Y: y(max(p.Y-p.Err, plt.Y.Min))}, vg.Point{X: at.X, Y: y(p.Y + p.Err)})
		}
		if gap == 0 || at.X >= nextMarker || cv.alone(i) {
			cv.Style.mark(c, at)
			nextMarker = at.X + gap
		}
		if p.Starred {
			c.FillText(textStyle(10, cv.Style.Color, text.XLeft, text.YCenter), at.Add(vg.Point{X: 2.5, Y: 3}), "*")
		}
	}
}

// alone reports whether no line reaches point i, so that only a marker shows it.
func (cv Curve) alone(i int) bool {
	gapAt := func(j int) bool { return j < 0 || j == len(cv.Points) || math.IsNaN(cv.Points[j].Y) }
	return gapAt(i-1) && gapAt(i+1)
}

func errorBar(c draw.Canvas, colour color.Color, from, to vg.Point) {
	half := vg.Point{X: 2}
	if from.X != to.X {
		half = vg.Point{Y: 2}
	}
	c.StrokeLines(draw.LineStyle{Color: colour, Width: 0.6},
		[]vg.Point{from, to}, []vg.Point{from.Sub(half), from.Add(half)}, []vg.Point{to.Sub(half), to.Add(half)})
}

// Bar is a horizontal bar in one of an axis's Rows.
type Bar struct {
	Row      int
	From, To float64
	Height   float64 // as a share of the row; 0 for the usual
	Color    color.RGBA
	Err      float64 // half the width of the error bar at its end
	Note     string  // text after its end
}

// Bars are drawn in order, cut to the plot, and never too thin to see.
type Bars []Bar

// DataRange implements plot.DataRanger.
func (bars Bars) DataRange() (xMin, xMax, yMin, yMax float64) {
	r := newExtent()
	for _, b := range bars {
		r.add(b.From, -float64(b.Row))
		r.add(b.To+b.Err, -float64(b.Row))
	}
	return r.xMin, r.xMax, r.yMin, r.yMax
}

// Plot implements plot.Plotter.
func (bars Bars) Plot(c draw.Canvas, plt *plot.Plot) {
	const thinnest = 0.5
	x, y := plt.Transforms(&c)
	for _, b := range bars {
		if b.To < plt.X.Min || b.From > plt.X.Max {
			continue
		}
		row, half := -float64(b.Row), cmp.Or(b.Height, 0.62)/2
		left, right := x(max(b.From, plt.X.Min)), x(min(b.To, plt.X.Max))
		if b.To > b.From {
			fill(c, b.Color, vg.Rectangle{Min: vg.Point{X: left, Y: y(row - half)}, Max: vg.Point{X: max(right, left+thinnest), Y: y(row + half)}})
		}
		end := vg.Point{X: x(b.To + b.Err), Y: y(row)}
		if b.Err > 0 {
			errorBar(c, Ink, vg.Point{X: x(max(b.To-b.Err, plt.X.Min)), Y: end.Y}, end)
		}
		if b.Note != "" {
			c.FillText(textStyle(7, Ink, text.XLeft, text.YCenter), end.Add(vg.Point{X: 3}), b.Note)
		}
	}
}

// Moment is a vertical line across a plot.
type Moment struct {
	X     float64
	Style Style
}

// Plot implements plot.Plotter.
func (m Moment) Plot(c draw.Canvas, plt *plot.Plot) {
	if x, _ := plt.Transforms(&c); plt.X.Min <= m.X && m.X <= plt.X.Max {
		line := m.Style.line()
		line.Width = 0.6
		c.StrokeLine2(line, x(m.X), c.Min.Y, x(m.X), c.Max.Y)
	}
}

type extent struct{ xMin, xMax, yMin, yMax float64 }

func newExtent() extent { return extent{math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)} }

func (e *extent) add(x, y float64) {
	*e = extent{min(e.xMin, x), max(e.xMax, x), min(e.yMin, y), max(e.yMax, y)}
}
