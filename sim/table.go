// This file holds what came of a grid.

package sim

import (
	"errors"
	"slices"
	"strings"

	"github.com/zcradio/zcradio/internal/experiment/sweep"
)

// Table is what came of a [Grid]. Its methods show the grid as it ran, whatever is done to its fields.
type Table struct {
	// Rows has one for each point, with the first axis changing fastest.
	Rows []Row
	// Warnings are reasons not to take the figures at face value. They name settings by their flags.
	Warnings []string

	table *sweep.Table
	notes []string
}

// Row is the means over the runs at one point. See [Result] for what each run measures.
type Row struct {
	// Values holds the point's value on each axis, as the table writes it.
	Values []string

	GoodputMbps, Fairness Estimate
	// CollisionsPerSecond leaves out the warm-up.
	CollisionsPerSecond Estimate
	// Converged is the share of the runs that did, with Wilson's interval. The next two are of those runs only.
	Converged, ConvergenceSeconds, SteadyGoodputMbps Estimate
	// These are means of each run's percentile.
	DelayP50Seconds, DelayP90Seconds, DelayP99Seconds Estimate
	// DroppedShare is of the packets offered in the whole run.
	DroppedShare, Starved Estimate
}

// Estimate is a mean with Student's 95% confidence interval.
type Estimate struct {
	Mean, Low, High float64
	// Runs counts those that define the figure. With one there is no interval, and with none no mean.
	Runs int
}

func tableOf(table *sweep.Table, notes sweep.Notes) *Table {
	t := &Table{table: table, Warnings: slices.Concat(notes.Warnings, table.Warnings)}
	if notes.Choices != "" {
		t.notes = append(t.notes, "chose for every MAC alike: "+notes.Choices)
	}
	for _, warning := range t.Warnings {
		t.notes = append(t.notes, "warning: "+warning)
	}
	for values, measures := range table.Rows {
		column := func(name string) Estimate {
			m := measures[name]
			return Estimate{Mean: m.Value, Low: m.Low, High: m.High, Runs: m.Jobs}
		}
		t.Rows = append(t.Rows, Row{
			Values: values, GoodputMbps: column("goodput_mbps"), Fairness: column("fairness"), CollisionsPerSecond: column("collisions_per_s"),
			Converged: column("converged"), ConvergenceSeconds: column("convergence_s"), SteadyGoodputMbps: column("steady_goodput_mbps"),
			DelayP50Seconds: column("delay_p50_s"), DelayP90Seconds: column("delay_p90_s"), DelayP99Seconds: column("delay_p99_s"),
			DroppedShare: column("dropped_share"), Starved: column("starved"),
		})
	}
	return t
}

// String returns the table as "zcradio sweep network" prints it, with what was chosen and the warnings.
func (t *Table) String() string {
	if t == nil || t.table == nil {
		return ""
	}
	var text strings.Builder
	_ = t.table.WriteText(&text) // A builder never fails.
	return text.String() + strings.Join(t.notes, "\n")
}

// Save writes results.csv into a directory, which it makes if need be. If the grid has an axis, it
// also writes a plot of each measure as PNG and SVG, such as goodput_mbps.png.
func (t *Table) Save(dir string) error {
	if t == nil || t.table == nil {
		return errors.New("only a table from Grid.Run can be saved")
	}
	_, err := t.table.Save(dir)
	return err
}
