// This file measures windows through two filters. One is matched to the chip pulse, and leaves out
// the noise beside the signal, which at 20 Msps is nearly half of it. The other passes the guard
// band, where there is noise alone. How energy is shared out tells a signal from noise that has grown.

package energy

import (
	"math"

	"github.com/zcradio/zcradio/internal/dsp"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// pulseHalfChips is how far to each side the chip pulse is matched.
	pulseHalfChips = 2
	// guardEdge is how far from the channel's centre the guard band begins. 802.11g ends at 8.3 MHz.
	guardEdge sdr.Frequency = 8.6e6
	// guardTaps is the length of its filter.
	guardTaps = 17
)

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

// bandFilter is a filter, and what it does to a window of white noise.
type bandFilter struct {
	taps []complex64
	// whiteShare is the share of the energy that passes, and independent the number of independent samples in it.
	whiteShare, independent float64
}

func newBandFilter(taps []complex64) bandFilter {
	var total, squares float64
	for _, gain := range binGains(taps, 1) {
		total, squares = total+gain, squares+gain*gain
	}
	return bandFilter{taps, total / degreesOfFreedom, total * total / squares}
}

type spectrumMeter struct {
	// guard has no taps where the stream is too narrow to have a guard band.
	matched, guard bandFilter
	// signalShare is the share of a signal's energy that the matched filter passes, and
	// shareVariance the variance of that share in one window of noise.
	signalShare, shareVariance float64

	input    [sampleWindows*kernel.VariationRun + guardTaps]complex64
	output   [sampleWindows * kernel.VariationRun]complex64
	energies [sampleWindows]float32
}

func (m *spectrumMeter) design(rate sdr.SampleRate, offset sdr.Frequency) {
	chipsPerSample, pulse, centre := dsp.ChipRate/float64(rate), chipPulse(rate), float64(offset)/float64(rate)
	length := 2*int(0.75*pulseHalfChips/chipsPerSample) + 1 // The tapered ends add nothing.
	m.matched = newBandFilter(bandPass(func(t float64) float64 { return chipsPerSample * pulse(t*chipsPerSample) }, length, centre))
	// The signal's spectrum is the filter's own.
	m.signalShare = m.matched.whiteShare * degreesOfFreedom / m.matched.independent
	// Near the chip rate the filter passes nearly everything, and the lower limit keeps rounding from deciding.
	m.shareVariance = max(m.matched.whiteShare*(m.signalShare-m.matched.whiteShare), 0.03) / degreesOfFreedom
	if cutoff := 0.5 - float64(guardEdge)/float64(rate); cutoff > 1.0/guardTaps {
		m.guard = newBandFilter(bandPass(resample.LowPass(cutoff, guardTaps/2+1, 1).Shape, guardTaps, centre+0.5))
	}
}

// measure returns the energy of some windows through a filter, which is valid until the next call.
func (m *spectrumMeter) measure(filter *bandFilter, history *sampleHistory, from, to window) []float32 {
	margin, length := len(filter.taps)/2, int(to-from)*kernel.VariationRun
	history.read(m.input[margin:][:length], from)
	for i := range margin { // The span is made periodic, which keeps DC level and noise white.
		m.input[i], m.input[margin+length+i] = m.input[length+i], m.input[margin+i]
	}
	kernel.FIR(m.output[:length], m.input[:], filter.taps, 1)
	energies := m.energies[:to-from]
	kernel.Variation(energies, m.output[:])
	return energies
}

// bandEnergy is the mean energy of some windows, before a filter and after it.
type bandEnergy struct{ count, whole, passed float64 }

// bandEnergyOf leaves out the windows above a ceiling, which hold impulses.
func bandEnergyOf(whole, passed []float32, ceiling float32) (b bandEnergy) {
	for i, energy := range whole {
		if energy <= ceiling && passed[i] < kernel.MaxVariation {
			b.count, b.whole, b.passed = b.count+1, b.whole+float64(energy), b.passed+float64(passed[i])
		}
	}
	b.whole, b.passed = b.whole/max(b.count, 1), b.passed/max(b.count, 1)
	return b
}

// noiseShare is the running estimate of the share of the noise that a filter passes. It depends on
// the radio's own filter, and not on the level.
type noiseShare struct{ count, share float64 }

func (s *noiseShare) average(more bandEnergy) {
	if more.whole > 0 {
		s.count = min(s.count+more.count, floorMemory)
		s.share += more.count / s.count * (more.passed/more.whole - s.share)
	}
}

// noiseSpectrum is the noise's share in each filter.
type noiseSpectrum struct {
	matched, guard noiseShare
	measured       window
}

// white returns the spectrum that is assumed until one has been measured.
func (m *spectrumMeter) white() noiseSpectrum {
	return noiseSpectrum{matched: noiseShare{share: m.matched.whiteShare}}
}

// shareSigmas returns by how many standard deviations the matched filter passes more of some
// energy than it does of the noise.
func (m *spectrumMeter) shareSigmas(b bandEnergy, noise noiseShare) float64 {
	if b.whole <= 0 || noise.count == 0 {
		return 0
	}
	return (b.passed/b.whole - noise.share) / m.shareDeviation(b, noise)
}

func (m *spectrumMeter) shareDeviation(b bandEnergy, noise noiseShare) float64 {
	return math.Sqrt(m.shareVariance * (1/b.count + 1/noise.count))
}

// matchedOdds returns the log-likelihood ratio that the energy above a floor has the spectrum of an
// 802.11b signal, and not that of the noise. It is near zero where the two are alike.
func (m *spectrumMeter) matchedOdds(b bandEnergy, floor float64, noise noiseShare) float64 {
	// Multipath and other pulses move some of a signal's energy to the edges of the band.
	const flattening = 0.9
	if b.whole <= floor || noise.count == 0 {
		return 0
	}
	expected := max(flattening*m.signalShare-noise.share, 0) * (1 - floor/b.whole) / m.shareDeviation(b, noise)
	return expected * (m.shareSigmas(b, noise) - expected/2)
}

// hasGuardBand reports that the radio's filter leaves noise there to measure.
func (m *spectrumMeter) hasGuardBand(noise noiseShare) bool {
	return noise.share > m.guard.whiteShare/3
}

// guardOdds returns the log-likelihood ratio that the guard band has stayed at a floor, and not
// risen with the rest of the energy.
func (m *spectrumMeter) guardOdds(b bandEnergy, floor float64, noise noiseShare) float64 {
	if b.whole <= floor {
		return 0
	}
	risen := b.whole / floor
	return m.guard.independent / (1/b.count + 1/noise.count) * (math.Log(risen) - b.passed/(noise.share*floor)*(1-1/risen))
}

// isSignalShaped reports that what was taken for noise has a spectrum nearer to a signal's than to
// white noise's, at a sample rate that can tell the two apart.
func (m *spectrumMeter) isSignalShaped(noise noiseShare) bool {
	const leastContrast = 0.2
	return m.signalShare-m.matched.whiteShare > leastContrast && noise.share > (m.signalShare+m.matched.whiteShare)/2
}
