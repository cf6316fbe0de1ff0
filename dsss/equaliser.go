// This file is the linear minimum mean square error (MMSE) equaliser that follows the matched
// filter, with a tap for each CCK chip or Barker symbol. It is no longer than the channel calls
// for, and most often absent: the Barker code itself rejects all but echoes of whole symbols.

package dsss

import (
	"math"
	"math/cmplx"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	// The equaliser reaches so many points to each side at most.
	maxEqualiserReach = 24
	maxBarkerReach    = 10
	maxEqualiserOrder = 2*maxEqualiserReach + 1
	// targetErrorPower is 11 dB better than any mode needs. No taps are added to go below it.
	targetErrorPower = 0.015
	// From shortReach on the taps take most of a frame's time, and aim at 6 dB better.
	shortReach, longTargetErrorPower = 3, 0.05
)

// equaliser removes the interference between the matched filter's points, and keeps their size.
type equaliser struct {
	matched matchedFilter
	// The weights are nil if there is no need of them. Of their points, before come before the
	// one that they make.
	weights []complex64
	before  int
	// errorPower is the mean square error of a point that the design predicts.
	errorPower float32

	buffer [maxEqualiserOrder]complex64
}

// design makes the matched filter and the equaliser for a rate.
func (e *equaliser) design(estimate *channelEstimate, rate Rate) {
	channel, energy := estimate.whitened()
	var pulse pointPulse
	var reach int
	if rate.isCCK() {
		// What the matched filter leaves out adds to the noise, which a strong frame can afford.
		budget := float32(1e-3)
		if estimate.noise < targetErrorPower {
			budget = max(0.25*estimate.noise, 2e-4)
		}
		channel = channel.trimmed(budget)
		e.matched.design(estimate, channel, energy, 1)
		pulse.fill(channel.taps, oversampling)
		reach = e.solve(&pulse, estimate.noise, maxEqualiserReach)
	} else {
		channel = channel.trimmed(0.002)
		e.matched.design(estimate, channel, energy, barkerChips)
		var buffer [maxMatchedTaps + 8]complex64
		pulse.fill(channel.despreading(buffer[:]).taps, tapsPerBarker)
		reach = e.solve(&pulse, estimate.noise/barkerChips, maxBarkerReach)
	}
	if e.weights, e.before = nil, 0; reach > 0 {
		// Taps that lower the error by under 0.005 dB are not worth their time.
		weights := response{e.buffer[:2*reach+1], reach}.trimmed(max(0.001*min(e.errorPower, 1), 2e-4))
		e.weights, e.before = weights.taps, weights.lead
	}
}

// after returns how many points after the one that it makes the equaliser reads.
func (e *equaliser) after() int { return max(0, len(e.weights)-1-e.before) }

// reach returns how far past a point's position both filters read.
func (e *equaliser) reach() position {
	return e.matched.reach() + position(e.after()*e.matched.chipsPerPoint)*chipPeriod
}

// place lays the matched filter out for so many equalised points from start on.
func (e *equaliser) place(start position, points int) placement {
	if e.weights == nil {
		return e.matched.place(start, points)
	}
	return e.matched.place(start-position(e.before*e.matched.chipsPerPoint)*chipPeriod, wholeVectors(points)+len(e.weights)-1)
}

// run returns so many points, in one of work's buffers.
func (e *equaliser) run(work *blockWork, p placement, points int) []complex64 {
	matched := e.matched.run(work.matched[:], work.samples[:], p)
	if e.weights == nil {
		return matched[:points]
	}
	kernel.FIR(work.equalised[:wholeVectors(points)], matched, e.weights, 1)
	return work.equalised[:points]
}

// pointPulse is one point as it comes out of the matched filter, over width points to each side.
type pointPulse struct {
	values [2*pulseCentre + 8]complex64
	width  int
}

const pulseCentre = maxWhitenedTaps/oversampling + maxEqualiserOrder

// fill takes the response to a point, and the number of its taps from one point to the next.
func (p *pointPulse) fill(taps []complex64, spacing int) {
	p.width = (len(taps) + spacing - 1) / spacing
	gain := 1 / real(autocorrelation(taps, 0))
	for lag := range p.width {
		p.values[pulseCentre+lag] = kernel.Scale(autocorrelation(taps, spacing*lag), gain)
		p.values[pulseCentre-lag] = kernel.Conj(p.values[pulseCentre+lag])
	}
}

// solve widens the weights until little is left to gain, and returns their reach.
func (e *equaliser) solve(pulse *pointPulse, noise float32, maxReach int) (reach int) {
	// The estimate is not exact, so the design never counts on more than 27 dB.
	noise = max(noise, 0.002)
	around := pulse.values[pulseCentre-pulse.width:]

	var system levinson
	var covariance [maxEqualiserOrder]complex128
	var half [maxEqualiserReach + 1]complex128
	var gain float64
	atCheckpoint, enough := float32(math.Inf(1)), float32(targetErrorPower)
	for ; ; reach++ {
		for lag := system.size; lag <= 2*reach; lag++ {
			signal := kernel.Dot(around[lag:][:wholeVectors(2*pulse.width)], around)
			covariance[lag] = complex128(signal + kernel.Scale(pulse.values[pulseCentre+lag], noise))
		}
		if reach == 0 {
			covariance[0] *= 1 + 1e-5 // keeps the system solvable in spite of rounding
		}
		system.widen(half[:reach+1], covariance[:], complex128(pulse.values[pulseCentre+reach]))
		gain = real(half[0])
		for k := 1; k <= min(reach, pulse.width); k++ {
			gain += 2 * real(half[k]*cmplx.Conj(complex128(pulse.values[pulseCentre+k])))
		}
		e.errorPower = float32((1 - gain) / gain) // without the filter's bias
		if reach == shortReach {
			enough = longTargetErrorPower
		}
		if reach == maxReach || e.errorPower < max(1.01*noise, enough) {
			break
		}
		// An echo may lie further out, so a single step that gains nothing does not end the search.
		if reach == 0 || reach == shortReach || reach == maxBarkerReach {
			if e.errorPower > 0.98*atCheckpoint && e.errorPower < 2*noise {
				break
			}
			atCheckpoint = e.errorPower
		}
	}
	// The solution convolves, and the filter correlates.
	for k, weight := range half[:reach+1] {
		e.buffer[reach-k] = kernel.Scale(complex64(weight), float32(1/gain))
		e.buffer[reach+k] = kernel.Conj(e.buffer[reach-k])
	}
	return reach
}
