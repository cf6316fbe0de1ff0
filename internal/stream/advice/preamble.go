// This file finds an 802.11b preamble at any sample rate and offset, and measures its symbol.
// The product of each symbol with the one before gives its bit, turned by the carrier. In the
// SYNC field, which is the scrambler's own sequence, bits n, n-4 and n-7 have a fixed parity,
// so the product of those three is the same throughout. Noise, tones and OFDM lack that.

package advice

import (
	"math"
	"math/cmplx"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	shortestSymbol, longestSymbol = 3, 101 // samples
	// A run of parity checks fits in the SYNC field of a short preamble.
	parityChecks, scramblerBits = 48, 7
	runSymbols                  = parityChecks + scramblerBits + 1

	// A run's score is at most parityChecks, and about 1 for other signals. A likely preamble
	// is worth a trial, and a certain one is reported.
	likelyScore, certainScore = 14, 32
)

// preamble is the run of symbols that is most like a SYNC field.
type preamble struct {
	score float64
	// symbolSamples is the sample rate in Msps, or twice or four times that.
	symbolSamples float64
	// samples start with the run.
	samples []complex64
}

// lagProducts appends the correlation of each lag samples with the lag before them.
func lagProducts(dst, samples []complex64, lag int) []complex64 {
	for ; len(samples) >= 2*lag; samples = samples[lag:] {
		dst = append(dst, kernel.Dot(samples[lag:2*lag], samples))
	}
	return dst
}

// findPreamble searches samples that have no DC and a power of about 1.
func findPreamble(samples []complex64) (best preamble) {
	var products []complex64
	var atLag [longestSymbol + 1]preamble
	for lag := shortestSymbol; lag <= longestSymbol; lag++ {
		products = lagProducts(products[:0], samples, lag)
		for at := 0; at+runSymbols <= len(products); at += parityChecks / 3 {
			if score := parityScore(products[at:][:runSymbols-1]); score > atLag[lag].score {
				atLag[lag] = preamble{score, float64(lag), samples[at*lag:]}
			}
		}
		if atLag[lag].score > best.score {
			best = atLag[lag]
		}
	}
	if best.score < likelyScore {
		return best
	}
	// Every second bit of the sequence has the same parity, so a lag of two symbols also scores.
	for lag := int(best.symbolSamples); lag%2 == 0 && atLag[lag/2].score >= likelyScore; lag /= 2 {
		best.symbolSamples, best.samples = float64(lag/2), atLag[lag/2].samples
	}
	best.refine()
	return best
}

// parityScore returns the squared sum of the run's parity checks over the sum of their squares.
func parityScore(bits []complex64) float64 {
	sum, energy := kernel.Moments(bits)
	mean := kernel.Scale(sum, 1/float32(len(bits))) // A tone adds the same to every product.
	var total complex64
	var squares float32
	for n := scramblerBits; n < len(bits); n++ {
		check := kernel.Mul(kernel.Mul(bits[n]-mean, bits[n-4]-mean), bits[n-scramblerBits]-mean)
		total, squares = total+check, squares+kernel.Power(check)
	}
	if !(energy-kernel.Power(mean)*float32(len(bits)) > 1e-3*energy && squares > 1e-30) {
		return 0
	}
	return float64(kernel.Power(total) / squares)
}

// refine finds the fraction of a sample, from the peak of the correlation over 1, 2, 4 and up
// to 32 symbols, by parabolic interpolation.
func (p *preamble) refine() {
	window := int(p.symbolSamples)
	correlation := func(lag int) float64 {
		var sum float64
		for at := 0; at < runSymbols*window && at+lag+window <= len(p.samples); at += window {
			sum += float64(kernel.Power(kernel.Dot(p.samples[at:at+window], p.samples[at+lag:])))
		}
		return math.Sqrt(sum)
	}
	for symbols := 1.0; symbols <= 32; symbols *= 2 {
		lag := int(math.Round(symbols * p.symbolSamples))
		before, peak, after := correlation(lag-1), correlation(lag), correlation(lag+1)
		for steps := 0; steps <= window/8 && lag > 2 && max(before, after) > peak; steps++ {
			if after > before {
				lag, before, peak, after = lag+1, peak, after, correlation(lag+2)
			} else {
				lag, before, peak, after = lag-1, correlation(lag-2), before, peak
			}
		}
		if curvature := 2*peak - before - after; curvature > 0 && peak >= max(before, after) {
			p.symbolSamples = (float64(lag) + (after-before)/(2*curvature)) / symbols
		}
	}
}

// centre returns the middle of the preamble's spectrum, as a share of the sample rate.
func (p preamble) centre() float64 {
	run := p.samples[:min(len(p.samples), int(runSymbols*p.symbolSamples))]
	return cmplx.Phase(complex128(kernel.Dot(run[1:], run))) / (2 * math.Pi)
}
