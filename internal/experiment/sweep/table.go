package sweep

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/zcradio/zcradio/internal/experiment/shard"
	"github.com/zcradio/zcradio/internal/experiment/stats"
	"github.com/zcradio/zcradio/internal/sim"
)

// Table is a finished sweep: a row for each point.
type Table struct {
	// Warnings is what must be said beside the figures.
	Warnings []string

	plan   Plan
	points []point
	rows   []row
}

type row struct {
	point
	// measured is in the order of the experiment's metrics. An undefined figure is NaN.
	measured []stats.Interval
	// clips tells that a real receiver clipped in one of the jobs.
	clips bool
}

func (p Plan) tabulate(points []point, outcomes []outcome) *Table {
	outcomesAt := func(i int) []outcome { return outcomes[i*p.jobsPerPoint():][:p.jobsPerPoint()] }
	experiment := *p.Experiment
	experiment.metrics = slices.DeleteFunc(slices.Clone(experiment.metrics), func(m metric) bool {
		return m.only != nil && !slices.ContainsFunc(points, func(pt point) bool { return m.only(pt.setup) })
	})
	p.Experiment = &experiment
	table := &Table{plan: p, points: points}
	for i, pt := range points {
		r := row{point: pt, clips: slices.ContainsFunc(outcomesAt(i), outcome.clips)}
		for _, m := range p.Experiment.metrics {
			r.measured = append(r.measured, m.estimate(pt.setup, outcomesAt(i)))
		}
		table.rows = append(table.rows, r)
	}
	table.Warnings = gather(points, func(i int) (warnings []warning) {
		for _, o := range outcomesAt(i) {
			warnings = append(warnings, o.Warnings...)
		}
		return warnings
	})
	return table
}

func (m metric) estimate(setup Setup, outcomes []outcome) stats.Interval {
	if m.zcOnly && setup.MAC != sim.ZC {
		return stats.Exact(math.NaN())
	}
	var hits, trials int64
	var jobs []float64
	for _, o := range outcomes {
		t := m.of(o)
		if m.sparse && t.Of == 0 {
			continue
		}
		hits, trials, jobs = hits+int64(t.Sum), trials+t.Of, append(jobs, t.Sum/float64(max(t.Of, 1)))
	}
	mean := stats.Mean(jobs)
	if m.signed || len(jobs) == 0 {
		return mean
	}
	if mean.Low = max(mean.Low, 0); !m.share {
		return mean
	}
	share := stats.Proportion(hits, trials)
	if m.correlated {
		// Wilson's interval takes the trials to be independent. That of the batch means does not.
		share.Low, share.High = min(share.Low, mean.Low), min(max(share.High, mean.High), 1)
	}
	return share
}

// records returns the table with its heading, as the CSV file holds it: the axes, the trials,
// the measures, and then the seed and all other settings.
func (t *Table) records() [][]string {
	records := [][]string{nil}
	for _, r := range t.rows {
		var heading, record []string
		add := func(name, cell string) { heading, record = append(heading, name), append(record, cell) }
		for _, s := range r.values {
			add(s.column(), s.text)
		}
		add(t.plan.Experiment.Trials, strconv.Itoa(t.plan.Trials))
		for i, m := range t.plan.Experiment.metrics {
			y := r.measured[i]
			if !t.hasInterval(m) {
				y.Low, y.High = math.NaN(), math.NaN()
			}
			add(m.name, fourDigits(y.Value))
			add(m.name+"_low", fourDigits(y.Low))
			add(m.name+"_high", fourDigits(y.High))
			if m.ideal != nil {
				add(m.name+"_ideal", fourDigits(m.ideal(r.setup)))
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

// hasInterval is false for the mean of a single job.
func (t *Table) hasInterval(m metric) bool { return m.share || t.plan.jobsPerPoint() > 1 }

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
	names := []string{"results.csv"}
	if err := shard.WriteFile(filepath.Join(dir, names[0]), text.Bytes()); err != nil {
		return nil, err
	}
	for i, m := range t.plan.Experiment.metrics {
		if m.drawn != onOwnPlot {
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

// WriteText prints the table for a person, with the sensitivities if it has any.
func (t *Table) WriteText(w io.Writer) error {
	columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	var heading []string
	for _, s := range t.rows[0].values {
		heading = append(heading, s.column())
	}
	for _, m := range t.plan.Experiment.metrics {
		if m.drawn == onOwnPlot {
			m.name += " (95%)"
		}
		heading = append(heading, m.name)
	}
	fmt.Fprintln(columns, strings.Join(heading, "\t"))
	for _, r := range t.rows {
		var cells []string
		for _, s := range r.values {
			cells = append(cells, s.text)
		}
		for i, y := range r.measured {
			cell := fmt.Sprintf("%.3g", y.Value)
			if math.IsNaN(y.Value) {
				cell = "-"
			} else if m := t.plan.Experiment.metrics[i]; t.hasInterval(m) && m.drawn == onOwnPlot {
				cell += fmt.Sprintf(" (%.3g to %.3g)", y.Low, y.High)
			}
			cells = append(cells, cell)
		}
		fmt.Fprintln(columns, strings.Join(cells, "\t"))
	}
	for _, line := range t.sensitivities() {
		fmt.Fprintln(columns, line)
	}
	return columns.Flush()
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
				cell = strconv.Quote(cell)
			}
			members[i] = strconv.Quote(records[0][i]) + ":" + cell
		}
		if _, err := fmt.Fprintf(w, "{%s}\n", strings.Join(members, ",")); err != nil {
			return err
		}
	}
	return nil
}
