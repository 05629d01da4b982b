package chart

import (
	"hash/fnv"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Style is how one series looks, in every figure.
type Style struct {
	Color  color.RGBA
	Marker Marker
	Dashed bool
	Solid  bool // a filled area, with no line or marker
}

// Marker is a regular polygon or a star. The zero value draws nothing.
type Marker struct {
	corners int
	turn    float64 // in degrees
	waist   float64 // a star's inner radius, as a share of the outer; 0 for a polygon
	hollow  bool
}

// RGB returns the colour written as 0xRRGGBB.
func RGB(hex uint32) color.RGBA {
	return color.RGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 0xff}
}

var markers = []Marker{
	{corners: 24}, {corners: 4, turn: 45}, {corners: 3}, {corners: 3, turn: 180}, {corners: 4},
	{corners: 5, waist: 0.45}, {corners: 3, turn: 90}, {corners: 3, turn: 270}, {corners: 5}, {corners: 4, turn: 45, waist: 0.4},
}

// The paper's protocols have colours of Okabe and Ito's palette, which readers
// with a colour-vision deficiency can tell apart. Other names get one of
// spareColors and a hollow marker.
var (
	paperNames  = []string{"orthrus", "iss", "rcc", "mir", "dqbft", "ladon"}
	paperColors = []uint32{0xd55e00, 0x0072b2, 0x56b4e9, 0xcc79a7, 0xe69f00, 0x009e73}
	spareColors = []uint32{0x882255, 0x332288, 0x17a2b0, 0x808020, 0x8c564b, 0x7b4fc9, 0x116644, 0x777777, 0xe0218a, 0x222222}
)

// Order ranks names for a legend: the paper's protocols first, in its order.
func Order(name string) int {
	if i := slices.Index(paperNames, name); i >= 0 {
		return i
	}
	return len(paperNames)
}

// Styles gives each name a style of its own. A name's style comes from its
// hash, so it is the same from one report to the next unless two collide.
func Styles(names []string) map[string]Style {
	styles, taken := map[string]Style{}, map[int]bool{}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		if i := Order(name); i < len(paperNames) {
			styles[name] = Style{Color: RGB(paperColors[i]), Marker: markers[i]}
			continue
		}
		hash := fnv.New32a()
		_, _ = hash.Write([]byte(name))
		spares, round := len(spareColors), len(taken)/len(spareColors)
		i := int(hash.Sum32() % uint32(spares))
		for taken[round*spares+i] {
			i = (i + 1) % spares
		}
		taken[round*spares+i] = true
		// Once the colours run out they come again, with other markers.
		style := Style{Color: RGB(spareColors[i]), Marker: markers[(i+round)%len(markers)], Dashed: true}
		style.Marker.hollow = true
		styles[name] = style
	}
	return styles
}

func (s Style) line() draw.LineStyle {
	line := draw.LineStyle{Color: s.Color, Width: 1.1}
	if s.Dashed {
		line.Dashes = []vg.Length{3.5, 2}
	}
	return line
}

func (s Style) mark(c draw.Canvas, at vg.Point) {
	m := s.Marker
	if m.corners == 0 {
		return
	}
	radius, steps := 2.2+3.6/float64(m.corners), m.corners // shapes of about equal weight
	if m.waist > 0 {
		radius, steps = 4, 2*steps
	}
	var outline []vg.Point
	for i := range steps + 2 {
		r := radius
		if m.waist > 0 && i%2 == 1 {
			r *= m.waist
		}
		sin, cos := math.Sincos((m.turn/360 + float64(i)/float64(steps)) * 2 * math.Pi)
		outline = append(outline, at.Add(vg.Point{X: vg.Length(r * sin), Y: vg.Length(r * cos)}))
	}
	if !m.hollow {
		c.FillPolygon(s.Color, outline[:steps])
		return
	}
	c.FillPolygon(color.White, outline[:steps])
	c.StrokeLines(draw.LineStyle{Color: s.Color, Width: 0.8}, outline)
}

// swatch draws a legend's sample, from the middle of its left edge.
func (s Style) swatch(c draw.Canvas, at vg.Point) {
	if s.Solid {
		fill(c, s.Color, vg.Rectangle{Min: at.Add(vg.Point{X: swatchWidth - 10, Y: -3.5}), Max: at.Add(vg.Point{X: swatchWidth, Y: 3.5})})
		return
	}
	c.StrokeLine2(s.line(), at.X, at.Y, at.X+swatchWidth, at.Y)
	s.mark(c, at.Add(vg.Point{X: swatchWidth / 2}))
}
