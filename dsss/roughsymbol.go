// This file holds the filters that synchronisation uses before the sender's pulse is known: a
// Barker symbol whose chips are low-pass pulses.

package dsss

import (
	"math"
	"sync"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
)

const (
	// A rough symbol has roughSymbolTaps samples, roughSymbolLead of them before its first chip's
	// centre.
	roughSymbolTaps = 24
	roughSymbolLead = 3
	// The correlator's output at correlatorCentre is for a symbol whose taps start at sample 0.
	correlatorCentre = roughSymbolTaps/2 - 1
)

// roughFilter is a correlator that finds the paths, and a symbol, backwards, that makes a rake of them.
type roughFilter struct {
	correlator *resample.Resampler
	reversed   [roughSymbolTaps]complex64
}

var (
	// The correlator's paths hold a pulse already, so the rake adds only a wide one.
	sensitiveFilter = sync.OnceValue(func() *roughFilter { return newRoughFilter(0.5, 0.8) })
	// This one gives up some sensitivity to reject the channels beside.
	selectiveFilter = sync.OnceValue(func() *roughFilter { return newRoughFilter(0.33, 0.45) })
)

// newRoughFilter takes the chips' cutoffs, in units of the chip rate.
func newRoughFilter(correlatorCutoff, rakeCutoff float64) *roughFilter {
	f := &roughFilter{}
	var taps [roughSymbolTaps]float64
	for i := range taps {
		t := float64(i - roughSymbolLead)
		taps[i], f.reversed[roughSymbolTaps-1-i] = roughSymbol(t, correlatorCutoff), complex(float32(roughSymbol(t, rakeCutoff)), 0)
	}
	f.correlator = resample.New(resample.Pulse{HalfWidth: roughSymbolTaps / 2, Shape: func(t float64) float64 {
		return taps[correlatorCentre-int(t)]
	}}, 1, 1)
	return f
}

// roughSymbol returns the symbol so many samples after its first chip's centre.
func roughSymbol(t, cutoff float64) (sum float64) {
	pulse := resample.LowPass(cutoff/float64(chipPeriod), roughSymbolLead, 1.5)
	for n, chip := range barkerCode {
		if fromChip := t - float64(n)*float64(chipPeriod); math.Abs(fromChip) < pulse.HalfWidth {
			sum += float64(real(chip)) * pulse.Shape(fromChip)
		}
	}
	return sum
}

// roughFilterFor is selective if most of the samples' power lies at the band's edges, where it turns
// each sample against the one before.
func roughFilterFor(samples []complex64) *roughFilter {
	const tested, mostlyAtTheEdges = 8 * samplesPerBarker, -0.15
	last := samples[len(samples)-tested-1:]
	if _, energy := kernel.Moments(last[1:]); real(autocorrelation(last, 1)) < mostlyAtTheEdges*energy {
		return selectiveFilter()
	}
	return sensitiveFilter()
}
