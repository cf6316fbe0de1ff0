package sweep

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"text/tabwriter"

	"github.com/zcradio/zcradio/internal/experiment/shard"
	"github.com/zcradio/zcradio/internal/experiment/stats"
)

// Table is a finished sweep: a row for each point.
type Table struct {
	// Warnings is what must be said beside the figures.
	Warnings []string

	plan   Plan
	points []point
	rows   []row
	// caption is worked out once, for all the plots.
	caption func() []string
}

type row struct {
	point
	// measured is in the order of the experiment's metrics. An undefined figure is NaN.
	measured []stats.Interval
	// defined counts the jobs that define each metric, and crossings are those of the row's curve.
	defined   []int
	crossings []crossing
	// clips tells that a real receiver clipped in one of the jobs.
	clips bool
}

// withMetricsOf leaves out the metrics that no point has.
func (p Plan) withMetricsOf(points []point) Plan {
	experiment := *p.Experiment
	experiment.metrics = slices.DeleteFunc(slices.Clone(experiment.metrics), func(m metric) bool {
		return m.only != nil && !slices.ContainsFunc(points, func(pt point) bool { return m.only(pt.setup) })
	})
	p.Experiment = &experiment
	return p
}

func (p Plan) tabulate(points []point, outcomes []outcome) *Table {
	p = p.withMetricsOf(points)
	outcomesAt := func(i int) []outcome { return outcomes[i*p.jobsPerPoint():][:p.jobsPerPoint()] }
	table := &Table{plan: p, points: points, caption: sync.OnceValue(func() []string { return p.caption(points) })}
	for i, pt := range points {
		r := row{point: pt, clips: slices.ContainsFunc(outcomesAt(i), outcome.clips)}
		for _, m := range p.Experiment.metrics {
			jobs := m.tallies(pt.setup, outcomesAt(i))
			r.measured, r.defined = append(r.measured, m.estimate(jobs)), append(r.defined, len(jobs))
		}
		table.rows = append(table.rows, r)
	}
	table.findCrossings()
	table.Warnings = gather(points, func(i int) (warnings []warning) {
		if p.Experiment.ofNetworks {
			return append(points[i].setup.Network.missingFigures(outcomesAt(i)), warningsOfRuns(outcomesAt(i))...)
		}
		for _, o := range outcomesAt(i) {
			warnings = append(warnings, o.Warnings...)
		}
		return warnings
	})
	return table
}

// tallies returns the metric of each job that defines it.
func (m metric) tallies(setup Setup, outcomes []outcome) (jobs []tally) {
	if m.needsSchedule && !setup.Network.built.Converges() {
		return nil
	}
	for _, o := range outcomes {
		if t := m.of(o); t.Of > 0 || !m.sparse && !m.perRun {
			jobs = append(jobs, t)
		}
	}
	return jobs
}

// estimate is NaN for no jobs, and so are the ends of the interval for the mean of one.
func (m metric) estimate(jobs []tally) stats.Interval {
	var hits, trials int64
	var means []float64
	for _, t := range jobs {
		hits, trials, means = hits+int64(t.Sum), trials+t.Of, append(means, t.Sum/float64(max(t.Of, 1)))
	}
	mean := stats.Mean(means)
	if !m.signed {
		mean.Low = max(mean.Low, 0)
	}
	if m.share || m.atMostOne {
		mean.High = min(mean.High, 1)
	}
	if !m.share || len(jobs) == 0 {
		if len(jobs) == 1 {
			mean.Low, mean.High = math.NaN(), math.NaN()
		}
		return mean
	}
	share := stats.Proportion(hits, trials)
	if m.correlated {
		// Wilson's interval takes the trials to be independent. That of the batch means does not.
		share.Low, share.High = min(share.Low, mean.Low), max(share.High, mean.High)
	}
	return share
}

// figure is a measure with its interval, under the name of its column.
type figure struct {
	name string
	stats.Interval
	// missing counts the runs that do not define it, where others do.
	missing int
	// ofCurve marks what is the same in all rows of a curve.
	ofCurve bool
}

// figures returns a row's metrics in their order, and then its crossings.
func (t *Table) figures(r row) (figures []figure) {
	var crossings []figure
	for i, m := range t.plan.Experiment.metrics {
		f := figure{name: m.name, Interval: r.measured[i]}
		if m.perRun && r.defined[i] > 0 {
			f.missing = t.plan.Trials - r.defined[i]
		}
		if figures = append(figures, f); t.hasCrossing(m) {
			crossings = append(crossings, figure{name: m.crossing, Interval: r.crossings[i].Interval, ofCurve: true})
		}
	}
	return append(figures, crossings...)
}

// Estimate is a measure at one point, and the number of jobs that define it.
type Estimate struct {
	stats.Interval
	Jobs int
}

// Rows yields each point's value on each axis, and its measures by name.
func (t *Table) Rows(yield func(values []string, measures map[string]Estimate) bool) {
	for _, r := range t.rows {
		measures := map[string]Estimate{}
		for i, m := range t.plan.Experiment.metrics {
			measures[m.name] = Estimate{r.measured[i], r.defined[i]}
		}
		if !yield(r.texts(), measures) {
			return
		}
	}
}

func (r row) texts() (texts []string) {
	for _, s := range r.values {
		texts = append(texts, s.text)
	}
	return texts
}

// records returns the table with its heading, as the CSV file holds it: the axes, the trials,
// the measures, and then the seed and all other settings.
func (t *Table) records() [][]string {
	records, metrics := [][]string{nil}, t.plan.Experiment.metrics
	for _, r := range t.rows {
		var heading, record []string
		add := func(name, cell string) { heading, record = append(heading, name), append(record, cell) }
		for _, s := range r.values {
			add(s.column(), s.text)
		}
		add(t.plan.Experiment.Trials, strconv.Itoa(t.plan.Trials))
		for i, f := range t.figures(r) {
			add(f.name, fourDigits(f.Value))
			add(f.name+"_low", fourDigits(f.Low))
			add(f.name+"_high", fourDigits(f.High))
			switch {
			case f.ofCurve:
			case metrics[i].ideal != nil:
				add(f.name+"_ideal", fourDigits(metrics[i].ideal(r.setup)))
			case metrics[i].perRun:
				add(f.name+"_runs", strconv.Itoa(r.defined[i]))
			}
		}
		add("seed", strconv.FormatUint(t.plan.Seed, 10))
		for _, s := range t.plan.unvaried(r.point) {
			add(s.column(), s.text)
		}
		records = append(records, record)
		records[0] = heading
	}
	return records
}

func fourDigits(x float64) string {
	switch {
	case math.IsNaN(x):
		return ""
	case math.Abs(x) < 1e-99:
		return "0"
	}
	return strconv.FormatFloat(x, 'g', 4, 64)
}

// Save writes results.csv and each metric's plot into dir, and returns the files' names.
func (t *Table) Save(dir string) ([]string, error) {
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(t.records()); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	names := []string{"results.csv"}
	if err := shard.WriteFile(filepath.Join(dir, names[0]), text.Bytes()); err != nil {
		return nil, err
	}
	for i, m := range t.plan.Experiment.metrics {
		if m.drawn != onOwnPlot || len(t.plan.Axes) == 0 {
			continue
		}
		plot := t.plot(i)
		for extension, draw := range map[string]func() ([]byte, error){".png": plot.PNG, ".svg": plot.SVG} {
			picture, err := draw()
			if err == nil {
				err = shard.WriteFile(filepath.Join(dir, m.name+extension), picture)
			}
			if err != nil {
				return nil, err
			}
		}
		names = append(names, m.name+".png")
	}
	return names, nil
}

// WriteText prints the table for a person, with the crossings if it has any.
func (t *Table) WriteText(w io.Writer) error {
	columns, metrics := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0), t.plan.Experiment.metrics
	if len(t.plan.Axes) == 0 {
		for i, m := range metrics {
			fmt.Fprintf(columns, "%s\t%s\n", m.name, t.cell(t.rows[0], i))
		}
		return columns.Flush()
	}
	perBlock := len(metrics)
	if t.plan.Experiment.ofNetworks {
		perBlock = 3 // More would not fit a terminal.
	}
	for first := 0; first < len(metrics); first += perBlock {
		if first > 0 {
			fmt.Fprintln(columns)
		}
		t.writeBlock(columns, first, min(first+perBlock, len(metrics)))
	}
	for _, line := range t.crossingLines() {
		fmt.Fprintln(columns, line)
	}
	return columns.Flush()
}

// writeBlock prints the metrics from first up to end.
func (t *Table) writeBlock(w io.Writer, first, end int) {
	var heading []string
	for _, s := range t.rows[0].values {
		heading = append(heading, s.column())
	}
	for _, m := range t.plan.Experiment.metrics[first:end] {
		if m.showsInterval() {
			m.name += " (95%)"
		}
		heading = append(heading, m.name)
	}
	fmt.Fprintln(w, strings.Join(heading, "\t"))
	for _, r := range t.rows {
		cells := r.texts()
		for i := first; i < end; i++ {
			cells = append(cells, t.cell(r, i))
		}
		fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
}

func (m metric) showsInterval() bool { return m.drawn == onOwnPlot || m.drawn == rival }

func (t *Table) cell(r row, index int) string {
	f := t.figures(r)[index]
	if math.IsNaN(f.Value) {
		return "-"
	}
	cell := threeDigits(f.Value)
	if t.plan.Experiment.metrics[index].showsInterval() && !math.IsNaN(f.Low) {
		cell += fmt.Sprintf(" (%s to %s)", threeDigits(f.Low), threeDigits(f.High))
	}
	if f.missing > 0 {
		cell += fmt.Sprintf(" in %d of %d runs", r.defined[index], t.plan.Trials)
	}
	return cell
}

// threeDigits never rounds up to 1, which for a share would mean all.
func threeDigits(x float64) string {
	if x < 1-1e-9 {
		x = min(x, 0.999)
	}
	return fmt.Sprintf("%.3g", x)
}

// WriteJSON prints an object for each row, with the CSV file's columns as its keys.
func (t *Table) WriteJSON(w io.Writer) error {
	records := t.records()
	for _, record := range records[1:] {
		members := make([]string, len(record))
		for i, cell := range record {
			if cell == "" {
				cell = "null"
			} else if !json.Valid([]byte(cell)) {
				quoted, _ := json.Marshal(cell) // Text always encodes.
				cell = string(quoted)
			}
			members[i] = strconv.Quote(records[0][i]) + ":" + cell
		}
		if _, err := fmt.Fprintf(w, "{%s}\n", strings.Join(members, ",")); err != nil {
			return err
		}
	}
	return nil
}
