// This file shapes 802.11b chips as other transmitters do: with a root raised cosine of any
// roll-off, or as squares behind a Butterworth filter. It is the only file here that imports
// dsss, whose Mode is part of Modulate's signature. Of the channel, only [DSSS] interference uses it.

package loopback

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
)

const (
	pulseHalfChips = 6
	pulsePadding   = 2*pulseHalfChips + 3*kernel.ResampleGroup
	pulseAmplitude = 0.5
	pulsePhases    = 160
)

// Pulse is the shape of a chip.
type Pulse struct {
	// Square selects square chips behind a fifth-order Butterworth low-pass filter, as Wi-Fi
	// cards send them. Otherwise the pulse is a root raised cosine.
	Square bool
	// RollOff is the root raised cosine's, up to 1. Zero means 0.5.
	RollOff float64
	// Cutoff is where the square chips' filter is 3 dB down. Zero means 8 MHz.
	Cutoff sdr.Frequency
}

// Validate says why p cannot be made, or returns nil.
func (p Pulse) Validate() error {
	p = p.withDefaults()
	return cmp.Or(within("roll-off", p.RollOff, 0.1, 1), within("pulse's cutoff", p.Cutoff, 4e6, 50e6))
}

func (p Pulse) withDefaults() Pulse {
	return Pulse{Square: p.Square, RollOff: cmp.Or(p.RollOff, 0.5), Cutoff: cmp.Or(p.Cutoff, 8e6)}
}

// Modulator is a [dsss.Transmitter] with a pulse of one's choice, to stand for other
// people's radios. It makes no promise about the spectral mask. Goroutines may share it.
type Modulator struct {
	filter         *resample.Resampler
	chipsPerSample float64
	ramp           int
	chips          sync.Pool // of *[]complex64
}

// NewModulator returns a modulator for a sample rate.
func NewModulator(rate sdr.SampleRate, pulse Pulse) (*Modulator, error) {
	if err := cmp.Or(checkRate(rate), pulse.Validate()); err != nil {
		return nil, err
	}
	return newModulator(rate, pulse, pulsePhases), nil
}

// newModulator places samples to one part in so many phases of a chip.
func newModulator(rate sdr.SampleRate, pulse Pulse, phases int) *Modulator {
	pulse = pulse.withDefaults()
	shape := resample.RootRaisedCosine(pulse.RollOff, pulseHalfChips)
	if pulse.Square {
		shape = filteredSquare(float64(pulse.Cutoff) / dsss.ChipRate)
	}
	m := &Modulator{chipsPerSample: dsss.ChipRate / float64(rate)}
	m.chips.New = func() any { return new([]complex64) }
	m.ramp = int(math.Ceil(pulseHalfChips / m.chipsPerSample))
	m.filter = resample.New(shape.Scaled(pulseAmplitude), m.chipsPerSample, phases)
	return m
}

// Modulate appends one frame to dst, with a [Modulator.Ramp] at each end.
func (m *Modulator) Modulate(dst []complex64, mode dsss.Mode, psdu []byte) ([]complex64, error) {
	buffer := m.chips.Get().(*[]complex64)
	defer m.chips.Put(buffer)
	var zeros [pulsePadding]complex64
	chips, err := dsss.AppendChips(append((*buffer)[:0], zeros[:]...), mode, psdu)
	if err != nil {
		return dst, err
	}
	n := int(math.Ceil(float64(len(chips)-len(zeros))/m.chipsPerSample-1e-6)) + 2*m.ramp
	chips = append(chips, zeros[:]...)
	*buffer = chips
	dst = slices.Grow(dst, n)
	m.filter.Run(dst[len(dst):][:n], chips, pulsePadding-float64(m.ramp)*m.chipsPerSample, m.chipsPerSample)
	return dst[:len(dst)+n], nil
}

// randomFrame appends a frame of random bytes at 1 Mb/s, with a good FCS.
func (m *Modulator) randomFrame(dst []complex64, random *rand.Rand) []complex64 {
	const bodyBytes = 246
	body := make([]byte, bodyBytes, bodyBytes+4)
	for i := range body {
		body[i] = byte(random.Uint32())
	}
	dst, _ = m.Modulate(dst, dsss.Mode{Rate: dsss.Rate1}, dsss.AppendFCS(body)) // The mode and the size are valid.
	return dst
}

// Ramp returns the number of samples before a frame's first chip, and after its last.
func (m *Modulator) Ramp() sdr.SampleCount { return sdr.SampleCount(m.ramp) }

// filteredSquare returns the filter's response to one chip, less the filter's delay.
// The cutoff is in cycles per chip.
func filteredSquare(cutoff float64) resample.Pulse {
	const order = 5
	var poles, residues [order]complex128
	var delay float64
	for k := range poles {
		poles[k] = cmplx.Rect(2*math.Pi*cutoff, math.Pi*(0.5+(float64(k)+0.5)/order))
		delay -= real(1 / poles[k])
	}
	for k, pole := range poles {
		residues[k] = -1
		for other, p := range poles {
			if other != k {
				residues[k] *= p / (p - pole)
			}
		}
	}
	stepResponse := func(t float64) float64 {
		if t <= 0 {
			return 0
		}
		sum := 1.0
		for k, pole := range poles {
			sum += real(residues[k] * cmplx.Exp(pole*complex(t, 0)))
		}
		return sum
	}
	return resample.Pulse{HalfWidth: pulseHalfChips, Shape: func(t float64) float64 {
		return stepResponse(t+delay+0.5) - stepResponse(t+delay-0.5)
	}}
}
