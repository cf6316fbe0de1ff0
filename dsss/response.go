// This file holds the operations on an impulse response: trimming, matched filtering and
// scaling.

package dsss

import (
	"math"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// response is a channel or a filter at two taps a chip. taps[lead] is at time zero.
type response struct {
	taps []complex64
	lead int
}

// trimmed drops pairs of taps from both ends, for as long as their energy fits the budget.
func (r response) trimmed(budget float32) response {
	for len(r.taps) > 2 {
		n := len(r.taps)
		front := kernel.Power(r.taps[0]) + kernel.Power(r.taps[1])
		back := kernel.Power(r.taps[n-2]) + kernel.Power(r.taps[n-1])
		if budget -= min(front, back); !(budget > 0) {
			break
		}
		if front < back {
			r.taps, r.lead = r.taps[2:], r.lead-2
		} else {
			r.taps = r.taps[:n-2]
		}
	}
	return r
}

// matchedFilter returns the filter that gathers all of channel r's energy. It is built in
// buffer, which may be r's own taps.
func (r response) matchedFilter(buffer []complex64) response {
	for i, tap := range r.taps {
		buffer[i] = kernel.Conj(tap)
	}
	return response{buffer[:len(r.taps)], r.lead}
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

// through returns what filter r makes of a chip that came over channel, when it is read
// late by the given number of taps.
func (r response) through(channel response, late int) (sum complex64) {
	shift := channel.lead - r.lead + late
	for i := max(0, -shift); i < min(len(r.taps), len(channel.taps)-shift); i++ {
		sum += kernel.Mul(r.taps[i], channel.taps[i+shift])
	}
	return sum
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
