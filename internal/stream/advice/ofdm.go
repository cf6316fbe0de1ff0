// This file recognises the OFDM of 802.11a, g, n and later by autocorrelation, which a carrier
// offset only turns. Frames start with a short training field, ten periods of 0.8 µs, and a long
// one, two and a half of 3.2 µs. Each later symbol of 3.2 µs starts with a copy of its end, the
// cyclic prefix, of 0.8 or 0.4 µs.

package advice

import (
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// correlation returns the size of the normalised correlation of n samples with those a lag later.
func correlation(samples []complex64, n, lag int) float64 {
	_, early := kernel.Moments(samples[:n])
	_, late := kernel.Moments(samples[lag:][:n])
	return cmplx.Abs(complex128(kernel.Dot(samples[:n], samples[lag:]))) / (float64(early+late)/2 + 1e-12)
}

// hasTrainingFields searches for the two fields at every sample rate from 8 to 100 Msps.
func hasTrainingFields(samples []complex64) bool {
	const shortest, longest, periods = 6, 80, 8
	energies := make([]float64, len(samples)+1)
	for i, x := range samples {
		energies[i+1] = energies[i] + float64(kernel.Power(x))
	}
	var products []complex64
	for period := shortest; period <= longest; period++ {
		products = lagProducts(products[:0], samples, period)
		for i := 0; (i+21)*period <= len(samples); i++ {
			short := sum(products[i:][:periods])
			half := (energies[(i+periods)*period] - energies[i*period]) / 2
			if float64(kernel.Power(short)) <= half*half {
				continue
			}
			// A quick test that the repetition ends spares the thorough one on tones.
			if kernel.Power(sum(products[i+11:][:periods])) < kernel.Power(short)/2 && startsWithTrainingFields(samples[i*period:], period) {
				return true
			}
		}
	}
	return false
}

func sum(values []complex64) (total complex64) {
	for _, value := range values {
		total += value
	}
	return total
}

// startsWithTrainingFields tests samples that begin within a period of a frame's start.
func startsWithTrainingFields(samples []complex64, period int) bool {
	// Short fields of few samples need a higher correlation to rule out chance.
	least := max(0.55, 2.2/math.Sqrt(float64(period)+4))
	short := correlation(samples, 8*period, period)
	if short < least {
		return false
	}
	// Tones or Bluetooth would also repeat after a part of the period.
	for lag := (period + 3) / 4; lag <= period*3/4; lag++ {
		if correlation(samples, 8*period, lag) > 0.6*short {
			return false
		}
	}
	if !isSteadyAndCircular(samples[period:19*period], 2*period) {
		return false
	}
	samples = samples[11*period:]
	var long float64
	for lag := 4*period - 2; lag <= 4*period+2; lag++ {
		long = max(long, correlation(samples, 4*period, lag))
	}
	if long < least {
		return false
	}
	for lag := period / 2; lag <= 3*period; lag++ {
		if correlation(samples, 5*period, lag) > 0.6*min(short, long) {
			return false
		}
	}
	// Barker symbols would still repeat after each period, but for their phase.
	for quarter := range 4 {
		var barker float64
		for i := range 6 {
			barker += correlation(samples[i*period+quarter*period/4:], period, period) / 6
		}
		if barker > 0.7*min(short, long) {
			return false
		}
	}
	return true
}

// isSteadyAndCircular rules out samples that are mostly zero or lie on one axis, which have few
// degrees of freedom and so correlate by chance.
func isSteadyAndCircular(samples []complex64, window int) bool {
	_, total := kernel.Moments(samples)
	usual := total * float32(window) / float32(len(samples))
	var squares complex64
	for part := range slices.Chunk(samples, window) {
		if _, energy := kernel.Moments(part); energy < usual/3 {
			return false
		}
		for _, x := range part {
			squares += kernel.Mul(x, x)
		}
	}
	return kernel.Power(squares) < total*total/2
}

// commonRates are searched for the cyclic prefix, beside the given one.
var commonRates = []sdr.SampleRate{20e6, 10e6, 12.5e6, 16e6, 22e6, 25e6, 30.72e6, 40e6, 44e6, 50e6, 56e6, 61.44e6, 80e6, 100e6}

// A segment of prefixSymbols symbols is cut into bins, of which about one a symbol holds its prefix.
const prefixSymbols, binsPerSymbol = 32, 8

// symbolLines are rows of a segment's Fourier transform: at zero, at plus and minus the symbol
// rate, and then beside that, where they measure the noise.
var symbolLines = sync.OnceValue(func() (rows [][]complex64) {
	for _, cycles := range []float64{0, 32, -32, 20, -20, 24, -24, 28, -28, 36, -36, 40, -40, 44, -44} {
		row := slices.Repeat([]complex64{1}, prefixSymbols*binsPerSymbol)
		kernel.Rotate(row, row, 0, 1, 2*math.Pi*cycles/float64(len(row)))
		rows = append(rows, row)
	}
	return rows
})

// hasCyclicPrefix finds frames that are too weak for hasTrainingFields, or whose start is missing.
func hasCyclicPrefix(samples []complex64, rate sdr.SampleRate) bool {
	const leastScore, enough = 7, 3
	perMicrosecond := float64(rate) / 1e6
	lag := int(math.Round(3.2 * perMicrosecond))
	for _, microseconds := range []float64{4, 3.6} {
		symbol := microseconds * perMicrosecond
		length, found := int(prefixSymbols*symbol)+1, 0
		for rest := samples; len(rest) >= length+lag; rest = rest[length:] {
			mean, pulse, noise := prefixLines(rest, symbol, lag)
			if min(mean, pulse) <= leastScore*noise {
				continue
			}
			// Tones that beat at the symbol rate would pulse at any lag.
			if _, other, _ := prefixLines(rest, symbol, lag*3/4); other < pulse/3 && isNoiseLike(rest, length, lag) {
				if found++; found == enough {
					return true
				}
			}
		}
	}
	return false
}

// isNoiseLike reports that n samples correlate, up to a lag, no more than a prefix makes them.
func isNoiseLike(samples []complex64, n, lag int) bool {
	const mostCorrelation = 0.3
	for sixteenths := 3; sixteenths <= 16; sixteenths++ {
		if correlation(samples, n, lag*sixteenths/16) > mostCorrelation {
			return false
		}
	}
	return true
}

// prefixLines returns powers of the correlation at a lag: of its mean, of the part that pulses once a symbol, and of its noise.
func prefixLines(samples []complex64, symbol float64, lag int) (mean, pulse, noise float32) {
	var bins [prefixSymbols * binsPerSymbol]complex64
	for i := range bins {
		start, end := int(float64(i)*symbol/binsPerSymbol), int(float64(i+1)*symbol/binsPerSymbol)
		bins[i] = kernel.Dot(samples[start:end], samples[start+lag:])
	}
	line := func(i int) float32 { return kernel.Power(kernel.Dot(bins[:], symbolLines()[i])) }
	for i := 3; i < len(symbolLines()); i++ {
		noise += line(i) / float32(len(symbolLines())-3)
	}
	return line(0), min(line(1), line(2)), noise
}
