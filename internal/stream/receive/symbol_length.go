package receive

import (
	"slices"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// This file estimates the symbol length by autocorrelation.
// A preamble repeats every microsecond but for its sign. So the number of samples after
// which a recording repeats is its true sample rate in Msps, whatever it claims.

const (
	shortestSymbol = 8
	longestSymbol  = 100
	// symbolsPerRun fit in a short preamble with its header.
	symbolsPerRun = 48
)

// symbolLength returns the samples in a preamble's symbol, to the nearest, or 0 if there
// is no preamble. Below shortestSymbol it finds a multiple.
func symbolLength(samples []complex64) int {
	sum, _ := kernel.Moments(samples)
	centred := make([]complex64, len(samples))
	kernel.Rotate(centred, samples, kernel.Scale(sum, 1/float32(len(samples))), 1, 0)

	chip := func(lag int) int { return lag/11 + 1 }
	autocorrelation := make([]float64, longestSymbol+chip(longestSymbol)+1)
	for lag := shortestSymbol - 1; lag < len(autocorrelation); lag++ {
		autocorrelation[lag] = repetition(centred, lag)
	}
	best := slices.Max(autocorrelation[shortestSymbol:])
	for lag := shortestSymbol; lag <= longestSymbol; lag++ {
		// A tone repeats at every lag, but the Barker code no longer does one chip away.
		peak, beside := autocorrelation[lag], max(autocorrelation[lag-chip(lag)], autocorrelation[lag+chip(lag)])
		if peak > 0.3*best && peak > 2*beside && peak >= autocorrelation[lag+1] {
			return lag
		}
	}
	return 0
}

// repetition returns the mean squared correlation of each lag samples with the next, over
// the run of symbols in which that is highest.
func repetition(samples []complex64, lag int) (highest float64) {
	// The windows slide against the symbols, so that no lag gains by a lucky alignment.
	stride := lag + lag/8
	for ; len(samples) >= symbolsPerRun*stride+lag; samples = samples[symbolsPerRun*stride:] {
		var run float64
		for at := 0; at < symbolsPerRun*stride; at += stride {
			product := complex128(kernel.Dot(samples[at:at+lag], samples[at+lag:]))
			run += real(product)*real(product) + imag(product)*imag(product)
		}
		highest = max(highest, run)
	}
	return highest / float64(lag*lag)
}
