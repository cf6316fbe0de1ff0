package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/sim/options"
)

// TestExamples holds each example to what its opening comment says.
func TestExamples(t *testing.T) {
	type result struct {
		Converged     bool
		Collisions    int
		LastCollision float64 `json:"last_collision_s"`
		Stations      []struct {
			Name    string
			Sent    int
			Goodput float64 `json:"goodput_mbps"`
			Asleep  float64 `json:"asleep_s"`
		} `json:"per_station"`
	}
	examples := map[string]struct {
		flags string
		holds func(result) bool
	}{
		"join-and-leave":  {"--engine slot", func(r result) bool { return r.Converged && r.LastCollision < 0.9 }},
		"hidden-stations": {"", func(r result) bool { return r.LastCollision > 4 }},
		"office":          {"", func(r result) bool { return r.Stations[len(r.Stations)-1].Asleep > 10 }},
		"two-networks":    {"--radio duplex --duration 700ms", func(r result) bool { return r.Converged }},
		"near-and-far":    {"--duration 80ms", func(r result) bool { return r.Converged && r.Stations[3].Sent >= r.Stations[1].Sent-3 }},
	}
	files := options.ExampleNames()
	if len(files) != len(examples) {
		t.Fatalf("there are %d examples, and tests for %d", len(files), len(examples))
	}
	for _, file := range files {
		example := examples[file]
		var stdout, stderr bytes.Buffer
		var got result
		args := append([]string{"sim", "--example", file, "--json", "--per-station"}, strings.Fields(example.flags)...)
		if code := run(t.Context(), args, nil, &stdout, &stderr); code != exitDone || json.Unmarshal(stdout.Bytes(), &got) != nil || !example.holds(got) {
			t.Fatalf("%s: exit code %d, %+v\n%s", file, code, got, &stderr)
		}
		for _, station := range got.Stations {
			if (station.Goodput > 0) != !strings.HasSuffix(station.Name, "sink") {
				t.Errorf("%s: %s has %v Mb/s", file, station.Name, station.Goodput)
			}
		}
	}
}

// After go install there is no clone, so no example in the help may name one of its files.
func TestHelpExamplesNeedNoClone(t *testing.T) {
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		for word := range strings.FieldsSeq(cmd.Example) {
			if info, err := os.Stat(filepath.Join("../..", word)); err == nil && !info.IsDir() {
				t.Errorf("the help of %s needs %s", cmd.CommandPath(), word)
			}
		}
		for _, child := range cmd.Commands() {
			visit(child)
		}
	}
	visit(newRootCommand())
}
