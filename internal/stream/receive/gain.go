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
	// verdictFrames is how many frames may all be weak before a long run says so.
	verdictFrames = 100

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

// gainWatch warns, once of each, about frames that clip or barely move the quantiser.
type gainWatch struct {
	step      float64
	warn      func(string)
	frames    int
	strongest float64 // power, with noise
	bestSNR   sdr.Decibels
	clipped   bool
}

func newGainWatch(format iqfile.Format, warn func(string)) *gainWatch {
	return &gainWatch{step: QuantiserStep(format), warn: warn, bestSNR: sdr.Decibels(math.Inf(-1))}
}

// observe leaves clipping unnamed until some frame was good, since the diagnosis may find another cause.
func (g *gainWatch) observe(frame dsss.Frame, anyGood bool) {
	g.frames++
	g.bestSNR = max(g.bestSNR, frame.SNR)
	if g.step > 0 && frame.Clipped > clippedShare && anyGood && !g.clipped {
		g.clipped = true
		g.warn(fmt.Sprintf("the input clips: %.0f%% of the frame at sample %d is at full scale; %s", 100*frame.Clipped, frame.Start, lowerGain))
	}
	if g.frames <= verdictFrames {
		g.strongest = max(g.strongest, frame.Level.Power()*(1+(-frame.SNR).Power()))
	}
	if g.frames == verdictFrames {
		g.judgeWeakness()
	}
}

// conclude judges a run that was too short to be judged on the way.
func (g *gainWatch) conclude() {
	if g.frames < verdictFrames {
		g.judgeWeakness()
	}
}

func (g *gainWatch) judgeWeakness() {
	if steps := math.Sqrt(g.strongest) / g.step; steps < weakSteps {
		g.warn(fmt.Sprintf("the input is weak: the strongest frame spans %.1f quantiser steps RMS; %s", steps, raiseGain))
	}
}
