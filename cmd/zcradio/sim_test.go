package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/sdr"
)

func TestSlotsOfARecordedSimulationAreTheChannelsOwn(t *testing.T) {
	if testing.Short() {
		t.Skip("too many samples for -short")
	}
	recording := filepath.Join(t.TempDir(), "air_20Msps.cs8")
	command := func(line ...string) *bytes.Buffer {
		var out bytes.Buffer
		if code := run(t.Context(), line, nil, &out, os.Stderr); code != exitDone {
			t.Fatalf("%v: exit code %d", line, code)
		}
		return &out
	}
	command("sim", "--stations", "10", "--slots", "12", "--snr", "12", "--duration", "150ms", "--record", recording)

	var got strings.Builder
	for decoder := json.NewDecoder(command("slots", recording, "--json")); decoder.More(); {
		var slot struct {
			Kind  string
			Count int
		}
		if err := decoder.Decode(&slot); err != nil {
			t.Fatal(err)
		}
		got.WriteString(strings.Repeat(slot.Kind[:1], slot.Count))
	}

	var truth strings.Builder
	letters := map[sim.SlotKind]string{sim.Idle: "i", sim.Acked: "a", sim.Unacked: "u", sim.Collided: "u"}
	config := sim.Defaults()
	config.Stations, config.ZC.Slots = sim.Star(10, sim.StationSpec{Traffic: sim.Saturated()}), 12
	config.Channel.SNR, config.Duration = 12, 150*time.Millisecond
	config.Observer.Slot = func(slot sim.Slot) {
		truth.WriteString(strings.Repeat(letters[slot.Kind], slot.Count))
	}
	config.Observer.Samples = func(sdr.Block) {} // the same radios, and so the same noise
	if _, err := sim.Run(t.Context(), config); err != nil {
		t.Fatal(err)
	}
	// Before the first energy there is no grid to count on, and the recording cuts the last slot short.
	want, counted := strings.TrimLeft(truth.String(), "i"), strings.TrimLeft(got.String(), "i")
	if !strings.HasPrefix(counted, want) || len(counted) > len(want)+12 || !strings.Contains(want, "u") || len(want) < 70 {
		t.Errorf("counted %s\n   true %s", counted, want)
	}
}
