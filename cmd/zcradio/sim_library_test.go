package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/sim"
)

func printedBy(t *testing.T, line string, more ...string) []byte {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if code := run(t.Context(), append(strings.Fields(line), more...), nil, &stdout, &stderr); code != exitDone {
		t.Fatalf("%s: exit code %d\n%s", line, code, &stderr)
	}
	return stdout.Bytes()
}

func TestAGridWritesTheFilesOfSweepNetwork(t *testing.T) {
	t.Parallel()
	library, command := t.TempDir(), t.TempDir()
	table, err := sim.Grid{
		Config: sim.Config{Engine: sim.SlotEngine, Seed: 1, Duration: time.Second, Flags: map[string]string{"p1": "0.001"}},
		Axes:   []sim.Axis{sim.Vary("stations", 2, 5), sim.VaryMAC(sim.ZC(), sim.DCF())},
	}.Run(t.Context())
	if err != nil || table.Save(library) != nil {
		t.Fatal(err)
	}
	text := printedBy(t, "sweep network --engine slot --duration 1s --p1 0.001 --vary stations=2,5 --vary mac=zc,dcf --out", command)
	if !strings.HasPrefix(table.String(), string(text)) {
		t.Errorf("the command prints\n%s\nand the library\n%v", text, table)
	}
	files, _ := os.ReadDir(library)
	for _, file := range files {
		ours, _ := os.ReadFile(filepath.Join(library, file.Name()))
		if theirs, err := os.ReadFile(filepath.Join(command, file.Name())); err != nil || !bytes.Equal(ours, theirs) {
			t.Errorf("%s differs: %v", file.Name(), err)
		}
	}
	if len(files) != 1+2*11 {
		t.Errorf("the library wrote %v", files)
	}
}

func TestRunsAreThoseOfSimAndOfTheLibrary(t *testing.T) {
	t.Parallel()
	const line = "sim --engine slot --mac dcf --connectivity 0.7 --json --seed "
	figures := func(line string) (f struct {
		Goodput float64 `json:"goodput_mbps"`
		High    float64 `json:"goodput_mbps_high"`
	}) {
		if err := json.Unmarshal(printedBy(t, line), &f); err != nil {
			t.Fatal(err)
		}
		return f
	}
	var goodputs [2]float64
	for i := range goodputs {
		r, err := sim.Run(t.Context(), sim.Config{Engine: sim.SlotEngine, MAC: sim.DCF(), Seed: uint64(i), Flags: map[string]string{"connectivity": "0.7"}})
		if goodputs[i] = figures(fmt.Sprint(line, i)).Goodput; err != nil || r.GoodputMbps != goodputs[i] {
			t.Errorf("seed %d: sim has %v Mb/s, and the library %v: %v", i, goodputs[i], r.GoodputMbps, err)
		}
	}
	// Student's t for one degree of freedom is 12.706.
	mean, margin := (goodputs[0]+goodputs[1])/2, 12.706*math.Abs(goodputs[0]-goodputs[1])/2
	if got := figures(line + "0 --runs 2"); margin == 0 || math.Abs(got.Goodput/mean-1) > 1e-3 || math.Abs(got.High/(mean+margin)-1) > 1e-3 {
		t.Errorf("runs of %v Mb/s give %+v", goodputs, got)
	}
}
