package sweep

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/zcradio/zcradio/internal/experiment/shard"
	"github.com/zcradio/zcradio/internal/experiment/stats"
)

// Table is a finished sweep: a row for each point.
type Table struct {
	plan Plan
	rows []row
}

type row struct {
	point
	// measured is in the order of the experiment's metrics.
	measured []stats.Interval
}

func (p Plan) tabulate(points []point, outcomes []outcome) *Table {
	table := &Table{plan: p}
	for i, pt := range points {
		r := row{point: pt}
		for _, m := range p.Experiment.metrics {
			r.measured = append(r.measured, m.estimate(outcomes[i*p.jobsPerPoint():][:p.jobsPerPoint()]))
		}
		table.rows = append(table.rows, r)
	}
	return table
}

func (m metric) estimate(outcomes []outcome) stats.Interval {
	var hits, trials int64
	var runs []float64
	for _, o := range outcomes {
		t := o[m.name]
		hits, trials, runs = hits+int64(t.Sum), trials+t.Of, append(runs, t.Sum)
	}
	if m.share {
		return stats.Proportion(hits, trials)
	}
	mean := stats.Mean(runs)
	mean.Low = max(mean.Low, 0)
	return mean
}

// records returns the table with its heading, as the CSV file holds it.
func (t *Table) records() [][]string {
	var heading []string
	for _, axis := range t.plan.Axes {
		heading = append(heading, t.plan.column(axis))
	}
	heading = append(heading, t.plan.Experiment.Trials)
	for _, m := range t.plan.Experiment.metrics {
		if heading = append(heading, m.name, m.name+"_low", m.name+"_high"); m.ideal != nil {
			heading = append(heading, m.name+"_ideal")
		}
	}
	records := [][]string{heading}
	for _, r := range t.rows {
		record := append(append([]string{}, r.values...), strconv.Itoa(t.plan.Trials))
		for i, m := range t.plan.Experiment.metrics {
			low, high := "", ""
			if t.hasInterval(m) {
				low, high = fourDigits(r.measured[i].Low), fourDigits(r.measured[i].High)
			}
			if record = append(record, fourDigits(r.measured[i].Value), low, high); m.ideal != nil {
				record = append(record, fourDigits(m.ideal(r.setup)))
			}
		}
		records = append(records, record)
	}
	return records
}

// hasInterval is false for the mean of a single run.
func (t *Table) hasInterval(m metric) bool { return m.share || t.plan.Trials > 1 }

// column names an axis with its unit, as in delay_spread_ns.
func (p Plan) column(axis Axis) string {
	suffixes := map[string]string{
		"dB": "_db", "dBFS": "_dbfs", "kHz": "_khz", "MHz": "_mhz", "ns": "_ns", "s": "_s",
		"degrees": "_deg", "Msps": "_msps", "Mb/s": "_mbps",
	}
	return strings.ReplaceAll(axis.Name, "-", "_") + suffixes[p.unit(axis)]
}

// label names an axis for a plot. It is empty if the values are not numbers.
func (p Plan) label(axis Axis) string {
	parameter, _ := p.Experiment.find(axis.Name, &Setup{}) // The plan is valid.
	return parameter.Label
}

func (p Plan) unit(axis Axis) string {
	_, unit, _ := strings.Cut(p.label(axis), "(")
	return strings.TrimSuffix(unit, ")")
}

func fourDigits(x float64) string {
	if x < 1e-99 {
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
	for _, axis := range t.plan.Axes {
		heading = append(heading, t.plan.column(axis))
	}
	for _, m := range t.plan.Experiment.metrics {
		heading = append(heading, m.name+" (95%)")
	}
	fmt.Fprintln(columns, strings.Join(heading, "\t"))
	for _, r := range t.rows {
		cells := append([]string{}, r.values...)
		for i, y := range r.measured {
			cell := fmt.Sprintf("%.3g", y.Value)
			if t.hasInterval(t.plan.Experiment.metrics[i]) {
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
