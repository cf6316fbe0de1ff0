//go:build linux

package main

import (
	"math"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/testkit/standin"
)

type linkRow struct {
	Loss      float64 `json:"loss"`
	Simulated float64 `json:"simulated_loss"`
	SNR       float64 `json:"snr_db"`
	EVM       float64 `json:"evm"`
	Shortfall float64 `json:"shortfall"`
	Clipped   float64 `json:"clipped"`
}

func TestSweepLinkFollowsThePathAndResumes(t *testing.T) {
	t.Parallel()
	bench, dir := standin.New(t, standin.Options{Radios: 2}), t.TempDir()
	rx, tx := bench.Radio(0), bench.Radio(1)
	tx.CrystalPPB.Store(20_000)
	// Without this loss the SNR is 28 dB at a gain of 0.
	rx.PathDB[1].Store(-26)
	sweep := func(gains string, texts ...string) []linkRow {
		line := "zcradio sweep link --tx hackrf:a002 --rx hackrf --frames 40 --json --vary tx-gain=" + gains
		return printed[linkRow](startOnBench(t, bench, line, "--out", dir).exits(exitDone, texts...))
	}
	// A sender that a busy machine holds up leaves a true gap.
	const busyMachine = 0.06
	first := sweep("0,9", "transmits from hackrf:a002 on channel 6, TX gain up to 9 dB, amp off")
	if weak := first[0]; math.Abs(weak.SNR-2) > 1 || weak.Loss != 1 || weak.Simulated != 1 || weak.Shortfall > busyMachine {
		t.Errorf("at 0 dB: %+v", weak)
	}
	if good := first[1]; math.Abs(good.SNR-first[0].SNR-9) > 0.5 || good.Loss+good.Simulated+good.Clipped != 0 || good.Shortfall > busyMachine ||
		math.Abs(20*math.Log10(good.EVM)+good.SNR) > 1.5 {
		t.Errorf("at 9 dB: %+v", good)
	}

	// A job lasts 64 ms, so it meets four or five shortfalls of each kind.
	tx.Underruns.Every(15*time.Millisecond, 20*time.Microsecond)
	rx.Overruns.Every(15*time.Millisecond, 100*time.Microsecond)
	more := sweep("0,9,12,40", "lost samples", "at tx-gain=40: the receiver clips")
	if more[0] != first[0] || more[1] != first[1] || rx.ReceiveStarts.Load() != 4 || rx.TransmitStarts.Load() != 0 {
		t.Errorf("%+v became %+v after %d jobs", first, more, rx.ReceiveStarts.Load())
	}
	if broken := more[2]; broken.Loss != 0 || broken.Shortfall < 0.1 || broken.Shortfall > 0.6 || broken.Clipped != 0 || more[3].Clipped < 0.1 {
		t.Errorf("with shortfalls: %+v", more[2:])
	}
	expectIdle(t, rx, tx)
}

func TestTheMeasuringCommandsRefuseBeforeTheyTransmit(t *testing.T) {
	t.Parallel()
	bench, dir := standin.New(t, standin.Options{Radios: 2}), t.TempDir()
	link := "sweep link --out " + dir + " --rx hackrf:a001 "
	for line, want := range map[string]string{
		link: "needs two radios",
		link + "--tx hackrf:a002 --vary channel=6,14":  "--allow-out-of-band",
		link + "--tx hackrf:a002 --vary tx-gain=0,0.5": "no TX gain of 0.5",
		link + "--tx hackrf:a001":                      "cannot hear itself",
		link + "--tx file.cs8":                         "must name a radio",
		"doctor --tx hackrf:a002 --channel 14":         "--allow-out-of-band",
		"doctor hackrf:a002 --tx hackrf:a002":          "cannot hear itself",
		"doctor --tx-gain 10":                          "name a second radio with --tx",
		"scan hackrf --channels 0-3":                   "from 1 to 14",
		"scan file.cs8":                                "is not a DEVICE",
	} {
		startOnBench(t, bench, "zcradio "+line).exits(exitUsage, want)
	}
	if starts := bench.Radio(0).TransmitStarts.Load() + bench.Radio(1).TransmitStarts.Load(); starts != 0 {
		t.Errorf("%d transmissions", starts)
	}
}
