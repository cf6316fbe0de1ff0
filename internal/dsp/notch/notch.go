// Package notch removes the strongest steady tone near the centre, such as the carrier that a
// station's own transmitter leaks into its receiver. It is an adaptive notch: a least-mean-squares
// estimate of the tone's phasor, made once a page, with a frequency-locked loop.
package notch

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// pageSamples is how many samples pass between two updates.
const pageSamples = 256

const (
	// averagedPages sets the notch's width, some 3 kHz at 20 Msps. It then adds an error to an
	// 802.11b signal that is 33 dB below it.
	averagedPages = 8
	frequencyGain = 1.0 / 32
	// clippedPower is the power of a page that is too near full scale to show the tone.
	clippedPower = 0.7
	// Only a tone with at least this share of the power is followed.
	trackedShare = 0.03
	// pullIn is how far the tone can be, in radians a page, for the frequency loop to find it.
	pullIn = 0.15
)

var ones = slices.Repeat([]complex64{1}, pageSamples)

// Filter is a notch. Until it has found a tone it lies at the centre.
type Filter struct {
	// carrier is one page of the tone at unit size, and turn its angle over a page.
	carrier [pageSamples]complex64
	turn    float64
	// phasor is the tone at the start of the page, as a weighted mean over a number of pages.
	phasor complex128
	weight float64
	pages  int

	// page holds the input of a page that has come in parts, as far as filled.
	page   [pageSamples]complex64
	filled int
	search search
}

// New returns a filter.
func New() *Filter { return &Filter{carrier: [pageSamples]complex64(ones)} }

// Restart forgets the tone's phase, as after a gap in the samples.
func (f *Filter) Restart() { f.pages, f.weight = 0, 0 }

// Apply removes the tone from the next samples, in place. It gives the same however they are cut.
func (f *Filter) Apply(samples []complex64) {
	for len(samples) > 0 {
		part, offset := samples[:min(len(samples), pageSamples-f.filled)], f.filled
		samples = samples[len(part):]
		f.filled += copy(f.page[offset:], part)
		kernel.AddProduct(part, ones, f.carrier[offset:], complex64(-f.phasor))
		if f.filled == pageSamples {
			f.adapt()
			f.filled = 0
		}
	}
}

// adapt takes a whole page of input.
func (f *Filter) adapt() {
	if power := f.search.add(f.page[:]); isClipped(power) {
		f.Restart() // The phase may have moved by the time that the tone shows again.
	} else {
		f.average(complex128(kernel.Dot(f.page[:], f.carrier[:]))/pageSamples, power)
	}
	f.phasor *= cmplx.Rect(1, f.turn)

	if cyclesPerSample, found := f.search.result(); found {
		f.tune(2 * math.Pi * cyclesPerSample)
	}
}

func isClipped(power float64) bool { return !(power < clippedPower) }

// average takes one page's measurement of the phasor. It is weighted by the inverse of the power
// beside the tone, so a pause between frames counts for more than a frame.
func (f *Filter) average(measured complex128, power float64) {
	const quietest = 1e-9
	weight := 1 / max(power-squared(measured), quietest)
	f.weight = f.weight*(1-1.0/averagedPages) + weight
	correction := (measured - f.phasor) * complex(weight/f.weight, 0)
	if size := squared(f.phasor); f.pages == averagedPages && size > trackedShare*power {
		f.turn += frequencyGain * imag(correction*cmplx.Conj(f.phasor)) / size
	}
	f.phasor, f.pages = f.phasor+correction, min(f.pages+1, averagedPages)
}

func squared(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }

// tune moves the notch, unless it is already on the tone.
func (f *Filter) tune(radiansPerSample float64) {
	if turn := radiansPerSample * pageSamples; math.Abs(turn-f.turn) > pullIn {
		f.turn, f.phasor = turn, 0
		f.Restart()
	}
	kernel.Rotate(f.carrier[:], ones, 0, 1, f.turn/pageSamples)
}
