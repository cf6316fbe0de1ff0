package sweep

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/zcradio/zcradio/internal/chart"
	"github.com/zcradio/zcradio/sdr"
)

// sensitivityLoss is the frame loss at which 802.11b states sensitivity.
const sensitivityLoss = 0.08

// curve is the rows that differ only in the first axis, in its order.
type curve struct {
	name string
	rows []row
}

func (t *Table) curves() []curve {
	var curves []curve
	places := map[string]int{}
	for _, r := range t.rows {
		var words []string
		for i, axis := range t.plan.Axes[1:] {
			words = append(words, strings.TrimPrefix(strings.TrimSpace(axis.Name+" "+r.values[i+1]+" "+t.plan.unit(axis)), "rate "))
		}
		name := cmp.Or(strings.Join(words, ", "), "zcradio")
		if _, known := places[name]; !known {
			places[name], curves = len(curves), append(curves, curve{name: name})
		}
		curves[places[name]].rows = append(curves[places[name]].rows, r)
	}
	for _, c := range curves {
		slices.SortStableFunc(c.rows, func(a, b row) int { return cmp.Compare(a.x, b.x) })
	}
	return curves
}

// plot draws one metric, each curve with its ideal beside it.
func (t *Table) plot(index int) chart.Chart {
	experiment := t.plan.Experiment
	m := experiment.metrics[index]
	plot := chart.Chart{
		Title: fmt.Sprintf("%s, %d %s a point", experiment.title, t.plan.Trials, experiment.Trials),
		X:     t.xAxis(), Y: t.yAxis(index),
	}
	var ideals []chart.Series
	for i, c := range t.curves() {
		measured := chart.Series{Name: c.name, Colour: i + 1}
		for _, r := range c.rows {
			y := r.measured[index]
			measured.Points = append(measured.Points, chart.Point{X: r.x, Y: y.Value, Low: y.Low, High: y.High})
		}
		if t.plan.label(t.plan.Axes[0]) == "" {
			measured.Style = chart.Markers
		}
		plot.Series = append(plot.Series, measured)

		ideal := chart.Series{Name: m.idealName + ", " + c.name, Colour: i + 1, Style: chart.Dashed, Points: t.idealPoints(m, c, plot.Y.Min)}
		if same := slices.IndexFunc(ideals, func(s chart.Series) bool { return slices.Equal(s.Points, ideal.Points) }); same >= 0 {
			ideals[same].Name, ideals[same].Colour = m.idealName, chart.Grey
		} else if len(ideal.Points) > 0 {
			ideals = append(ideals, ideal)
		}
	}
	if len(plot.Series) == 1 && len(ideals) == 1 {
		ideals[0].Name, ideals[0].Colour = m.idealName, chart.Grey
	}
	plot.Series = append(plot.Series, ideals...)
	return plot
}

// idealPoints leaves out what lies below the plot. Against SNR it draws between the points too.
func (t *Table) idealPoints(m metric, c curve, bottom float64) (points []chart.Point) {
	if m.ideal == nil {
		return nil
	}
	rows := c.rows
	if first, last := rows[0], rows[len(rows)-1]; t.plan.Axes[0].Name == "snr" {
		const steps = 400
		rows = slices.Repeat([]row{first}, steps+1)
		for i := range rows {
			rows[i].setup.Channel.SNR += (last.setup.Channel.SNR - first.setup.Channel.SNR) * sdr.Decibels(float64(i)/steps)
			rows[i].x = float64(rows[i].setup.Channel.SNR)
		}
	}
	for _, r := range rows {
		if y := m.ideal(r.setup); y >= bottom {
			points = append(points, chart.Point{X: r.x, Y: y})
		}
	}
	return points
}

func (t *Table) xAxis() chart.Axis {
	axis := t.plan.Axes[0]
	if label := t.plan.label(axis); label != "" {
		return chart.Axis{Label: label}
	}
	x := chart.Axis{Label: axis.Name + ":", Min: 0.5, Max: float64(len(axis.Values)) + 0.5}
	for i, value := range axis.Values {
		x.Label, x.Ticks = fmt.Sprintf("%s  %d = %s", x.Label, i+1, value), append(x.Ticks, float64(i+1))
	}
	return x
}

// yAxis ends a logarithmic scale below the least that the trials can show.
func (t *Table) yAxis(index int) chart.Axis {
	m := t.plan.Experiment.metrics[index]
	if !m.log {
		return chart.Axis{Label: m.label, FromZero: true}
	}
	least, most := 1.0, 0.0
	for _, r := range t.rows {
		y := r.measured[index]
		least, most = min(least, cmp.Or(y.Value, y.High/4)), max(most, y.High)
	}
	bottom := math.Pow(10, math.Ceil(math.Log10(least))-1)
	return chart.Axis{Label: m.label, Log: true, Min: bottom, Max: math.Pow(10, math.Ceil(math.Log10(most)))}
}

// sensitivities says where each curve of frame loss against SNR falls through 8%.
func (t *Table) sensitivities() (lines []string) {
	if t.plan.Experiment != PHY || t.plan.Axes[0].Name != "snr" {
		return nil
	}
	for _, c := range t.curves() {
		if snr, found := c.crossing(sensitivityLoss); found {
			ideal := float64(idealSensitivity(c.rows[0].setup.Rate, c.rows[0].setup.Bytes, sensitivityLoss))
			lines = append(lines, fmt.Sprintf("%s: 8%% loss at %.2f dB, %.2f dB above the ideal %.2f dB", c.name, snr, snr-ideal, ideal))
		}
	}
	return lines
}

// crossing returns where the first metric falls through a value for the last time. Between
// two points it takes the logarithm of the errors per frame for a straight line.
func (c curve) crossing(value float64) (x float64, found bool) {
	scale := func(loss float64) float64 { return math.Log(-math.Log1p(-loss)) }
	for i := len(c.rows) - 1; i > 0; i-- {
		above, below := c.rows[i-1].measured[0], c.rows[i].measured[0]
		if above.Value > value && below.Value <= value {
			if above.Value == 1 || below.Value == 0 {
				return 0, false // the points are too far apart to say
			}
			share := (scale(above.Value) - scale(value)) / (scale(above.Value) - scale(below.Value))
			return c.rows[i-1].x + share*(c.rows[i].x-c.rows[i-1].x), true
		}
	}
	return 0, false
}
