// This file warns of frames that clip or that span few quantiser steps.

package advice

import (
	"fmt"
	"math"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

const (
	// clippedShare is how much of a preamble may touch full scale before it counts as clipped.
	clippedShare = 0.02
	// WeakSteps is the RMS size, in quantiser steps, under which rounding costs frames.
	WeakSteps = 6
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
	case "sc32q23":
		return 1.0 / (1 << 23)
	case iqfile.CF32, "cf32_be", "cf64", "cf64_be":
		return 0
	case iqfile.CS16, "cs16_be", "cu16", "cu16_be":
		return 1.0 / (1 << 15)
	}
	return 1.0 / (1 << 31)
}

// levelCheck warns of each fault once.
type levelCheck struct {
	step   float64
	warn   func(string)
	frames int
	// The powers are of the strongest frame, with its noise, and of the lowest noise.
	strongest, noise float64
	clipped          bool
}

// observe takes a frame. It warns only once the format can be trusted.
func (g *levelCheck) observe(frame dsss.Frame, trusted bool) {
	if g.step > 0 && frame.Clipped > clippedShare && trusted && !g.clipped {
		g.clipped = true
		g.warn(fmt.Sprintf("the input clips: %.0f%% of the frame at sample %d is at full scale; %s", 100*frame.Clipped, frame.Start, lowerGain))
	}
	if g.frames++; g.frames > weakFrames {
		return
	}
	noise := (frame.Level - frame.SNR).Power()
	if g.strongest = max(g.strongest, frame.Level.Power()+noise); g.frames == 1 || noise < g.noise {
		g.noise = noise
	}
	if g.frames == weakFrames && trusted {
		g.warnIfWeak()
	}
}

// conclude checks the level of a run that had fewer than weakFrames frames.
func (g *levelCheck) conclude() {
	if g.frames < weakFrames {
		g.warnIfWeak()
	}
}

// warnIfWeak is silent if the noise spans a step, since more gain would then only raise that too.
func (g *levelCheck) warnIfWeak() {
	if steps := math.Sqrt(g.strongest) / g.step; steps < WeakSteps && g.noise < g.step*g.step {
		g.warn(fmt.Sprintf("the input is weak: the strongest frame spans %.1f quantiser steps RMS; %s", steps, raiseGain))
	}
}
