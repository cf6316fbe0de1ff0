package receive

import (
	"fmt"
	"math"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

const (
	// clippedShare is how much of a preamble may touch full scale before it counts as clipped.
	clippedShare = 0.02
	// weakSteps is the RMS size, in quantiser steps, under which rounding costs frames.
	weakSteps = 6
	// weakFrames is how many frames may all be weak before a long run says so.
	weakFrames = 100

	lowerGain = "lower the receive gain (on a HackRF: no --amp, then less --vga-gain, then less --lna-gain) or add an attenuator"
	raiseGain = "raise the receive gain (on a HackRF: more --lna-gain, then more --vga-gain)"
)

// QuantiserStep returns a format's smallest difference, or 0 for floats, which have no
// set scale and so no level that is too weak or too strong.
func QuantiserStep(format iqfile.Format) float64 {
	switch format {
	case iqfile.CS8, iqfile.CU8:
		return 1.0 / (1 << 7)
	case "sc16q11":
		return 1.0 / (1 << 11)
	case iqfile.CF32, "cf32_be", "cf64", "cf64_be":
		return 0
	case iqfile.CS16, "cs16_be", "cu16", "cu16_be":
		return 1.0 / (1 << 15)
	}
	return 1.0 / (1 << 31)
}

// levelCheck warns, once of each, about frames that clip or span few quantiser steps.
type levelCheck struct {
	step      float64
	warn      func(string)
	frames    int
	strongest float64 // power, with noise
	bestSNR   sdr.Decibels
	clipped   bool
	// marred counts the frames that were cut off or noisy enough for a wrong bit.
	marred int
}

func newLevelCheck(format iqfile.Format, warn func(string)) *levelCheck {
	return &levelCheck{step: QuantiserStep(format), warn: warn, bestSNR: sdr.Decibels(math.Inf(-1))}
}

// observe warns of clipping only once some frame was good, since a wrong format also looks clipped.
func (g *levelCheck) observe(frame dsss.Frame, anyGood bool) {
	g.frames++
	g.bestSNR = max(g.bestSNR, frame.SNR)
	const cleanEVM = 0.05
	if frame.Truncated || !(frame.EVM < cleanEVM) {
		g.marred++
	}
	if g.step > 0 && frame.Clipped > clippedShare && anyGood && !g.clipped {
		g.clipped = true
		g.warn(fmt.Sprintf("the input clips: %.0f%% of the frame at sample %d is at full scale; %s", 100*frame.Clipped, frame.Start, lowerGain))
	}
	if g.frames <= weakFrames {
		g.strongest = max(g.strongest, frame.Level.Power()*(1+(-frame.SNR).Power()))
	}
	if g.frames == weakFrames {
		g.warnIfWeak()
	}
}

// conclude checks the level of a run that had fewer than weakFrames frames.
func (g *levelCheck) conclude() {
	if g.frames < weakFrames {
		g.warnIfWeak()
	}
}

func (g *levelCheck) warnIfWeak() {
	if steps := math.Sqrt(g.strongest) / g.step; steps < weakSteps {
		g.warn(fmt.Sprintf("the input is weak: the strongest frame spans %.1f quantiser steps RMS; %s", steps, raiseGain))
	}
}
