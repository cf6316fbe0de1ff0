package sweep

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/zcradio/zcradio/internal/experiment/chart"
	"github.com/zcradio/zcradio/sdr"
)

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
		for _, s := range r.values[1:] {
			words = append(words, strings.TrimPrefix(s.String(), "rate "))
		}
		name := cmp.Or(strings.Join(words, ", "), "measured")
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
		X:     t.xAxis(), Y: t.yAxis(index), Caption: t.plan.caption(t.points),
	}
	var ideals []chart.Series
	for i, c := range t.curves() {
		measured := chart.Series{Name: c.name, Colour: i + 1, Points: c.points(index, m.log && t.plan.Axes[0].Name == "snr")}
		if plot.X.Names != nil {
			measured.Style = chart.Markers
		}
		if !slices.ContainsFunc(measured.Points, func(p chart.Point) bool { return !math.IsNaN(p.Y) }) {
			continue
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
	plot.Series = slices.Concat(plot.Series, ideals, t.besides(index))
	return plot
}

// besides returns what a real link's plot adds: the simulated curves, and a mark on each point at which the receiver clipped.
func (t *Table) besides(index int) (series []chart.Series) {
	metrics, curves := t.plan.Experiment.metrics, t.curves()
	clipped := chart.Series{Name: "receiver clipped", Colour: len(curves) + 1, Style: chart.Markers}
	for i, c := range curves {
		if next := index + 1; next < len(metrics) && metrics[next].drawn == besidePrevious {
			beside := chart.Series{Name: strings.TrimSuffix(metrics[next].label+", "+c.name, ", measured"), Colour: i + 1, Style: chart.Dashed}
			for _, r := range c.rows {
				beside.Points = append(beside.Points, chart.Point{X: r.x, Y: r.measured[next].Value})
			}
			series = append(series, beside)
		}
		for _, r := range c.rows {
			if r.clips {
				clipped.Points = append(clipped.Points, chart.Point{X: r.x, Y: r.measured[index].Value})
			}
		}
	}
	if len(clipped.Points) > 0 {
		series = append(series, clipped)
	}
	return series
}

// points returns a metric along the curve. A waterfall ends at the first of its last zeros,
// since the rest would only crowd the other curves.
func (c curve) points(index int, waterfall bool) (points []chart.Point) {
	for _, r := range c.rows {
		y := r.measured[index]
		points = append(points, chart.Point{X: r.x, Y: y.Value, Low: y.Low, High: y.High})
	}
	for waterfall && len(points) > 2 && points[0].Y > 0 && points[len(points)-1].Y == 0 && points[len(points)-2].Y == 0 {
		points = points[:len(points)-1]
	}
	return points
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
	parameter, _ := t.plan.Experiment.find(t.plan.Axes[0].Name, &Setup{}) // The plan is valid.
	return chart.Axis{Label: cmp.Or(parameter.Label, parameter.Name), Names: categories(t.points)}
}

// yAxis ends a logarithmic scale below the least that the trials can show.
func (t *Table) yAxis(index int) chart.Axis {
	m := t.plan.Experiment.metrics[index]
	if !m.log {
		return chart.Axis{Label: m.label, FromZero: true}
	}
	least, most := 1.0, 0.0
	for _, r := range t.rows {
		if y := r.measured[index]; !math.IsNaN(y.Value) {
			least, most = min(least, cmp.Or(y.Value, y.High/4)), max(most, y.High)
		}
	}
	most = cmp.Or(most, 1)
	bottom := math.Pow(10, math.Ceil(math.Log10(least))-1)
	return chart.Axis{Label: m.label, Log: true, Min: bottom, Max: math.Pow(10, math.Ceil(math.Log10(most)))}
}
