package main

import (
	"bytes"
	"encoding/json"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/sim/options"
)

type slotLine struct {
	Kind       string  `json:"kind"`
	Sample     float64 `json:"sample"`
	DurationUS float64 `json:"duration_us"`
	Count      int     `json:"count"`
}

func outputOf(t *testing.T, args ...string) []byte {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if code := run(t.Context(), args, strings.NewReader(""), &stdout, &stderr); code != exitDone {
		t.Fatalf("%v: exit code %d: %s", args, code, &stderr)
	}
	return stdout.Bytes()
}

// trueSlots runs the network that sim's flags describe, and returns what the channel knows.
func trueSlots(t *testing.T, args []string) (slots []sim.Slot) {
	t.Helper()
	network := options.Defaults()
	flags := pflag.NewFlagSet("sim", pflag.ContinueOnError)
	impair.Bind(flags, network.Parameters())
	if err := flags.Parse(args); err != nil {
		t.Fatal(err)
	}
	config, err := network.Build()
	if err != nil {
		t.Fatal(err)
	}
	config.Observer.Slot = func(slot sim.Slot) {
		if last := len(slots) - 1; last >= 0 && slot.Kind == sim.Idle && slots[last].Kind == sim.Idle {
			slots[last].End, slots[last].Count = slot.End, slots[last].Count+slot.Count
		} else {
			slots = append(slots, slot)
		}
	}
	if _, err := sim.Run(t.Context(), config); err != nil {
		t.Fatal(err)
	}
	return slots
}

func TestSlotsOfARecordingAreTheChannelsTruth(t *testing.T) {
	cases := map[string]string{
		"a_20Msps.cs8":  "--stations 8 --slots 8 --seed 1 --bytes 600",
		"b_20Msps.cs8":  "--stations 4 --slots 16 --seed 2 --snr 9 --delay-spread 100ns --dc 0.2 --dc-drift 0.1 --bytes 900",
		"c_20Msps.cf32": "--stations 5 --slots 5 --seed 3 --snr 60 --bytes 200 --broadcasters 1",
		"d_44Msps.cs16": "--stations 3 --slots 3 --seed 4 --sample-rate 44M --ack-rate 11 --short-preamble --bytes 300",
	}
	duration := 60 * time.Millisecond
	if testing.Short() {
		duration = 12 * time.Millisecond
	}
	for name, flags := range cases {
		t.Run(flags, func(t *testing.T) {
			file, args := filepath.Join(t.TempDir(), name), append(strings.Fields(flags), "--duration", duration.String())
			outputOf(t, slices.Concat([]string{"sim", "--record", file}, args)...)
			lines := slices.Collect(bytes.Lines(outputOf(t, "slots", file, "--json")))
			truth := trueSlots(t, args)
			// The truth is settled a little late, so it lacks the file's last few slots.
			if len(truth) < 6 || len(lines) < len(truth) || truth[len(truth)-1].End < duration-3*time.Millisecond {
				t.Fatalf("%d slots, where the channel knows of %d", len(lines), len(truth))
			}
			samplesPerMicrosecond := map[bool]float64{false: 20, true: 44}[strings.Contains(name, "44M")]
			for i, want := range truth[:len(truth)-1] {
				var got slotLine
				if err := json.Unmarshal(lines[i], &got); err != nil {
					t.Fatal(err)
				}
				start := got.Sample / samplesPerMicrosecond
				if i == 0 { // Nothing anchors the first run: stations count it from a gap after the start.
					want.Start, want.Count = 0, got.Count
				}
				if got.Kind != strings.Replace(want.Kind.String(), "collided", "unacked", 1) || got.Count != want.Count ||
					math.Abs(start-want.Start.Seconds()*1e6) > 4 || math.Abs(start+got.DurationUS-want.End.Seconds()*1e6) > 4 {
					t.Fatalf("slot %d is %+v, and truly %+v", i, got, want)
				}
			}
		})
	}
}
