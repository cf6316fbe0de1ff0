// This file makes OFDM frames as clauses 17 and 19 of IEEE 802.11-2016 describe them, with random
// points in place of coded data. Each field is a sum of subcarriers, so any sample rate is exact.

package advice_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/zcradio/zcradio/sdr"
)

const subcarrierHertz = 312.5e3

// subcarriers holds the values of subcarriers -28 to 28.
type subcarriers [57]complex128

func shortTraining() (s subcarriers) {
	for i, sign := range []complex128{1, -1, 1, -1, -1, 1, 0, -1, -1, 1, 1, 1, 1} {
		s[4+4*i] = sign * (1 + 1i)
	}
	return s
}

func longTraining(ht bool) (s subcarriers) {
	copy(s[2:], []complex128{
		1, 1, -1, -1, 1, 1, -1, 1, -1, 1, 1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1, 1, 1, 1, 0,
		1, -1, -1, 1, 1, -1, 1, -1, 1, -1, -1, -1, -1, -1, 1, 1, -1, -1, 1, -1, 1, -1, 1, 1, 1, 1,
	})
	if ht {
		s[0], s[1], s[55], s[56] = 1, 1, -1, -1
	}
	return s
}

// dataSymbol has square QAM with so many levels on each axis, or BPSK for one, and four pilots.
func dataSymbol(random *rand.Rand, edge, levels int) (s subcarriers) {
	axis := func() float64 {
		return float64(2*random.IntN(levels)-levels+1) / math.Sqrt(float64(levels*levels-1)*2/3)
	}
	polarity := complex(float64(2*random.IntN(2)-1), 0)
	for k := -edge; k <= edge; k++ {
		switch {
		case k == 0:
		case k == -21, k == -7, k == 7:
			s[28+k] = polarity
		case k == 21:
			s[28+k] = -polarity
		case levels == 1:
			s[28+k] = complex(float64(2*random.IntN(2)-1), 0)
		default:
			s[28+k] = complex(axis(), axis())
		}
	}
	return s
}

// ofdmFormat is 802.11a/g, or with ht the mixed format of 802.11n, which may have the short guard interval.
type ofdmFormat struct{ ht, shortGuard bool }

func (f ofdmFormat) frame(random *rand.Rand, rate sdr.SampleRate, symbols int) (samples []complex64) {
	var start float64
	add := func(s subcarriers, guardMicroseconds, microseconds float64) {
		var energy float64
		for _, value := range s {
			energy += real(value * cmplx.Conj(value))
		}
		for float64(len(samples))/float64(rate) < start+microseconds*1e-6 {
			turn := cmplx.Rect(1, 2*math.Pi*subcarrierHertz*(float64(len(samples))/float64(rate)-start-guardMicroseconds*1e-6))
			var sum complex128
			for k := len(s) - 1; k >= 0; k-- {
				sum = sum*turn + s[k]
			}
			samples = append(samples, complex64(sum*cmplx.Rect(1/math.Sqrt(energy), -28*cmplx.Phase(turn))))
		}
		start += microseconds * 1e-6
	}
	add(shortTraining(), 0, 8)
	add(longTraining(false), 1.6, 8)
	add(dataSymbol(random, 26, 1), 0.8, 4)
	edge, guard, levels := 26, 0.8, 1<<random.IntN(4)
	if f.ht {
		for range 2 { // HT-SIG is BPSK on the Q axis.
			signal := dataSymbol(random, 26, 1)
			for k := range signal {
				if k != 7 && k != 21 && k != 35 && k != 49 {
					signal[k] *= 1i
				}
			}
			add(signal, 0.8, 4)
		}
		add(shortTraining(), 0.8, 4)
		add(longTraining(true), 0.8, 4)
		edge = 28
	}
	if f.shortGuard {
		guard = 0.4
	}
	for range symbols {
		add(dataSymbol(random, edge, levels), guard, 3.2+guard)
	}
	return samples
}
