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
	stageSymbols          = 4
	stageCorrelations     = stageSymbols * barkerChips
	stagePairs, pairChips = 4, 8
	// A stage's samples start searchReach before its first symbol.
	searchReach  = 4
	stageSamples = 128
	// These place the test for interference within a stage's correlations.
	narrowbandChips, firstLagChips = 32, 3
)

// searchThresholds are for all that has been seen after each stage. Noise passes the first in
// about one window of 3, and all in one of 300, which costs only time.
var searchThresholds = [...]float32{20, 32, 48, 73}

// search detects Barker symbols, whose energy gathers at one phase of the code. It needs
// neither the carrier nor the noise level.
type search struct {
	front  *frontEnd
	window int64 // the next one to look at, counted from the start of the epoch
	// excise is set when that window has shown interference, and is to be looked at without it.
	excise bool

	correlator *resample.Resampler
	work       *searchWork
}

type searchWork struct {
	samples      [stageSamples]complex64
	correlations [stageCorrelations + 12]complex64
	firstPower   float32
	folded       [16]complex64
}

// searchCorrelator correlates with a rough symbol once a chip. It is blind to DC.
var searchCorrelator = sync.OnceValue(func() *resample.Resampler {
	// The phases ask for the same few places again and again.
	var shape [roughSymbolTaps*timingSteps + 1]float64
	for i := range shape {
		shape[i] = roughSymbol(float64(i)/timingSteps-roughSymbolLead-1, 0.5)
	}
	return resample.New(resample.Pulse{HalfWidth: roughSymbolTaps / 2, ZeroSum: true, Shape: func(t float64) float64 {
		return shape[int(math.Round((correlatorCentre+1-t)*timingSteps))]
	}}, float64(chipPeriod), barkerChips)
})

func newSearch(front *frontEnd) search {
	return search{front: front, correlator: searchCorrelator(), work: new(searchWork)}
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
	var barker barkerTest
	var lags narrowbandTest
	found, narrowband := true, !s.excise
	for stage := 0; stage < len(searchThresholds) && (found || narrowband); stage++ {
		w := s.work
		s.correlate(s.stage(stage))
		// Pure DC leaves rounding errors, which also repeat every symbol.
		if barker.add(w); !(barker.total > 1e-8*w.firstPower) {
			found, narrowband = false, false
			break
		}
		inversePower := float32((stage+1)*stageCorrelations) / barker.total
		found = found && barker.chiSquared(inversePower) > searchThresholds[stage]
		if narrowband {
			lags.add(w.correlations[:], narrowbandChips, firstLagChips)
			narrowband = lags.passes(inversePower, found && stage == len(searchThresholds)-1)
		}
	}
	if s.excise = narrowband; narrowband {
		return false
	}
	s.window++
	return found
}

// barkerTest gathers the evidence of a window's stages.
type barkerTest struct {
	stages int
	// energies are those at each phase of the code.
	energies [barkerChips]float32
	total    float32
	// pairs are the products of pairChips correlations with those a symbol before.
	pairs [len(searchThresholds) * stagePairs]complex64
}

func (t *barkerTest) add(w *searchWork) {
	t.total = 0
	for phase := range t.energies {
		t.energies[phase] += real(w.folded[phase]) + imag(w.folded[phase])
		t.total += t.energies[phase]
	}
	kernel.Dots(t.pairs[t.stages*stagePairs:][:stagePairs], w.correlations[barkerChips:], w.correlations[:], pairChips, pairChips, pairChips)
	t.stages++
}

// chiSquared takes the inverse of a correlation's mean power. On noise, the spread over the phases
// has ten degrees of freedom, and each pair adds two. The pairs show a signal that echoes have
// spread over all phases.
func (t *barkerTest) chiSquared(inversePower float32) float32 {
	var spread, repetition float32
	for _, energy := range &t.energies {
		spread += energy * inversePower * energy * inversePower
	}
	for _, pair := range t.pairs[:t.stages*stagePairs] {
		repetition += kernel.Power(kernel.Scale(pair, inversePower))
	}
	symbols := float32(t.stages * stageSymbols)
	return spread/symbols - symbols*barkerChips + repetition*(2.0/pairChips)
}

// correlate fills the work with one stage's correlations, and folds their energy.
func (s *search) correlate(stage stretch) {
	w := s.work
	samples := s.front.samples(w.samples[:], stage, new(runningMean))
	if s.excise {
		samples = s.front.excise(w.samples[:], samples, stage)
	}
	w.firstPower = kernel.Power(samples[0])
	s.correlator.Run(w.correlations[:wholeVectors(stageCorrelations)], samples, searchReach+correlatorCentre, float64(chipPeriod))
	kernel.FoldSquares(w.folded[:], w.correlations[:], barkerChips, stageSymbols)
}
