package sweep

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/zcradio/zcradio/internal/experiment/shard"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/options"
)

// The slot engine stands in for the sample engine, which would take a minute.
func TestDefaultsCompareTheMACsFairly(t *testing.T) {
	points, err := plan(t, Network, 1, "mac=zc,dcf,tdma", "stations=2,8,32").points()
	if err != nil {
		t.Fatal(err)
	}
	run := func(pt point, seed uint64, untilConverged bool) sim.Result {
		config, err := pt.setup.network(seed)
		if err != nil {
			t.Fatal(err)
		}
		config.Engine, config.StopWhenConverged = sim.SlotEngine, untilConverged
		result, err := sim.Run(t.Context(), config)
		if err != nil {
			t.Fatal(err)
		}
		return result
	}
	for macs := range slices.Chunk(points, 3) {
		zc, dcf, tdma := run(macs[0], 1, false).GoodputMbps, run(macs[1], 1, false).GoodputMbps, run(macs[2], 1, false).GoodputMbps
		if limit := airtimeGoodput(macs[0].setup); min(zc, tdma) < 0.995*limit || dcf > zc {
			t.Errorf("%s: ZC has %.2f, DCF %.2f and TDMA %.2f of %.2f Mb/s", describe(macs[0]), zc, dcf, tdma, limit)
		}
		for seed := range uint64(50) {
			if r := run(macs[0], seed, true); !r.Converged || r.Convergence > macs[0].setup.Network.built.Warmup {
				t.Errorf("%s: seed %d converges after %v, and the warm-up is %v", describe(macs[0]), seed, r.Convergence, macs[0].setup.Network.built.Warmup)
			}
		}
	}
}

// The fixtures are from "sweep network --vary stations=1,2 --vary mac=zc,dcf --bytes 1000 --runs 1"
// at a time when the defaults were 16 slots, 500 ms and no warm-up.
func TestAVersion1NetworkJournalKeepsItsSettings(t *testing.T) {
	read := func(path string) string {
		content, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return string(content)
	}
	dir, fixture := t.TempDir(), read("testdata/network-version-1.jsonl")
	journal := filepath.Join(dir, "journal-1-of-1.jsonl")
	if err := os.WriteFile(journal, []byte(fixture), 0o600); err != nil {
		t.Fatal(err)
	}
	p := plan(t, Network, 1, "stations=1,2", "mac=zc,dcf")
	fix(t, &p, "bytes=1000")
	if _, notes, err := p.Prepare(dir); err != nil || notes.Choices != "" || !strings.Contains(fmt.Sprint(notes.Warnings), "begun with --slots 16 --duration 500ms --warmup 0,") {
		t.Errorf("notes %q, error %v", notes, err)
	}
	table := runAll(t, p, dir)
	if got := column(t, table, "fairness") + column(t, table, "fairness_runs"); got != "- - - -0 0 0 0" || !strings.Contains(fmt.Sprint(table.Warnings), "1 of 1 runs are from a release that measured only") {
		t.Errorf("what the journal lacks is shown as %q, with the warnings %q", got, table.Warnings)
	}
	records := table.records()
	for i, want := range strings.Fields(read("testdata/network-version-1.csv")) {
		if records[i][1] == "dcf" { // It no longer claims to converge.
			want = strings.Join(strings.Split(want, ",")[:10], ",") + ",,,"
		}
		if got := strings.Join(records[i], ","); !strings.HasPrefix(got, want+",") {
			t.Errorf("got %s, want %s first", got, want)
		}
	}
	if read(journal) != fixture {
		t.Error("the journal has changed")
	}
	p.Trials = 2
	p.Axes[0].Values = []string{"1"}
	if table := runAll(t, p, dir); column(t, table, "fairness_runs") != "1 1" || table.cell(table.rows[0], 5) != "1 in 1 of 2 runs" {
		t.Errorf("a run that was added gives %v", table.records())
	}
	fix(t, &p, "warmup=100ms")
	p, _, _ = p.Prepare(dir)
	if _, _, err := p.Run(t.Context(), dir, shard.Part{}, nil); !strings.Contains(fmt.Sprint(err), "belongs to another run") {
		t.Errorf("another warm-up in the same directory gave %v", err)
	}
}

// fix sets a plan's parameters, as in "bytes=100 mac=dcf".
func fix(t *testing.T, p *Plan, settings string) {
	t.Helper()
	for word := range strings.FieldsSeq(settings) {
		name, value, _ := strings.Cut(word, "=")
		if _, err := p.set(&p.Setup, Axis{Name: name}, value); err != nil {
			t.Fatal(err)
		}
	}
}

// column returns a column of the CSV file, with a dash for an empty cell.
func column(t *testing.T, table *Table, name string) string {
	t.Helper()
	records := table.records()
	index := slices.Index(records[0], name)
	if index < 0 {
		t.Fatalf("there is no %s in %v", name, records[0])
	}
	var cells []string
	for _, record := range records[1:] {
		cells = append(cells, cmp.Or(record[index], "-"))
	}
	return strings.Join(cells, " ")
}

func TestEveryFlagOfSimCanBeVaried(t *testing.T) {
	for _, parameter := range new(options.Defaults()).Parameters() {
		if found, err := Network.find(parameter.Name, &Setup{}); (err != nil || found.Value == nil) && parameter.Name != "seed" {
			t.Error(parameter.Name, err)
		}
	}
	const base = "engine=slot stations=6 duration=300ms warmup=0s "
	for axis, settings := range map[string]string{
		"traffic=saturated,poisson:50ms": "", "p1=0,0.1": "", "p2=0,0.1": "", "lzc=false,true": "", "rate=11,11+1": "", "join=1@10ms,3@10ms": "",
		"connectivity=1,0.3": "", "frame-loss=0,0.5": "", "downlink=false,true": "", "gap=30us,300us": "", "power-save=0,6": "ap=true traffic=periodic:50ms",
	} {
		p := plan(t, Network, 2, axis)
		fix(t, &p, base+settings)
		if rows := runAll(t, p, "").rows; fmt.Sprint(rows[0].measured) == fmt.Sprint(rows[1].measured) {
			t.Errorf("%s changes nothing", axis)
		}
	}
	for axis, settings := range map[string]string{"lzc=false,true": "mac=dcf", "ppm=0,10": "", "delay-spread=0s,50ns": ""} {
		p := plan(t, Network, 1, axis)
		fix(t, &p, base+settings)
		if _, _, err := p.Prepare(""); !strings.Contains(fmt.Sprint(err), "would change nothing") {
			t.Errorf("%s with %q gives %v", axis, settings, err)
		}
	}
}

func TestMeansAreOfTheRunsThatDefineThem(t *testing.T) {
	p := plan(t, Network, 4, "stations=2,3,4")
	points, err := p.points()
	if err != nil {
		t.Fatal(err)
	}
	var runs []outcome
	for _, seconds := range []float64{11, 12, 13, 0, 5, 0, 0, 0, 0, 0, 0, 0} {
		o := outcome{networkOutcome: networkOutcome{Convergence: valueIf(seconds > 0, seconds), Starved: tally{0, 1}}}
		o.Converged.count(seconds > 0)
		runs = append(runs, o)
	}
	p.Requirements = []Requirement{{text: "bound", column: "convergence_s", upper: true, bound: 100}}
	table := p.tabulate(points, runs)
	// Student's t for two degrees of freedom is 4.303.
	for name, want := range map[string]string{
		"converged": "0.75 0.25 0", "convergence_s": "12 5 -", "convergence_s_low": "9.516 - -", "convergence_s_high": "14.48 - -", "convergence_s_runs": "3 1 0",
	} {
		if got := column(t, table, name); got != want {
			t.Errorf("%s is %s, want %s", name, got, want)
		}
	}
	if got := table.cell(table.rows[0], 3); got != "12 (9.52 to 14.5) in 3 of 4 runs" || !strings.Contains(fmt.Sprint(table.Warnings), "1 of 4 runs did not converge") {
		t.Errorf("the text is %q, with the warnings %q", got, table.Warnings)
	}
	if marks := table.besides(3); len(marks) != 1 || len(marks[0].Points) != 2 {
		t.Errorf("the plot marks %+v", marks)
	}
	if _, err := table.Verdicts(); !strings.Contains(fmt.Sprint(err), "at 3 of 3 points, first at stations=2, where 1 of 4 runs do not define it") {
		t.Errorf("a bound on it gives %v", err)
	}
}

func TestTheTableShowsWhatAScenarioOrARadioChose(t *testing.T) {
	p := plan(t, Network, 1, "example=office,hidden-stations")
	fix(t, &p, "duration=100ms")
	table := runAll(t, p, "")
	for name, want := range map[string]string{"engine": "slot slot", "stations": "- -", "traffic": "- -", "duration_s": "0.1 0.1", "goodput_mbps_ideal": "- -"} {
		if got := column(t, table, name); got != want {
			t.Errorf("%s is %s, want %s", name, got, want)
		}
	}
	p = plan(t, Network, 1, "timing=standard,hackrf")
	fix(t, &p, "engine=slot stations=2")
	if table = runAll(t, p, ""); column(t, table, "keep_slot") != "false true" || column(t, table, "gap_us") != "30 78000" || column(t, table, "converged") != "1 1" {
		t.Errorf("got %v", table.records())
	}
}

func TestTDMAHasNoEmptySlotOrIsSaidTo(t *testing.T) {
	for settings, empty := range map[string]bool{"ap=true downlink=true": false, "downlink=true hub-slots=3": false, "ap=true": true} {
		p := plan(t, Network, 1, "mac=zc,tdma")
		fix(t, &p, "engine=slot stations=3 duration=1s "+settings)
		_, notes, _ := p.Prepare("")
		rows := runAll(t, p, "").rows
		behind := rows[1].measured[0].Value < 0.97*rows[0].measured[0].Value
		if behind != empty || strings.Contains(fmt.Sprint(notes.Warnings), "TDMA leaves 1 of 4 slots empty") != empty || rows[0].measured[2].Value != 1 {
			t.Errorf("%s: ZC has %v and TDMA %v, with the warnings %q", settings, rows[0].measured[:3], rows[1].measured[0], notes.Warnings)
		}
	}
}
