// This file designs the receive filter from the channel estimate: a rake (the matched filter)
// for Barker symbols, and a linear minimum mean square error (MMSE) equaliser for CCK.

package dsss

import (
	"math"
	"math/cmplx"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	// maxEqualiserReach is how many chips the equaliser adds to each side of the matched filter.
	maxEqualiserReach = 24
	maxEqualiserOrder = 2*maxEqualiserReach + 1
	maxFilterTaps     = channelTaps + 2*oversampling*maxEqualiserReach
	// maxLookAheadTaps bounds the wait after a frame's last chip, so that an ACK is in time.
	maxLookAheadTaps = 64
	// targetErrorPower is 11 dB better than any mode needs. No taps are added to go below it.
	targetErrorPower = 0.015
)

// equaliser is the filter from the front end's samples to decision points of size 1. For
// Barker symbols it is the matched filter, a rake, as the code itself rejects most echoes, and
// gives a point for each symbol. For CCK it is the linear filter of least mean square
// error, no longer than the channel calls for, and gives a point for each chip.
type equaliser struct {
	response
	chipsPerPoint int
	// errorPower is the mean square error of a chip that the design predicts.
	errorPower float32
	// timingSlope is the late output less the early one, for each chip that the signal is late.
	timingSlope float32

	buffer [maxFilterTaps + 8]complex64
}

func (e *equaliser) designMatched(channel *channelEstimate) {
	e.response, e.errorPower = channel.matchedFilter(e.buffer[:]), channel.noise
	e.response = e.trimmed(0.002)
	e.finish(channel)
	scale(e.taps, 1.0/barkerChips)
	e.response, e.chipsPerPoint = e.despreading(e.buffer[:]), barkerChips
}

func (e *equaliser) designMMSE(channel *channelEstimate) {
	var weights [maxEqualiserOrder]complex64
	reach, errorPower := solveMMSE(&weights, channel)

	// The matched filter and the chip-spaced weights become one filter.
	var padded [2*maxFilterTaps + 8]complex64
	margin := 2 * reach * oversampling
	channel.matchedFilter(padded[margin:])
	n := len(channel.taps) + margin
	kernel.FIR(e.buffer[:wholeVectors(n)], padded[:], weights[:2*reach+1], oversampling)
	e.response, e.errorPower = response{e.buffer[:n], channel.lead + margin/2}, errorPower
	e.finish(channel)
	e.chipsPerPoint = 1
}

// filter fills points. The first one's taps lie over the start of samples.
func (e *equaliser) filter(points, samples []complex64) {
	if e.chipsPerPoint == 1 {
		kernel.Decimate(points, samples, e.taps)
	} else {
		kernel.Despread(points, samples, e.taps, samplesPerBarker)
	}
}

func (e *equaliser) finish(channel *channelEstimate) {
	// Taps that would lower the error by under 0.02 dB are not worth their time.
	budget := max(0.004*min(e.errorPower, 1), 2e-4)
	if e.errorPower < 2*targetErrorPower {
		budget = max(budget, 0.08*e.errorPower) // 4% of the EVM
	}
	if len(e.taps) > channelTaps/2 {
		budget = max(budget, (targetErrorPower-e.errorPower)/4)
	}
	e.response = e.trimmed(budget)
	e.taps = e.taps[:max(2, min(len(e.taps), (e.lead+maxLookAheadTaps)&^1))]
	onTime := real(e.through(channel.response, 0))
	// Between a chip's centre and the next, the pulse is steepest by about this factor.
	const steepness = 1.2
	e.timingSlope = 2 * steepness * (1 - real(e.through(channel.response, oversampling))/onTime)
	scale(e.taps, 1/(onTime*float32(math.Sqrt(float64(channel.energy)))))
}

// solveMMSE finds the chip-spaced weights to follow the matched filter. It tries longer and
// longer ones until little is left to gain, and returns their reach and the error's power.
func solveMMSE(weights *[maxEqualiserOrder]complex64, channel *channelEstimate) (reach int, errorPower float32) {
	// pulse is a chip behind the matched filter, with its centre in the middle.
	const centre = channelChips + maxEqualiserOrder
	var pulse [2*centre + 8]complex64
	width := len(channel.taps) / oversampling
	for lag := range width {
		pulse[centre+lag] = kernel.Dot(channel.taps[oversampling*lag:], channel.taps)
		pulse[centre-lag] = kernel.Conj(pulse[centre+lag])
	}
	// The estimate is not exact, so the design never counts on more than 27 dB.
	noise := max(channel.noise, 0.002)
	support := wholeVectors(2 * width)

	var covariance, target, solution [maxEqualiserOrder]complex128
	known, previous := 0, math.Inf(1)
	for _, reach = range [...]int{0, 3, 10, maxEqualiserReach} {
		order := 2*reach + 1
		for ; known < order; known++ {
			signal := kernel.Dot(pulse[centre-width+known:][:support], pulse[centre-width:])
			covariance[known] = complex128(signal + kernel.Scale(pulse[centre+known], noise))
		}
		if reach == 0 {
			covariance[0] *= 1 + 1e-5 // keeps the system solvable in spite of rounding
		}
		for i := range order {
			target[i] = complex128(pulse[centre-reach+i])
		}
		solveToeplitz(solution[:order], covariance[:order], target[:order])
		var gain float64
		for i := range order {
			gain += real(solution[i] * cmplx.Conj(target[i]))
			weights[i] = complex64(solution[i])
		}
		unbiased := (1 - gain) / gain
		errorPower = float32(unbiased)
		if errorPower < max(1.01*noise, targetErrorPower) || unbiased > 0.98*previous && errorPower < 2*noise {
			break
		}
		previous = unbiased
	}
	return reach, errorPower
}
