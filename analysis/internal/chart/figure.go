// Package chart draws figures in one house style, sized for a paper's page.
// It knows nothing of runs.
package chart

import (
	"bytes"
	"cmp"
	"image/color"
	"math"
	"strings"

	"github.com/pkg/errors"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/orthrus-bft/orthrus/analysis/internal/output"
)

const (
	pageWidth   = 7 * vg.Inch // two columns of a paper
	panelHeight = 2.05 * vg.Inch
	margin      = vg.Length(6)
	lineHeight  = vg.Length(11)
	swatchWidth = vg.Length(22)
	pngDPI      = 200
)

// Greys for text and for marks that belong to no protocol.
var (
	Ink   = color.RGBA{0x1a, 0x1a, 0x1a, 0xff}
	Muted = color.RGBA{0x5f, 0x63, 0x68, 0xff}
	faint = color.RGBA{0xe3, 0xe5, 0xe8, 0xff}
)

// Figure is a grid of panels under one legend and above one footer.
type Figure struct {
	Rows      [][]*plot.Plot // each of the same length
	RowHeight vg.Length      // 0 for the usual
	Legend    []Key
	Footer    string
}

// Key is one entry of a legend.
type Key struct {
	Name  string
	Style Style
}

// Render draws the figure as name.svg, name.png and name.pdf, in that order.
func (f Figure) Render(name string) ([]output.File, error) {
	height := f.height()
	svg := vgsvg.New(pageWidth, height)
	png := vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(pageWidth, height), vgimg.UseDPI(pngDPI))}
	pdf := vgpdf.New(pageWidth, height)
	files := []output.File{{Name: name + ".svg"}, {Name: name + ".png"}, {Name: name + ".pdf"}}
	for i, canvas := range []vg.CanvasWriterTo{svg, png, latin1{pdf}} {
		f.draw(draw.New(canvas))
		var buf bytes.Buffer
		if _, err := canvas.WriteTo(&buf); err != nil {
			return nil, errors.Wrapf(err, "draw %s", files[i].Name)
		}
		files[i].Data = buf.Bytes()
	}
	// Arial and Helvetica have the same metrics, and a reader is likely to have one.
	files[0].Data = bytes.ReplaceAll(files[0].Data, []byte("font-family:Liberation Sans;"), []byte("font-family:Liberation Sans,Arial,Helvetica,sans-serif;"))
	return files, nil
}

// latin1 encodes text as the PDF canvas's fonts expect it.
type latin1 struct{ *vgpdf.Canvas }

func (c latin1) FillString(face font.Face, at vg.Point, s string) {
	var encoded []byte
	for _, r := range s {
		if r > 0xff {
			r = '?'
		}
		encoded = append(encoded, byte(r))
	}
	c.Canvas.FillString(face, at, string(encoded))
}

func (f Figure) height() vg.Length {
	lines := len(f.legendLines()) + len(f.footerLines())
	return vg.Length(len(f.Rows))*cmp.Or(f.RowHeight, panelHeight) + vg.Length(lines)*lineHeight + 4*margin
}

func (f Figure) draw(c draw.Canvas) {
	fill(c, color.White, c.Rectangle)
	c = draw.Crop(c, margin, -margin, margin, -margin)
	legend, footer := f.legendLines(), f.footerLines()
	for i, keys := range legend {
		at := vg.Point{X: c.Center().X, Y: c.Max.Y - (vg.Length(i)+0.5)*lineHeight}
		for _, key := range keys {
			at.X -= key.width() / 2
		}
		for _, key := range keys {
			key.Style.swatch(c, at)
			c.FillText(textStyle(8, Ink, text.XLeft, text.YCenter), at.Add(vg.Point{X: swatchWidth + 3}), Label(key.Name))
			at.X += key.width()
		}
	}
	for i, line := range footer {
		c.FillText(footerStyle(), vg.Point{X: c.Min.X, Y: c.Min.Y + vg.Length(len(footer)-1-i)*lineHeight}, line)
	}
	c = draw.Crop(c, 0, -margin, vg.Length(len(footer))*lineHeight+margin, -vg.Length(len(legend))*lineHeight-margin)
	f.drawPanels(c)
}

// drawPanels lays the panels out with blanks for their titles and Y labels, and
// then centres those on the data. Left to itself, the library makes room for a
// logarithmic axis's label in the wrong place.
func (f Figure) drawPanels(c draw.Canvas) {
	blanked := make([][]*plot.Plot, len(f.Rows))
	for i, row := range f.Rows {
		for _, panel := range row {
			p := *panel
			for _, label := range []*string{&p.Title.Text, &p.Y.Label.Text} {
				if *label != "" {
					*label = " "
				}
			}
			blanked[i] = append(blanked[i], &p)
		}
	}
	tiles := draw.Tiles{Rows: len(f.Rows), Cols: len(f.Rows[0]), PadX: 14, PadY: 8}
	for i, canvases := range plot.Align(blanked, tiles, c) {
		for j, canvas := range canvases {
			blanked[i][j].Draw(canvas)
			data, upright := blanked[i][j].DataCanvas(canvas), textStyle(8, Ink, text.XCenter, text.YTop)
			upright.Rotation = math.Pi / 2
			c.FillText(upright, vg.Point{X: canvas.Min.X, Y: data.Center().Y}, f.Rows[i][j].Y.Label.Text)
			c.FillText(textStyle(8.5, Ink, text.XCenter, text.YBottom), vg.Point{X: data.Center().X, Y: data.Max.Y + 6}, f.Rows[i][j].Title.Text)
		}
	}
}

func (k Key) width() vg.Length {
	return swatchWidth + 14 + textStyle(8, Ink, text.XLeft, text.YCenter).Width(Label(k.Name))
}

func (f Figure) legendLines() [][]Key { return wrap(f.Legend, Key.width) }

func (f Figure) footerLines() []string {
	var lines []string
	width := func(word string) vg.Length { return footerStyle().Width(word + " ") }
	for _, words := range wrap(strings.Fields(output.OneLine(f.Footer)), width) {
		lines = append(lines, strings.Join(words, " "))
	}
	return lines
}

// wrap deals items into lines that fit the page.
func wrap[T any](items []T, width func(T) vg.Length) [][]T {
	var (
		lines [][]T
		used  vg.Length
	)
	for _, item := range items {
		if used += width(item); len(lines) == 0 || used > pageWidth-3*margin {
			lines, used = append(lines, nil), width(item)
		}
		lines[len(lines)-1] = append(lines[len(lines)-1], item)
	}
	return lines
}

// Label makes a user's text fit for a legend or an axis.
func Label(s string) string {
	const longest = 44
	runes := []rune(output.OneLine(s))
	if len(runes) > longest {
		return string(runes[:longest-3]) + "..."
	}
	return string(runes)
}

func footerStyle() text.Style { return textStyle(7, Muted, text.XLeft, text.YBottom) }

func textStyle(size vg.Length, c color.Color, x text.XAlignment, y text.YAlignment) text.Style {
	face := font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
	return text.Style{Color: c, Font: face, XAlign: x, YAlign: y, Handler: plot.DefaultTextHandler}
}

func fill(c draw.Canvas, colour color.Color, r vg.Rectangle) {
	c.SetColor(colour)
	c.Fill(r.Path())
}
