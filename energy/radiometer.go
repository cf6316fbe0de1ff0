// This file is the radiometer. It cuts the stream into windows of about a microsecond and
// measures the energy of each about its own mean, which removes DC however it drifts. A wide
// stream is first decimated to the channel by a moving sum.

package energy

import (
	"math"
	"math/cmplx"
	"unsafe"

	"github.com/zcradio/zcradio/internal/dsp"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// degreesOfFreedom is the number of independent samples in a window of white noise, once
	// its mean has been removed.
	degreesOfFreedom = kernel.VariationRun - 1
	// widestBand is the rate above which a stream is decimated first, since more bandwidth
	// would add only noise.
	widestBand sdr.SampleRate = 22e6

	batchWindows   = 1024 // measured at a time, so that they stay in the first-level cache
	historyWindows = 128  // kept from one batch to the next, to look back on
)

// window numbers the radiometer's measurements. The count stops while the radio is not
// receiving.
type window int64

// radiometer measures the energy of each window, and keeps the recent ones.
type radiometer struct {
	taps          []complex64 // a moving sum centred on the channel; its length is the decimation
	windowSamples int

	partial  []complex64 // the window that is not yet whole
	narrowed [kernel.VariationRun * kernel.VariationRun]complex64

	energies []float32
	first    window // the number of energies[0]

	origin         window // the first window since the stream last broke off
	originPosition sdr.SampleCount
}

func newRadiometer(rate sdr.SampleRate, offset sdr.Frequency) radiometer {
	taps := make([]complex64, int(math.Ceil(float64(rate/widestBand))))
	for i := range taps {
		taps[i] = complex64(cmplx.Rect(1, -2*math.Pi*float64(offset)/float64(rate)*float64(i)))
	}
	windowSamples := kernel.VariationRun * len(taps)
	return radiometer{
		taps:          taps,
		windowSamples: windowSamples,
		partial:       make([]complex64, 0, windowSamples),
		energies:      make([]float32, 0, historyWindows+batchWindows),
	}
}

// take measures up to a batch of samples and returns the rest.
func (m *radiometer) take(samples []complex64) (rest []complex64) {
	if len(m.partial) > 0 || len(samples) < m.windowSamples {
		n := min(len(samples), m.windowSamples-len(m.partial))
		if m.partial = append(m.partial, samples[:n]...); len(m.partial) == m.windowSamples {
			m.measure(m.extend(1), m.partial)
			m.partial = m.partial[:0]
		}
		return samples[n:]
	}
	windows := min(len(samples)/m.windowSamples, batchWindows)
	m.measure(m.extend(windows), samples)
	return samples[windows*m.windowSamples:]
}

// takeIQ8 is take for 8-bit samples, which it measures as they are wherever it can.
func (m *radiometer) takeIQ8(samples []sdr.IQ8, scratch []complex64) (rest []sdr.IQ8) {
	windows := min(len(samples)/m.windowSamples, batchWindows)
	if len(m.partial) == 0 && windows > 0 && len(m.taps) == 1 {
		kernel.VariationInt8(m.extend(windows), unsafe.Slice(&samples[0].I, 2*len(samples)))
		return samples[windows*m.windowSamples:]
	}
	n := min(len(samples), len(scratch))
	if len(m.partial) > 0 {
		n = min(n, m.windowSamples-len(m.partial))
	}
	return samples[n-len(m.take(sdr.FromIQ8(scratch, samples[:n]))):]
}

func (m *radiometer) measure(energies []float32, samples []complex64) {
	if len(m.taps) == 1 {
		kernel.Variation(energies, samples)
		return
	}
	for len(energies) > 0 {
		windows := min(len(energies), len(m.narrowed)/kernel.VariationRun)
		for i := range windows * kernel.VariationRun {
			var sum complex64
			for k, tap := range m.taps {
				sum += kernel.Mul(tap, samples[k])
			}
			m.narrowed[i], samples = sum, samples[len(m.taps):]
		}
		kernel.Variation(energies[:windows], m.narrowed[:])
		energies = energies[windows:]
	}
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

// level converts a window's energy to the power of the white noise that would give it.
func (m *radiometer) level(energy float64) sdr.Decibels {
	return sdr.ToDecibels(energy / float64(degreesOfFreedom*len(m.taps)))
}
