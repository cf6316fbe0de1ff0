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

	// The chips' cutoffs, in units of the chip rate.
	narrowCutoff, wideCutoff = 0.5, 0.8
)

type roughSymbolFilters struct {
	correlator *resample.Resampler
	// These are the symbol backwards, to convolve with.
	narrow, wide [roughSymbolTaps]complex64
}

var roughFilters = sync.OnceValue(func() *roughSymbolFilters {
	f := &roughSymbolFilters{}
	for i := range roughSymbolTaps {
		t := float64(roughSymbolTaps - 1 - i - roughSymbolLead)
		f.narrow[i], f.wide[i] = complex(float32(roughSymbol(t, narrowCutoff)), 0), complex(float32(roughSymbol(t, wideCutoff)), 0)
	}
	f.correlator = resample.New(resample.Pulse{HalfWidth: roughSymbolTaps / 2, Shape: func(t float64) float64 {
		return float64(real(f.narrow[roughSymbolTaps-1-correlatorCentre+int(t)]))
	}}, 1, 1)
	return f
})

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

// reversedFor returns the symbol to make a rake from. The correlator's paths hold a narrow pulse
// already, so a second costs sensitivity. It pays where most of the power lies at the band's edges,
// and so turns each sample against the one before.
func (f *roughSymbolFilters) reversedFor(samples []complex64) []complex64 {
	const tested, mostlyAtTheEdges = 8 * samplesPerBarker, -0.15
	last := samples[len(samples)-tested-1:]
	if _, energy := kernel.Moments(last[1:]); real(autocorrelation(last, 1)) < mostlyAtTheEdges*energy {
		return f.narrow[:]
	}
	return f.wide[:]
}
