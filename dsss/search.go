// This file detects a preamble. It correlates with the Barker code, folds the energy over the
// symbol period, and applies a sequential chi-squared test for an uneven spread over the code's
// 11 phases, and for symbols that repeat but for their phase. The test is normalised, so its
// false-alarm rate does not depend on the noise level.

package dsss

import (
	"math"
	"sync"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
)

// The search looks at one window in every period. That is enough to catch even a short
// preamble with time left to lock. Windows lie on a grid fixed to the stream's first sample,
// so two receivers that start at different places soon act alike.
const (
	searchPeriodSymbols = 40
	searchPeriod        = searchPeriodSymbols * microsecond

	// A window is looked at in stages of so many symbols, for as long as it passes their tests.
	stageSymbols      = 4
	stageCorrelations = stageSymbols * barkerChips
	stageChips        = stageCorrelations + 12 // the code's length, in whole vectors
	// The chip filter reads searchReach samples to either side of a stage's chips.
	searchReach  = 10
	stageSamples = 128
	// These place the test for interference within a stage's correlations.
	narrowbandChips, firstLagChips = 32, 3
)

// searchThresholds are for all that has been seen after each stage. Noise passes the first in
// about one window of 4, and all in one of 500, which costs only time.
var searchThresholds = [...]float32{18, 25, 35, 61}

// search detects Barker symbols, whose energy gathers at one phase of the code. It needs
// neither the carrier nor the noise level.
type search struct {
	front  *frontEnd
	window int64 // the next one to look at, counted from the start of the epoch
	// excise is set when that window has shown interference, and is to be looked at without it.
	excise bool

	*searchFilters
	work *searchWork
}

type searchWork struct {
	samples      [stageSamples]complex64
	chips        [stageChips + 16]complex64
	correlations [stageChips]complex64
	conjugates   [narrowbandChips]complex64
	folded       [16]complex64
}

type searchFilters struct{ toChips, correlator *resample.Resampler }

// codeCentre is the middle chip of the Barker code.
const codeCentre = barkerChips / 2

var newSearchFilters = sync.OnceValue(func() *searchFilters {
	return &searchFilters{
		// This is roughly matched to any sender's chips.
		toChips: resample.New(resample.LowPass(0.5/float64(chipPeriod), 3, 1.5), float64(chipPeriod), barkerChips),
		// The code less its mean makes the search blind to DC. A resampler that keeps the rate is
		// the fastest filter with real taps.
		correlator: resample.New(resample.Pulse{HalfWidth: barkerChips / 2.0, Shape: func(t float64) float64 {
			return float64(real(barkerCode[codeCentre-int(t)])) - 1.0/barkerChips
		}}, 1, 1),
	}
})

func newSearch(front *frontEnd) search {
	return search{front: front, searchFilters: newSearchFilters(), work: new(searchWork)}
}

func (s *search) start() position { return position(s.window) * searchPeriod }

// skipTo passes over the windows that start before p.
func (s *search) skipTo(p position) {
	if window := firstWindowFrom(p); window > s.window {
		s.window, s.excise = window, false
	}
}

func firstWindowFrom(p position) int64 { return int64(math.Ceil(float64(p / searchPeriod))) }

func (s *search) stage(stage int) stretch {
	return unlimited((int(s.window)*searchPeriodSymbols+stage*stageSymbols)*samplesPerBarker-searchReach, stageSamples)
}

func (s *search) needs() sdr.SampleCount {
	return s.front.needs(s.stage(len(searchThresholds)-1), s.excise)
}

// step looks at the next window and reports whether it seems to hold Barker symbols. If it meets
// interference it stays at that window.
func (s *search) step() (found bool) {
	var energies [barkerChips]float32
	var repeats [len(searchThresholds) * (stageSymbols - 1)]complex64
	var lags narrowbandTest
	found, narrowband := true, !s.excise
	for stage := 0; stage < len(searchThresholds) && (found || narrowband); stage++ {
		s.correlate(s.stage(stage))
		var total, squares float32
		for phase := range energies {
			energies[phase] += real(s.work.folded[phase]) + imag(s.work.folded[phase])
			total += energies[phase]
		}
		// Pure DC leaves rounding errors, which also repeat every symbol.
		if !(total > 1e-8*kernel.Power(s.work.chips[0])) {
			found, narrowband = false, false
			break
		}
		inverse := 1 / total
		for _, energy := range &energies {
			squares += energy * inverse * energy * inverse
		}
		symbols, pairs := float32((stage+1)*stageSymbols), repeats[:(stage+1)*(stageSymbols-1)]
		s.correlateSymbols(pairs[stage*(stageSymbols-1):])
		// On noise the spread has a chi-squared distribution with ten degrees of freedom, and each
		// pair adds two. The pairs show a signal that echoes have spread over all phases.
		chiSquared := symbols * barkerChips * (barkerChips*squares - 1)
		for _, pair := range pairs {
			chiSquared += 2 * barkerChips * kernel.Power(kernel.Scale(pair, symbols*inverse))
		}
		found = found && chiSquared > searchThresholds[stage]
		if narrowband {
			lags.add(s.work.correlations[:], conjugate(s.work.conjugates[:], s.work.correlations[:narrowbandChips]), firstLagChips)
			narrowband = lags.passes(symbols*barkerChips*inverse, found && stage == len(searchThresholds)-1)
		}
	}
	if s.excise = narrowband; narrowband {
		return false
	}
	s.window++
	return found
}

// correlateSymbols compares each of a stage's symbols with the one before.
func (s *search) correlateSymbols(pairs []complex64) {
	for k := range pairs {
		pairs[k] = kernel.Dot(s.work.correlations[(k+1)*barkerChips:][:barkerChips], s.work.correlations[k*barkerChips:])
	}
}

// correlate folds the energy of one stage.
func (s *search) correlate(stage stretch) {
	w := s.work
	samples := s.front.samples(w.samples[:], stage, new(runningMean))
	if s.excise {
		samples = s.front.excise(w.samples[:], samples, stage)
	}
	s.toChips.Run(w.chips[:stageChips], samples, searchReach, float64(chipPeriod))
	s.correlator.Run(w.correlations[:wholeVectors(stageCorrelations)], w.chips[:], codeCentre, 1)
	kernel.FoldSquares(w.folded[:], w.correlations[:], barkerChips, stageSymbols)
}
