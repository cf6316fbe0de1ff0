// This file measures the levels of samples in which nothing decodes.

package advice

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// measurement sums up samples, a probe at a time.
type measurement struct {
	probes             int
	weakest, strongest float64
	// squares is the sum of the squared samples, which is as large as their energy if they lie on one axis.
	squares complex128
	energy  float64
	// clipped is the highest share of a probe's components at full scale. top and belowTop
	// count those at the highest code and at the one below.
	clipped       float64
	top, belowTop int
	// values are the different components, until there are too many to be a quantiser's last codes.
	values []float32
	zeros  int
}

const fewValues = 7

func (m *measurement) add(samples []complex64, step float64) {
	for probe := range slices.Chunk(samples, probeSamples) {
		if len(probe) < probeSamples/2 {
			break
		}
		mean, power := meanAndPower(probe)
		if m.probes++; m.probes == 1 {
			m.weakest = power
		}
		m.weakest, m.strongest, m.energy = min(m.weakest, power), max(m.strongest, power), m.energy+power*float64(len(probe))
		var squares complex64
		var clipped float64
		for _, x := range probe {
			squares += kernel.Mul(x-mean, x-mean)
			if len(m.values) <= fewValues || step > 0 && kernel.Power(x) > 0.96 {
				clipped += m.count(real(x), step) + m.count(imag(x), step)
			}
		}
		m.squares, m.clipped = m.squares+complex128(squares), max(m.clipped, clipped/float64(2*len(probe)))
	}
}

// count notes a component, and returns 1 if it is at full scale.
func (m *measurement) count(value float32, step float64) float64 {
	if len(m.values) <= fewValues && !slices.Contains(m.values, value) {
		m.values = append(m.values, value)
	}
	// A 12-bit converter's highest code lies a little under that of its 16-bit format.
	near := max(step, 1.0/(1<<11))
	switch size := float64(value); {
	case value == 0:
		m.zeros++
	case step == 0 || math.Abs(size) > 1:
	case size >= 1-near:
		m.top++
		return 1
	case size >= 1-2*near:
		m.belowTop++
	case size <= -1+near:
		return 1
	}
	return 0
}

// clips tells clipped samples, which pile up on the last code, from random bytes.
func (m *measurement) clips() bool { return m.clipped > 5*clippedShare && m.top > 10*(m.belowTop+1) }

// strongestSteps returns the highest RMS size in quantiser steps, or +Inf if there are none. Samples
// that are mostly zero and have few other values show the step of the radio that they came from.
func (m *measurement) strongestSteps(step float64) float64 {
	if len(m.values) <= fewValues && m.zeros > m.probes*probeSamples {
		least := math.Inf(1)
		for _, value := range m.values {
			if value != 0 {
				least = min(least, math.Abs(float64(value)))
			}
		}
		step = max(step, least)
	}
	return math.Sqrt(m.strongest) / step
}

func (m *measurement) describe() string {
	var level string
	switch strongest := sdr.ToDecibels(m.strongest); {
	case m.strongest == 0:
		return "the samples never change"
	case m.weakest == 0:
		level = fmt.Sprintf("there are bursts of up to %.0f dBFS, with digital silence between them", strongest)
	case m.strongest > 4*m.weakest:
		level = fmt.Sprintf("there are bursts of up to %.0f dBFS over a floor of %.0f dBFS", strongest, sdr.ToDecibels(m.weakest))
	default:
		level = fmt.Sprintf("the level is steady at %.0f dBFS", sdr.ToDecibels(m.energy/float64(m.probes*probeSamples)))
	}
	if cmplx.Abs(m.squares) > 0.99*m.energy {
		level += ", and all samples lie on one axis of the I/Q plane"
	}
	return level
}
