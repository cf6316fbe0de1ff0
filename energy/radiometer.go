// This file is the radiometer. It cuts the stream into windows of about a microsecond and
// measures the energy of each about its own mean, which removes DC however it drifts. A wide
// stream first goes through the channel filter.

package energy

import (
	"math"
	"unsafe"

	"github.com/zcradio/zcradio/internal/dsp"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// degreesOfFreedom is the number of independent samples in a window of white noise, once
	// its mean has been removed.
	degreesOfFreedom = kernel.VariationRun - 1

	batchWindows   = 1024 // measured at a time, so that they stay in the first-level cache
	historyWindows = 128  // kept from one batch to the next, to look back on
)

// window numbers the radiometer's measurements. The count stops while the radio is not
// receiving.
type window int64

// radiometer measures the energy of each window, and keeps the recent ones.
type radiometer struct {
	filter        *channelFilter // nil unless the stream is wide
	windowSamples int
	// whiteEnergy is the energy of a window of white noise of unit power.
	whiteEnergy float64

	partial []complex64 // the window that is not yet whole
	samples sampleHistory

	energies []float32
	first    window // the number of energies[0]

	origin         window // the first window since the stream last broke off
	originPosition sdr.SampleCount
}

func newRadiometer(rate sdr.SampleRate, offset sdr.Frequency) radiometer {
	m := radiometer{
		filter:        newChannelFilter(rate, offset),
		windowSamples: kernel.VariationRun,
		whiteEnergy:   degreesOfFreedom,
		samples:       newSampleHistory(),
		energies:      make([]float32, 0, historyWindows+batchWindows),
	}
	if m.filter != nil {
		m.windowSamples, m.whiteEnergy = kernel.VariationRun*m.filter.decimation, 0
		for _, gain := range binGains(m.filter.taps, m.filter.decimation) {
			m.whiteEnergy += gain
		}
	}
	m.partial = make([]complex64, 0, m.windowSamples)
	return m
}

// take measures up to a batch of samples and returns the rest. The batch must be released
// before the next is taken.
func (m *radiometer) take(samples []complex64) (rest []complex64) {
	if len(m.partial) > 0 || len(samples) < m.windowSamples {
		n := min(len(samples), m.windowSamples-len(m.partial))
		if m.partial = append(m.partial, samples[:n]...); len(m.partial) == m.windowSamples {
			m.measure(m.partial)
			m.partial = m.partial[:0]
		}
		return samples[n:]
	}
	windows := min(len(samples)/m.windowSamples, batchWindows)
	if m.filter != nil {
		windows = min(windows, filteredWindows)
	}
	m.measure(samples[:windows*m.windowSamples])
	return samples[windows*m.windowSamples:]
}

// takeIQ8 is take for 8-bit samples, which it measures as they are wherever it can.
func (m *radiometer) takeIQ8(samples []sdr.IQ8, scratch []complex64) (rest []sdr.IQ8) {
	windows := min(len(samples)/m.windowSamples, batchWindows)
	if len(m.partial) == 0 && windows > 0 && m.filter == nil {
		m.samples.batchIQ8 = samples[:windows*m.windowSamples]
		kernel.VariationInt8(m.extend(windows), unsafe.Slice(&samples[0].I, 2*len(samples)))
		return samples[windows*m.windowSamples:]
	}
	n := min(len(samples), len(scratch)-len(scratch)%m.windowSamples)
	if len(m.partial) > 0 {
		n = min(n, m.windowSamples-len(m.partial))
	}
	return samples[n-len(m.take(sdr.FromIQ8(scratch, samples[:n]))):]
}

// measure takes whole windows.
func (m *radiometer) measure(samples []complex64) {
	if m.filter != nil {
		samples = m.filter.run(samples)
	}
	m.samples.batch = samples
	kernel.Variation(m.extend(len(samples)/kernel.VariationRun), samples)
}

// extend appends space for more windows and returns it. When the buffer is full it drops all
// but the last historyWindows.
func (m *radiometer) extend(windows int) []float32 {
	if len(m.energies)+windows > cap(m.energies) {
		dropped := len(m.energies) - historyWindows
		m.energies = m.energies[:copy(m.energies, m.energies[dropped:])]
		m.first += window(dropped)
	}
	m.energies = m.energies[:len(m.energies)+windows]
	return m.energies[len(m.energies)-windows:]
}

// skip advances the position by n samples that are not measured.
func (m *radiometer) skip(n sdr.SampleCount) {
	m.origin, m.originPosition = m.end(), dsp.AddSaturating(m.position(), n)
	m.partial = m.partial[:0]
	if m.filter != nil {
		m.filter.input = m.filter.input[:0]
	}
}

// end returns the number of the next window.
func (m *radiometer) end() window { return m.first + window(len(m.energies)) }

func (m *radiometer) between(from, to window) []float32 { return m.energies[from-m.first : to-m.first] }

// position returns the position of the next sample.
func (m *radiometer) position() sdr.SampleCount {
	return dsp.AddSaturating(m.positionOf(m.end(), 0), sdr.SampleCount(len(m.partial)))
}

// positionOf returns the position that lies some windows after the start of a window.
func (m *radiometer) positionOf(t window, after float64) sdr.SampleCount {
	whole := sdr.SampleCount(t-m.origin) * sdr.SampleCount(m.windowSamples)
	return dsp.AddSaturating(m.originPosition, whole+sdr.SampleCount(math.Round(after*float64(m.windowSamples))))
}

// edgeAt is positionOf for a change of energy, which the channel filter has delayed.
func (m *radiometer) edgeAt(t window, after float64) sdr.SampleCount {
	if m.filter != nil {
		after = max(after-float64(m.filter.delay())/float64(m.windowSamples), float64(m.origin-t))
	}
	return m.positionOf(t, after)
}

// level converts a window's energy to the power of the white noise that would give it.
func (m *radiometer) level(energy float64) sdr.Decibels {
	return sdr.ToDecibels(energy / m.whiteEnergy)
}
