// This file detects a preamble. It correlates with the Barker code, folds the energy over the
// symbol period, and applies a chi-squared test for an uneven spread over the code's 11
// phases. The test is normalised, so its false-alarm rate does not depend on the noise level.

package dsss

import (
	"math"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
)

// The search looks at one window in every period. That is enough to catch even a short
// preamble with time left to lock. Windows lie on a grid fixed to the stream's first sample,
// so two receivers that start at different places soon act alike.
const (
	searchPeriodSymbols = 32
	searchWindowSymbols = 16

	// Noise passes searchThreshold in about one window of 300, which costs only time.
	searchThreshold = 27

	searchCorrelations = searchWindowSymbols * barkerChips
	searchChips        = searchCorrelations + 16 // the code's length, in whole vectors
)

// search detects Barker symbols, whose energy gathers at one phase of the code. It needs
// neither the carrier nor the noise level.
type search struct {
	front  *frontEnd
	window int64 // the next one to look at, counted from the start of the epoch

	chips, correlations []complex64
}

func newSearch(front *frontEnd) search {
	return search{front: front, chips: make([]complex64, searchChips), correlations: make([]complex64, searchCorrelations+8)}
}

// codeCentre is the middle chip of the Barker code.
const codeCentre = barkerChips / 2

// searchCorrelator is the Barker code less its mean, which makes the search blind to DC.
// A resampler that keeps the rate is the fastest filter with real taps.
var searchCorrelator = resample.New(resample.Pulse{HalfWidth: barkerChips / 2.0, Shape: func(t float64) float64 {
	return float64(real(barkerCode[codeCentre-int(t)])) - 1.0/barkerChips
}}, 1, 1)

func (s *search) start() position {
	return position(s.window) * s.front.microseconds(searchPeriodSymbols)
}

// skipTo passes over the windows that start before p.
func (s *search) skipTo(p position) { s.window = max(s.window, s.firstWindowFrom(p)) }

func (s *search) firstWindowFrom(p position) int64 {
	return int64(math.Ceil(float64(p / s.front.microseconds(searchPeriodSymbols))))
}

func (s *search) needs() sdr.SampleCount { return s.front.chipsNeed(s.start(), searchChips) }

// step looks at the next window and reports whether it seems to hold Barker symbols.
func (s *search) step() bool {
	s.front.readChips(s.chips, s.start())
	s.window++
	searchCorrelator.Run(s.correlations[:searchCorrelations], s.chips, codeCentre, 1)
	var folded [16]complex64
	kernel.FoldSquares(folded[:], s.correlations, barkerChips, searchWindowSymbols)
	var total, squares float64
	for _, parts := range folded[:barkerChips] {
		energy := float64(real(parts) + imag(parts))
		total, squares = total+energy, squares+energy*energy
	}
	// On noise this has a chi-squared distribution with ten degrees of freedom. Unlike a
	// test of the highest phase, it also sees energy that echoes have spread over several.
	chiSquared := searchWindowSymbols * barkerChips * (barkerChips*squares/(total*total) - 1)
	// Pure DC leaves rounding errors, which also repeat every symbol.
	return chiSquared > searchThreshold && total > 1e-8*float64(kernel.Power(s.chips[0]))
}
