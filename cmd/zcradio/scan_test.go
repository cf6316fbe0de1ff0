//go:build linux

package main

import (
	"math"
	"testing"

	"github.com/zcradio/zcradio/internal/stream/scan"
	"github.com/zcradio/zcradio/internal/testkit/standin"
)

func TestScanFindsTheBusyChannelAndItsNetworkWithoutTransmitting(t *testing.T) {
	t.Parallel()
	bench := standin.New(t, standin.Options{Radios: 2})
	// These beacons announce channel 1, and are sent on channel 11 by way of a file.
	recording := t.TempDir() + "/beacons_20Msps.cs8"
	succeed(t, nil, "tx --beacon café --channel 1 --rate 1 --gap 2ms --repeat 40", recording)
	var busy, length float64
	for _, frame := range printed[struct {
		Time float64 `json:"time_s"`
		PSDU string  `json:"psdu"`
	}](startOnBench(t, bench, "zcradio rx --json", recording).exits(exitDone)) {
		airtime := 192e-6 + 4e-6*float64(len(frame.PSDU))
		busy, length = busy+airtime, frame.Time+airtime
	}
	sender := startOnBench(t, bench, "hackrf_transfer -R -s 20000000 -f 2462000000 -d "+standin.Serial(1), "-t", recording)
	sender.waitForMode(bench.Radio(1), standin.Transmitting)

	channels := printed[scan.Channel](startOnBench(t, bench, "zcradio scan hackrf:a001 --channels 11,1-2 --dwell 100ms --json").exits(exitDone))
	if len(channels) != 3 {
		t.Fatalf("got %+v", channels)
	}
	for i, want := range []float64{0, 0, busy / length} {
		if c := channels[i]; math.Abs(c.Busy-want) > 0.02 || math.Abs(float64(c.NoiseFloor+35.5)) > 0.5 || (c.Frames > 0) != (want > 0) {
			t.Errorf("got %+v, want a busy share of %.3f", c, want)
		}
	}
	if n := channels[0].Networks; len(n) != 1 || n[0].SSID != "café" || n[0].Announced != 1 || len(channels[2].Networks) != 0 {
		t.Errorf("got %+v", channels)
	}
	if channels[0].Quietest == channels[1].Quietest || channels[2].Quietest {
		t.Errorf("got %+v", channels)
	}
	if expectIdle(t, bench.Radio(0)); bench.Radio(0).TransmitStarts.Load() != 0 {
		t.Error("scan transmitted")
	}
}
