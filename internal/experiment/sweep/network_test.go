package sweep

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/zcradio/zcradio/internal/experiment/shard"
	"github.com/zcradio/zcradio/internal/sim"
)

// The slot engine stands in for the sample engine, which would take a minute.
func TestDefaultsCompareTheMACsFairly(t *testing.T) {
	points, err := plan(t, Network, 1, "mac=zc,dcf,tdma", "stations=2,8,32").points()
	if err != nil {
		t.Fatal(err)
	}
	run := func(pt point, seed uint64, untilConverged bool) sim.Result {
		config := pt.setup.network(seed)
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
			if r := run(macs[0], seed, true); !r.Converged || r.Convergence > macs[0].setup.Warmup {
				t.Errorf("%s: seed %d converges after %v, and the warm-up is %v", describe(macs[0]), seed, r.Convergence, macs[0].setup.Warmup)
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
	p.Setup.Bytes = 1000
	if _, notes, err := p.Prepare(dir); err != nil || notes.Choices != "" || !strings.Contains(fmt.Sprint(notes.Warnings), "begun with --slots 16 --duration 500ms --warmup 0,") {
		t.Errorf("notes %q, error %v", notes, err)
	}
	records := runAll(t, p, dir).records()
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
	p.Setup.Warmup = 1e8
	p, _, _ = p.Prepare(dir)
	if _, _, err := p.Run(t.Context(), dir, shard.Part{}, nil); !strings.Contains(fmt.Sprint(err), "belongs to another run") {
		t.Errorf("another warm-up in the same directory gave %v", err)
	}
}
