// This file holds impulse responses at two taps a chip, and the operations on them: trimming,
// matched filtering, scaling, and resampling to and from 20 Msps.

package dsss

import (
	"math"
	"sync"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
)

const (
	oversampling  = 2
	tapsPerBarker = oversampling * barkerChips
	tapPeriod     = chipPeriod / oversampling
	tapsPerSample = float64(1 / tapPeriod)

	// interpolatorReach is how far to either side of its outputs an interpolator may read.
	interpolatorReach = 24
)

// interpolators go from samples to taps, and back. Their phases place every output exactly.
var interpolators = sync.OnceValues(func() (toTaps, toSamples *resample.Resampler) {
	return resample.New(resample.LowPass(0.5, 7, 3.5), float64(tapPeriod), 11), resample.New(resample.LowPass(0.5, 5, 3.5), tapsPerSample, 10)
})

// response is a channel or a filter at two taps a chip. taps[lead] is at time zero.
type response struct {
	taps []complex64
	lead int
}

// trimmed drops taps from both ends, for as long as their energy fits the budget.
func (r response) trimmed(budget float32) response {
	for len(r.taps) > 2 {
		front, back := kernel.Power(r.taps[0]), kernel.Power(r.taps[len(r.taps)-1])
		if front < back {
			if budget -= front; !(budget > 0) {
				break
			}
			r.taps, r.lead = r.taps[1:], r.lead-1
		} else {
			if budget -= back; !(budget > 0) {
				break
			}
			r.taps = r.taps[:len(r.taps)-1]
		}
	}
	return r
}

// peak returns how many taps after time zero the strongest one lies.
func (r response) peak() int {
	strongest, most := r.lead, float32(0)
	for i, tap := range r.taps {
		if power := kernel.Power(tap); power > most {
			strongest, most = i, power
		}
	}
	return strongest - r.lead
}

// autocorrelation returns the sum of x[i+lag]·conj(x[i]).
func autocorrelation(x []complex64, lag int) complex64 {
	return kernel.Dot(x[min(lag, len(x)):], x)
}

// scaleToUnitEnergy returns the energy that x had.
func scaleToUnitEnergy(x []complex64) float32 {
	_, energy := kernel.Moments(x)
	scale(x, float32(1/math.Sqrt(float64(energy))))
	return energy
}

func meanPower(x []complex64) float32 {
	_, energy := kernel.Moments(x)
	return energy / float32(len(x))
}

func scale(x []complex64, gain float32) {
	for i := range x {
		x[i] = kernel.Scale(x[i], gain)
	}
}

// conjugate sets the start of dst to the complex conjugates of src, and returns that part.
func conjugate(dst, src []complex64) []complex64 {
	dst = dst[:len(src)]
	for i, x := range src {
		dst[i] = kernel.Conj(x)
	}
	return dst
}

func magnitude(x complex64) float32 { return float32(math.Sqrt(float64(kernel.Power(x)))) }

// direction returns x scaled to size 1.
func direction(x complex64) complex64 { return kernel.Scale(x, 1/magnitude(x)) }
