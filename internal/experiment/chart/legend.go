package chart

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// widerFont leaves room for a browser that lacks the font in which an SVG was laid out.
const widerFont = 1.15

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
		need := swatch + 4 + widerFont*style.Width(entry.name)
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

const captionLineHeight = 10 // points

func captionStyle() text.Style {
	return text.Style{Color: color.Gray{0x50}, Font: sans(8), Handler: plot.DefaultTextHandler}
}

func (c Chart) captionLines() (lines []string) {
	for _, item := range c.Caption {
		if last := len(lines) - 1; last >= 0 && widerFont*captionStyle().Width(lines[last]+", "+item+",") <= width-3*margin {
			lines[last] += ", " + item
			continue
		} else if last >= 0 {
			lines[last] += ","
		}
		lines = append(lines, item)
	}
	return lines
}

// height grows with the caption, so that the plot keeps its size.
func (c Chart) height() vg.Length { return height + captionLineHeight*vg.Length(len(c.captionLines())) }

// drawCaption writes the caption at the foot of the page, and returns the area that is left.
func (c Chart) drawCaption(page draw.Canvas) draw.Canvas {
	lines := c.captionLines()
	for i, line := range lines {
		page.FillText(captionStyle(), page.Min.Add(vg.Point{Y: captionLineHeight*vg.Length(len(lines)-1-i) - 3}), line)
	}
	return draw.Crop(page, 0, 0, c.height()-height, 0)
}
