// Package chart draws line charts with confidence intervals, in the project's one style.
package chart

import (
	"bytes"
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
	pngDPI        = 144
)

// Chart is one plot.
type Chart struct {
	Title  string
	X, Y   Axis
	Series []Series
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
)

// Point is a value and, unless Low equals High, its confidence interval. Points that
// are not finite are left out, and those beyond an axis are drawn at its edge.
type Point struct {
	X, Y, Low, High float64
}

// palette is Okabe and Ito's, which readers with any colour vision can tell apart.
var palette = []color.RGBA{
	{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
	{0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x22, 0x22, 0x22, 0xff},
}

var shapes = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}}

// SVG returns the chart as a drawing that needs no other file.
func (c Chart) SVG() ([]byte, error) {
	image, err := c.render(vgsvg.New(width, height))
	// Arial and Helvetica have the same widths as the font that the text was laid out in.
	return bytes.ReplaceAll(image, []byte("font-family:Liberation Sans"), []byte("font-family:Liberation Sans,Arial,Helvetica,sans-serif")), err
}

// PNG returns the chart as a picture.
func (c Chart) PNG() ([]byte, error) {
	return c.render(vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(pngDPI))})
}

func (c Chart) render(canvas interface {
	vg.CanvasSizer
	io.WriterTo
},
) ([]byte, error) {
	p := c.newPlot()
	var entries []legendEntry
	for i, series := range c.Series {
		layers, err := series.layers(i, p)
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
	const margin = 8
	c.drawLabelled(p, drawLegend(draw.Crop(page, margin, -2*margin, margin, -margin), entries))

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

func (c Chart) newPlot() *plot.Plot {
	p := plot.New()
	p.Title.Text, p.Title.Padding = c.Title, 8
	p.Title.TextStyle.Font = sans(13)
	var xs, ys []float64
	for _, series := range c.Series {
		for _, point := range series.Points {
			if point.finite() {
				xs, ys = append(xs, point.X), append(ys, point.Y)
				if point.Low != point.High {
					ys = append(ys, point.Low, point.High)
				}
			}
		}
	}
	c.X.apply(&p.X, xs)
	c.Y.apply(&p.Y, ys)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{0xe4}, color.Gray{0xe4}
	p.Add(grid)
	return p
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

// layers returns what draws the series, kept within the plot's axes.
func (s Series) layers(place int, p *plot.Plot) ([]plot.Plotter, error) {
	clamp := func(axis plot.Axis, value float64) float64 { return min(max(value, axis.Min), axis.Max) }
	var points plotter.XYs
	var bars errorBars
	for _, point := range s.Points {
		if !point.finite() {
			continue
		}
		xy := plotter.XY{X: clamp(p.X, point.X), Y: clamp(p.Y, point.Y)}
		points = append(points, xy)
		if point.Low != point.High {
			bars.XYs = append(bars.XYs, xy)
			bars.YErrors = append(bars.YErrors, struct{ Low, High float64 }{
				// Shrunk a little, so that rounding cannot take a bar off a log axis.
				max(0, xy.Y-clamp(p.Y, point.Low)) * (1 - 1e-9), max(0, clamp(p.Y, point.High)-xy.Y),
			})
		}
	}
	line, markers, err := plotter.NewLinePoints(points)
	if err != nil {
		return nil, err
	}
	whiskers, err := plotter.NewYErrorBars(bars)
	if err != nil {
		return nil, err
	}
	colour, shape := s.appearance(place)
	line.Color, line.Width = colour, 1.4
	markers.Color, markers.Shape, markers.Radius = colour, shape, 2.4
	whiskers.Color, whiskers.Width, whiskers.CapWidth = colour, 0.8, 4
	switch s.Style {
	case Dashed:
		line.Dashes, line.Width = []vg.Length{4, 3}, 1.1
		return []plot.Plotter{line}, nil
	case Solid:
		return []plot.Plotter{line}, nil
	case Markers:
		return []plot.Plotter{whiskers, markers}, nil
	default:
		return []plot.Plotter{whiskers, line, markers}, nil
	}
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

type legendEntry struct {
	name   string
	layers []plot.Plotter
}

// drawLegend writes the entries in rows under the plot, where they can hide no data,
// and returns the area that is left.
func drawLegend(page draw.Canvas, entries []legendEntry) draw.Canvas {
	const swatch, space, rowHeight, indent = 22, 14, 14, 36
	style := text.Style{Color: color.Black, Font: sans(10), YAlign: draw.YCenter, Handler: plot.DefaultTextHandler}
	corners := make([]vg.Point, len(entries))
	x, rows := page.Min.X+indent, vg.Length(min(1, len(entries)))
	for i, entry := range entries {
		need := swatch + 4 + style.Width(entry.name)
		if i > 0 && x+need > page.Max.X {
			x, rows = page.Min.X+indent, rows+1
		}
		corners[i] = vg.Point{X: x, Y: -rows * rowHeight}
		x += need + space
	}
	for i, entry := range entries {
		corner := corners[i].Add(vg.Point{Y: page.Min.Y + rows*rowHeight})
		box := draw.Canvas{Canvas: page.Canvas, Rectangle: vg.Rectangle{Min: corner, Max: corner.Add(vg.Point{X: swatch, Y: rowHeight})}}
		for _, layer := range entry.layers {
			if thumbnail, ok := layer.(plot.Thumbnailer); ok {
				thumbnail.Thumbnail(&box)
			}
		}
		page.FillText(style, corner.Add(vg.Point{X: swatch + 4, Y: rowHeight/2 + 1}), entry.name)
	}
	return draw.Crop(page, 0, 0, rows*rowHeight+4, 0)
}
