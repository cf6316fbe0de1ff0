// This file measures windows through a filter that is matched to the chip pulse. That leaves out
// the noise beside the signal's spectrum, which at 20 Msps is nearly half of it. The share of the
// energy that the filter passes also tells a signal from noise that has grown.

package energy

import (
	"math"

	"github.com/zcradio/zcradio/internal/dsp"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
)

// pulseHalfChips is how far to each side the chip pulse is matched.
const pulseHalfChips = 2

// chipPulse returns the pulse that a stream of a rate can hold, with time in chips.
func chipPulse(rate sdr.SampleRate) func(chips float64) float64 {
	pulse := resample.RootRaisedCosine(dsp.RollOff(float64(rate)), pulseHalfChips)
	return func(chips float64) float64 {
		if math.Abs(chips) >= pulse.HalfWidth {
			return 0
		}
		return pulse.Shape(chips)
	}
}

type matchedFilter struct {
	taps []complex64
	// whiteShare and signalShare are the shares of the energy of white noise, and of a signal, that
	// pass. shareVariance is the variance of the share in one window of noise.
	whiteShare, signalShare, shareVariance float64

	input    [(sampleWindows + 1) * kernel.VariationRun]complex64
	output   [sampleWindows * kernel.VariationRun]complex64
	energies [sampleWindows]float32
}

func (f *matchedFilter) design(rate sdr.SampleRate, offset sdr.Frequency) {
	chipsPerSample, pulse := dsp.ChipRate/float64(rate), chipPulse(rate)
	length := 2*int(0.75*pulseHalfChips/chipsPerSample) + 1 // The tapered ends add nothing.
	f.taps = bandPass(func(t float64) float64 { return chipsPerSample * pulse(t*chipsPerSample) }, length, float64(offset)/float64(rate))
	var sum, squares float64
	for _, gain := range binGains(f.taps, 1) {
		sum, squares = sum+gain, squares+gain*gain
	}
	f.whiteShare, f.signalShare = sum/degreesOfFreedom, squares/sum
	// The least variance stands for the edges of the span, where the filter passes nearly everything.
	f.shareVariance = max(squares/degreesOfFreedom-f.whiteShare*f.whiteShare, 0.03) / degreesOfFreedom
}

// measure returns the filtered energy of some windows, which is valid until the next call.
func (f *matchedFilter) measure(history *sampleHistory, from, to window) []float32 {
	margin, length := len(f.taps)/2, int(to-from)*kernel.VariationRun
	history.read(f.input[margin:][:length], from)
	for i := range margin { // The span is made periodic, which keeps DC level and noise white.
		f.input[i], f.input[margin+length+i] = f.input[length+i], f.input[margin+i]
	}
	kernel.FIR(f.output[:length], f.input[:], f.taps, 1)
	energies := f.energies[:to-from]
	kernel.Variation(energies, f.output[:])
	return energies
}

// bandEnergy is the mean energy of some windows, before the matched filter and after it.
type bandEnergy struct{ count, whole, matched float64 }

// bandEnergyOf leaves out the windows above a ceiling, which hold impulses.
func bandEnergyOf(whole, matched []float32, ceiling float32) (b bandEnergy) {
	for i, energy := range whole {
		if energy <= ceiling && matched[i] <= ceiling {
			b.count, b.whole, b.matched = b.count+1, b.whole+float64(energy), b.matched+float64(matched[i])
		}
	}
	b.whole, b.matched = b.whole/max(b.count, 1), b.matched/max(b.count, 1)
	return b
}

// noiseShape is the running estimate of the share of the noise that the matched filter passes.
// It depends on the radio's own filter, and not on the level.
type noiseShape struct {
	count, share float64
	measured     window
}

func (s *noiseShape) average(more bandEnergy) {
	if more.whole > 0 {
		s.count = min(s.count+more.count, floorMemory)
		s.share += more.count / s.count * (more.matched/more.whole - s.share)
	}
}

// signalOdds returns the log-likelihood ratio that the energy above a floor has the spectrum of a
// signal, and not that of the noise. It is near zero where the two are alike.
func (f *matchedFilter) signalOdds(b bandEnergy, floor float64, noise noiseShape) float64 {
	// Multipath and other pulses move some of a signal's energy to the edges of the band.
	const flattening = 0.9
	if b.whole <= floor || noise.count == 0 {
		return 0
	}
	expected := max(flattening*f.signalShare-noise.share, 0) * (1 - floor/b.whole)
	found := b.matched/b.whole - noise.share
	return expected * (found - expected/2) / (f.shareVariance * (1/b.count + 1/noise.count))
}

// isSignalShaped reports that what was taken for noise has a spectrum nearer to a signal's than to
// white noise's, at a sample rate that can tell the two apart.
func (f *matchedFilter) isSignalShaped(noise noiseShape) bool {
	const leastContrast = 0.2
	return f.signalShare-f.whiteShare > leastContrast && noise.share > (f.signalShare+f.whiteShare)/2
}
