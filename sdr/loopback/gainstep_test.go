package loopback_test

import (
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

func TestGainStepsOnceAtARandomTimeUntilTheBurstEnds(t *testing.T) {
	const length, earliest, draws = 4000, 1000, 60
	for _, signalOnly := range []bool{false, true} {
		var mean float64
		for seed := range uint64(draws) {
			hear := func(size complex64, gain sdr.Decibels, snr sdr.Decibels) []complex64 {
				step := loopback.GainStep{Gain: gain, After: rate.Duration(earliest), SignalOnly: signalOnly}
				radio := loopback.Radio{Signal: loopback.Signal{GainStep: step}, FrontEnd: loopback.FrontEnd{SNR: snr, Level: -20, Float: true}}
				return must(loopback.Impair(slices.Repeat([]complex64{size}, length), rate, seed, radio))
			}
			quiet, noisy, noise := hear(1, -10, noNoise), hear(1, -10, 10), hear(0, 0, 10)
			at := margin + slices.IndexFunc(quiet[margin:], func(x complex64) bool { return cmplx.Abs(complex128(x)) < 0.05 })
			if mean += float64(at-margin) / draws; at < margin+earliest {
				t.Fatalf("the step comes %d samples into the burst", at-margin)
			}
			near(t, "level before", level(quiet[margin:at]), -20, 0.01)
			near(t, "level after", level(quiet[at:margin+length]), -30, 0.01)
			for i := range noisy {
				noisy[i] -= quiet[i]
			}
			change := func(from, to int) float64 { return level(noisy[from:to]) - level(noise[from:to]) }
			near(t, "noise's change before", change(0, at), 0, 0.01)
			near(t, "noise's change after", change(at, margin+length), map[bool]float64{false: -10}[signalOnly], 0.01)
			near(t, "noise's change past the burst", change(margin+length, len(noisy)), 0, 0.01)
		}
		near(t, "mean time of the step", mean, (earliest+length)/2, 350)
	}
}

func TestAReceiverHasOneGainForBurstsThatOverlap(t *testing.T) {
	wire, heard := must(loopback.NewWire(rate, 1, loopback.FrontEnd{SNR: noNoise, Level: -20, Float: true, Tone: loopback.Tone{Frequency: 1e6}})), make([]complex64, 4000)
	for at := range sdr.SampleCount(3) {
		check(wire.Send(100*at, tone(0, 3000), loopback.Signal{Gain: -100, GainStep: loopback.GainStep{Gain: 6, After: 140 * time.Microsecond}}))
	}
	must(wire.Read(heard))
	var highest float64
	for _, x := range heard {
		highest = max(highest, cmplx.Abs(complex128(x)))
	}
	near(t, "the highest level", decibels(complex(highest, 0)), -14, 0.01)
}
