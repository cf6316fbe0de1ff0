// This file models an 802.11b frame on another channel. Shifting it at the receiver's sample
// rate would fold its far side back into the band. So it is made at a multiple of that rate,
// and each receiver takes what its anti-aliasing filter would pass.

package loopback

import (
	"math"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// maxChannelOffset spans the 2.4 GHz band.
	maxChannelOffset = 85e6
	// spectrumHalfWidth holds a card's main lobe and two side lobes. The rest is 75 dB down.
	spectrumHalfWidth = 33e6

	// The anti-aliasing filter is flat to 0.4 of the sample rate, and 70 dB down from 0.5.
	antiAliasCutoff    = 0.45
	antiAliasHalfWidth = 22 // in the receiver's samples
	antiAliasBeta      = 7
)

// oversamplingFor returns the multiple of a sample rate at which nothing of a frame that is so far
// off folds into the band, wherever in that band the receiver has put the channel.
func oversamplingFor(offset sdr.Frequency, rate sdr.SampleRate) int {
	return 1 + int(math.Ceil((math.Abs(float64(offset))+spectrumHalfWidth)/float64(rate)))
}

// newOversampledModulator returns a card's modulator whose far skirts are clean. The usual
// rounding of sample times would leave spurs there, some 45 dB down.
func newOversampledModulator(rate sdr.SampleRate) *Modulator {
	phases := 2048
	if megahertz := float64(rate) / 1e6; megahertz == math.Round(megahertz) {
		phases = int(megahertz) // Every sample then falls on a phase.
	}
	return newModulator(rate, Pulse{Square: true}, phases)
}

// downconverter shifts an oversampled emission, and filters it down to the receiver's rate.
type downconverter struct {
	factor  int
	filter  *resample.Resampler
	shifted []complex64
}

// apply returns, padded, what a receiver gets of an emission that lies so many cycles a sample off its centre.
func (d *downconverter) apply(buffer []complex64, e *emission, cyclesPerSample float64) []complex64 {
	factor := float64(e.oversampling)
	if d.factor != e.oversampling {
		pulse := resample.LowPass(antiAliasCutoff/factor, antiAliasHalfWidth*factor, antiAliasBeta)
		pulse.UnitSum = true
		d.factor, d.filter = e.oversampling, resample.New(pulse, factor, 1)
	}
	wide, margin := e.samples(), padding*d.factor
	d.shifted = resize(d.shifted, margin+len(wide)+margin)
	clear(d.shifted)
	kernel.Rotate(d.shifted[margin:][:len(wide)], wide, 0, 1, 2*math.Pi*cyclesPerSample/factor)
	buffer = pad(buffer, e.length())
	d.filter.Run(buffer[padding:][:e.length()], d.shifted, float64(margin), factor)
	return buffer
}
