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

func (r row) curveName() string {
	var words []string
	for _, s := range r.values[min(1, len(r.values)):] {
		words = append(words, strings.TrimPrefix(s.String(), "rate "))
	}
	return cmp.Or(strings.Join(words, ", "), onlyCurve)
}

// onlyCurve names the curve of a sweep with one axis.
const onlyCurve = "measured"

// seriesName names a metric's curve among those of the other frame losses.
func (t *Table) seriesName(m metric, c curve) string {
	switch {
	case m.drawn == rival || m.drawn == besidePrevious:
		return strings.TrimSuffix(m.label+", "+c.name, ", "+onlyCurve)
	case m.crossing == overlapCrossing:
		return strings.TrimSuffix("second frames, "+c.name, ", "+onlyCurve)
	case t.plan.Setup.Receiver.isSet():
		return strings.TrimSuffix("zcradio, "+c.name, ", "+onlyCurve)
	}
	return c.name
}

func (t *Table) curves() []curve {
	var curves []curve
	places := map[string]int{}
	for _, r := range t.rows {
		name := r.curveName()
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
	trials := experiment.Trials
	if t.plan.Trials == 1 {
		trials = strings.TrimSuffix(trials, "s")
	}
	plot := chart.Chart{
		Title: fmt.Sprintf("%s, %d %s a point", experiment.title, t.plan.Trials, trials),
		X:     t.xAxis(), Y: t.yAxis(index), Caption: t.caption(),
	}
	var ideals []chart.Series
	for i, c := range t.curves() {
		measured := chart.Series{Name: t.seriesName(m, c), Colour: i + 1, Points: c.points(index, m.log && t.plan.Axes[0].Name == "snr")}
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
	if len(plot.Series) == 0 {
		plot.Title += ": undefined at every point"
	}
	plot.Series = slices.Concat(plot.Series, ideals, t.besides(index))
	return plot
}

// besides returns the curves of the next metric if it shares the plot, and a mark on each point that needs one.
func (t *Table) besides(index int) (series []chart.Series) {
	metrics, curves := t.plan.Experiment.metrics, t.curves()
	marked := chart.Series{Name: "receiver clipped", Colour: len(curves) + 1, Style: chart.Markers}
	if t.plan.Experiment.ofNetworks {
		marked = chart.Series{Name: "of only some of the runs", Colour: chart.Grey, Style: chart.Rings}
	}
	for i, c := range curves {
		if next := index + 1; next < len(metrics) && (metrics[next].drawn == besidePrevious || metrics[next].drawn == rival) {
			beside := chart.Series{Name: t.seriesName(metrics[next], c), Colour: i + 1, Style: chart.Dashed}
			if metrics[next].drawn == rival {
				beside.Style = chart.Dotted
			}
			beside.Points = c.points(next, beside.Style == chart.Dotted && t.plan.Axes[0].Name == "snr")
			series = append(series, beside)
		}
		for _, r := range c.rows {
			if r.clips || t.figures(r)[index].missing > 0 {
				marked.Points = append(marked.Points, chart.Point{X: r.x, Y: r.measured[index].Value})
			}
		}
	}
	if len(marked.Points) > 0 {
		series = append(series, marked)
	}
	return series
}

// points returns a metric along the curve. A waterfall ends at the first of its last zeros,
// since the rest would only crowd the other curves.
func (c curve) points(index int, waterfall bool) (points []chart.Point) {
	for _, r := range c.rows {
		y := r.measured[index]
		if math.IsNaN(y.Low) {
			y.Low, y.High = y.Value, y.Value
		}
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
	if first, last := rows[0], rows[len(rows)-1]; t.plan.Axes[0].Name == "snr" && !t.plan.Experiment.ofNetworks {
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
	first := t.plan.Axes[0]
	axis := chart.Axis{Label: first.Name, Names: categories(t.points)}
	if parameter, err := t.plan.Experiment.find(first.Name, &Setup{}); err == nil && !first.Own {
		axis.Label = cmp.Or(parameter.Label, axis.Label)
	}
	if axis.Names == nil {
		axis.Ticks = t.geometricValues()
		axis.Log = axis.Ticks != nil
		return axis
	}
	// Values such as poisson:5ms would overlap, so the word that they share goes into the label.
	word := wordBeforeColon().FindString(axis.Names[0])
	if word != "" && !slices.ContainsFunc(axis.Names, func(name string) bool { return !strings.HasPrefix(name, word) }) {
		axis.Label += " " + strings.TrimSuffix(word, ":")
		for i, name := range axis.Names {
			axis.Names[i] = name[len(word):]
		}
	}
	return axis
}

// geometricValues returns the first axis's values if each is at least twice the last, as in 2,4,8,16
// or 0.001,0.01,0.1,1. On a linear scale most of them would crowd at one end.
func (t *Table) geometricValues() []float64 {
	var values []float64
	for _, pt := range t.points {
		values = append(values, pt.x)
	}
	slices.Sort(values)
	if values = slices.Compact(values); len(values) < 4 || values[0] <= 0 || t.plan.Axes[0].Name == "snr" {
		return nil
	}
	for i, value := range values[1:] {
		if value < 2*values[i] {
			return nil
		}
	}
	return values
}

// spread returns a metric's largest value over its smallest, or NaN if it has none.
func (t *Table) spread(index int) float64 {
	least, most := math.Inf(1), math.Inf(-1)
	for _, r := range t.rows {
		if y := r.measured[index].Value; y > 0 {
			least, most = min(least, y), max(most, y)
		}
	}
	return most / least
}

// yAxis ends a logarithmic scale below the least that the trials can show.
func (t *Table) yAxis(index int) chart.Axis {
	metrics := t.plan.Experiment.metrics
	m := metrics[index]
	if !m.log {
		wide := m.time && t.spread(index) > 30
		return chart.Axis{Label: m.label, FromZero: !wide, Log: wide}
	}
	least, most := 1.0, 0.0
	for _, r := range t.rows {
		for i, y := range r.measured {
			if (i == index || i == index+1 && metrics[i].drawn == rival) && !math.IsNaN(y.Value) {
				least, most = min(least, cmp.Or(y.Value, y.High/4)), max(most, y.High)
			}
		}
	}
	most = cmp.Or(most, 1)
	bottom := math.Pow(10, math.Ceil(math.Log10(least))-1)
	return chart.Axis{Label: m.label, Log: true, Min: bottom, Max: math.Pow(10, math.Ceil(math.Log10(most)))}
}
