// Package chart draws line charts with confidence intervals, in the project's one style.
package chart

import (
	"bytes"
	"errors"
	"fmt"
	"image/color"
	"io"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

const (
	width, height = 520, 330 // points
	margin        = 8
	pngDPI        = 144
)

// Chart is one plot.
type Chart struct {
	Title  string
	X, Y   Axis
	Series []Series
	// Caption is small print under the legend, for what a copy of the picture must not lose.
	// Its lines break only between the items.
	Caption []string
}

// Series is one curve.
type Series struct {
	Name   string
	Points []Point
	// Colour picks from the palette, counting from 1, so that curves can share a colour.
	// Zero takes the series' place in the chart, and Grey suits a reference line.
	Colour int
	Style  Style
}

// Grey is the Colour of a limit or a target.
const Grey = -1

// Style is how a series is drawn.
type Style uint8

// The styles.
const (
	Measured Style = iota // a line with markers and error bars
	Dashed                // a broken line alone, for theory
	Solid                 // a line alone, for many points
	Markers               // markers and error bars alone
	Dotted                // a dotted line with crosses and error bars, for a rival of the curve with its colour
	Rings                 // wide rings alone, which single out points of other series
)

// Point is a value and, unless Low equals High, its confidence interval. Points that
// are not finite are left out. A logarithmic scale draws zero on a shaded row that is labelled 0.
type Point struct {
	X, Y, Low, High float64
}

// palette is Okabe and Ito's, which readers with any colour vision can tell apart.
var palette = []color.RGBA{
	{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
	{0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x22, 0x22, 0x22, 0xff},
}

// shapes are outlines, so that curves which coincide can all be seen.
var shapes = []draw.GlyphDrawer{draw.RingGlyph{}, draw.SquareGlyph{}, draw.TriangleGlyph{}}

// SVG returns the chart as a drawing that needs no other file.
func (c Chart) SVG() ([]byte, error) {
	image, err := c.render(vgsvg.New(width, c.height()))
	// Arial and Helvetica have the same widths as the font that the text was laid out in.
	return bytes.ReplaceAll(image, []byte("font-family:Liberation Sans"), []byte("font-family:Liberation Sans,Arial,Helvetica,sans-serif")), err
}

// PNG returns the chart as a picture.
func (c Chart) PNG() ([]byte, error) {
	return c.render(vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, c.height()), vgimg.UseDPI(pngDPI))})
}

func (c Chart) render(canvas interface {
	vg.CanvasSizer
	io.WriterTo
},
) ([]byte, error) {
	p, x, y := c.newPlot()
	var entries []legendEntry
	for i, series := range c.Series {
		layers, err := series.layers(i, x, y)
		if err != nil {
			return nil, fmt.Errorf("chart %q, series %q: %w", c.Title, series.Name, err)
		}
		p.Add(layers...)
		if series.Name != "" {
			entries = append(entries, legendEntry{series.Name, layers})
		}
	}
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	c.drawLabelled(p, drawLegend(c.drawCaption(draw.Crop(page, margin, -2*margin, margin, -margin)), entries))

	var image bytes.Buffer
	_, err := canvas.WriteTo(&image)
	return image.Bytes(), err
}

// drawLabelled places the axis labels itself. Beside a log axis, gonum makes room for a
// label as if it stood near the top, and squashes the plot.
func (c Chart) drawLabelled(p *plot.Plot, page draw.Canvas) {
	const labelSpace = 18
	area := draw.Crop(page, labelSpace, 0, labelSpace, 0)
	p.Draw(area)
	data := p.DataCanvas(area)
	style := text.Style{Color: color.Black, Font: sans(11), XAlign: draw.XCenter, YAlign: draw.YCenter, Handler: plot.DefaultTextHandler}
	page.FillText(style, vg.Point{X: data.Center().X, Y: page.Min.Y + labelSpace/2}, c.X.Label)
	style.Rotation = math.Pi / 2
	page.FillText(style, vg.Point{X: page.Min.X + labelSpace/3, Y: data.Center().Y}, c.Y.Label)
}

func (c Chart) newPlot() (p *plot.Plot, x, y scale) {
	p = plot.New()
	p.Title.Text, p.Title.Padding = c.Title, 8
	p.Title.TextStyle.Font = sans(13)
	var xs, ys, ends []float64
	for _, series := range c.Series {
		for _, point := range series.Points {
			if point.finite() {
				xs, ys = append(xs, point.X), append(ys, point.Y)
				if point.Low != point.High {
					ends = append(ends, point.Low, point.High)
				}
			}
		}
	}
	x, y = c.X.apply(&p.X, xs, nil), c.Y.apply(&p.Y, ys, ends)
	if y.zero > 0 {
		p.Add(zeroRow(y.zero))
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{0xe4}, color.Gray{0xe4}
	p.Add(grid)
	return p, x, y
}

// zeroRow shades the row on which a logarithmic scale draws zero, to set it apart from the scale.
type zeroRow float64

func (z zeroRow) Plot(c draw.Canvas, p *plot.Plot) {
	_, toY := p.Transforms(&c)
	top := 2*toY(float64(z)) - c.Min.Y
	c.FillPolygon(color.Gray{0xec}, []vg.Point{c.Min, {X: c.Max.X, Y: c.Min.Y}, {X: c.Max.X, Y: top}, {X: c.Min.X, Y: top}})
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

func (p Point) finite() bool { return finite(p.X) && finite(p.Y) && finite(p.Low) && finite(p.High) }

type errorBars struct {
	plotter.XYs
	plotter.YErrors
}

// layers returns what draws the series. No line leads to the row for zero, as its slope would mean nothing.
func (s Series) layers(place int, x, y scale) ([]plot.Plotter, error) {
	var points plotter.XYs
	var bars errorBars
	stretches := []plotter.XYs{nil}
	for _, point := range s.Points {
		if !point.finite() {
			continue
		}
		xy := plotter.XY{X: x.place(point.X), Y: y.place(point.Y)}
		if points = append(points, xy); y.onZeroRow(point.Y) {
			stretches = append(stretches, nil)
		} else {
			stretches[len(stretches)-1] = append(stretches[len(stretches)-1], xy)
		}
		if point.Low != point.High {
			bars.XYs = append(bars.XYs, xy)
			bars.YErrors = append(bars.YErrors, struct{ Low, High float64 }{
				// Shrunk a little, so that rounding cannot take a bar off a log axis.
				max(0, xy.Y-y.place(point.Low)) * (1 - 1e-9), max(0, y.place(point.High)-xy.Y),
			})
		}
	}
	markers, markersErr := plotter.NewScatter(points)
	whiskers, whiskersErr := plotter.NewYErrorBars(bars)
	if err := errors.Join(markersErr, whiskersErr); err != nil {
		return nil, err
	}
	colour, shape := s.appearance(place)
	markers.Color, markers.Shape, markers.Radius = colour, shape, 3
	whiskers.Color, whiskers.Width, whiskers.CapWidth = colour, 0.8, 4
	style := draw.LineStyle{Color: colour, Width: 1.4}
	if s.Style == Dashed {
		style.Dashes, style.Width = []vg.Length{4, 3}, 1.1
	}
	if s.Style == Dotted {
		style.Dashes, markers.Shape = []vg.Length{1.4, 2}, draw.CrossGlyph{}
	}
	if s.Style == Rings {
		markers.Shape, markers.Radius = draw.RingGlyph{}, 7
		return []plot.Plotter{markers}, nil
	}
	var layers []plot.Plotter
	for i, stretch := range stretches {
		if s.Style != Markers && (i == 0 || len(stretch) > 1) { // The legend needs one line, even an empty one.
			layers = append(layers, &plotter.Line{XYs: stretch, LineStyle: style})
		}
	}
	if s.Style == Measured || s.Style == Markers || s.Style == Dotted {
		layers = append(layers, whiskers, markers)
	}
	return layers, nil
}

func (s Series) appearance(place int) (color.Color, draw.GlyphDrawer) {
	if s.Colour == Grey {
		return color.Gray{0x70}, draw.CrossGlyph{}
	}
	if s.Colour > 0 {
		place = s.Colour - 1
	}
	return palette[place%len(palette)], shapes[place%len(shapes)]
}
