package energy

import (
	"math"
	"math/cmplx"
	"unsafe"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// tickFreedom is the number of independent samples in a tick of white noise: its mean takes one.
	tickFreedom = kernel.VariationRun - 1
	// widestBand is the rate above which a stream is narrowed first. More band is only more noise.
	widestBand sdr.SampleRate = 22e6

	batchTicks   = 1024 // measured at a time, so that they stay in the first-level cache
	historyTicks = 128  // kept from one batch to the next, to look back on
)

// tick numbers the measurements of a meter. It stands still while the radio is deaf.
type tick int64

// meter cuts a stream into ticks of about a microsecond, and measures the energy of each
// about its own mean. That removes DC however it drifts, and keeps no state to go wrong.
type meter struct {
	taps        []complex64 // a moving sum centred on the channel; its length is the decimation
	tickSamples int

	partial  []complex64 // the tick that is not yet whole
	narrowed [kernel.VariationRun * kernel.VariationRun]complex64

	energies []float32
	first    tick // the number of energies[0]

	origin         tick // the first tick since the stream last broke off
	originPosition sdr.SampleCount
}

func newMeter(rate sdr.SampleRate, offset sdr.Frequency) meter {
	taps := make([]complex64, int(math.Ceil(float64(rate/widestBand))))
	for i := range taps {
		taps[i] = complex64(cmplx.Rect(1, -2*math.Pi*float64(offset)/float64(rate)*float64(i)))
	}
	tickSamples := kernel.VariationRun * len(taps)
	return meter{
		taps:        taps,
		tickSamples: tickSamples,
		partial:     make([]complex64, 0, tickSamples),
		energies:    make([]float32, 0, historyTicks+batchTicks),
	}
}

// take measures up to a batch of samples and returns the rest.
func (m *meter) take(samples []complex64) (rest []complex64) {
	if len(m.partial) > 0 || len(samples) < m.tickSamples {
		n := min(len(samples), m.tickSamples-len(m.partial))
		if m.partial = append(m.partial, samples[:n]...); len(m.partial) == m.tickSamples {
			m.measure(m.extend(1), m.partial)
			m.partial = m.partial[:0]
		}
		return samples[n:]
	}
	ticks := min(len(samples)/m.tickSamples, batchTicks)
	m.measure(m.extend(ticks), samples)
	return samples[ticks*m.tickSamples:]
}

// takeIQ8 is take for 8-bit samples, which it measures as they are wherever it can.
func (m *meter) takeIQ8(samples []sdr.IQ8, scratch []complex64) (rest []sdr.IQ8) {
	ticks := min(len(samples)/m.tickSamples, batchTicks)
	if len(m.partial) == 0 && ticks > 0 && len(m.taps) == 1 {
		kernel.VariationInt8(m.extend(ticks), unsafe.Slice(&samples[0].I, 2*len(samples)))
		return samples[ticks*m.tickSamples:]
	}
	n := min(len(samples), len(scratch))
	if len(m.partial) > 0 {
		n = min(n, m.tickSamples-len(m.partial))
	}
	return samples[n-len(m.take(sdr.FromIQ8(scratch, samples[:n]))):]
}

func (m *meter) measure(energies []float32, samples []complex64) {
	if len(m.taps) == 1 {
		kernel.Variation(energies, samples)
		return
	}
	for len(energies) > 0 {
		ticks := min(len(energies), len(m.narrowed)/kernel.VariationRun)
		for i := range ticks * kernel.VariationRun {
			var sum complex64
			for k, tap := range m.taps {
				sum += kernel.Mul(tap, samples[k])
			}
			m.narrowed[i], samples = sum, samples[len(m.taps):]
		}
		kernel.Variation(energies[:ticks], m.narrowed[:])
		energies = energies[ticks:]
	}
}

// extend returns room for more ticks, and makes it by dropping all but the history.
func (m *meter) extend(ticks int) []float32 {
	if len(m.energies)+ticks > cap(m.energies) {
		dropped := len(m.energies) - historyTicks
		m.energies = m.energies[:copy(m.energies, m.energies[dropped:])]
		m.first += tick(dropped)
	}
	m.energies = m.energies[:len(m.energies)+ticks]
	return m.energies[len(m.energies)-ticks:]
}

// skip lets time pass unmeasured.
func (m *meter) skip(n sdr.SampleCount) {
	m.origin, m.originPosition = m.end(), m.position()+n
	m.partial = m.partial[:0]
}

// end returns the number of the next tick.
func (m *meter) end() tick { return m.first + tick(len(m.energies)) }

func (m *meter) between(from, to tick) []float32 { return m.energies[from-m.first : to-m.first] }

// position returns the position of the next sample.
func (m *meter) position() sdr.SampleCount {
	return m.positionOf(m.end(), 0) + sdr.SampleCount(len(m.partial))
}

// positionOf returns the position that lies some ticks after the start of a tick.
func (m *meter) positionOf(t tick, after float64) sdr.SampleCount {
	whole := sdr.SampleCount(t-m.origin) * sdr.SampleCount(m.tickSamples)
	return m.originPosition + whole + sdr.SampleCount(math.Round(after*float64(m.tickSamples)))
}

// level converts a tick's energy to the power of the white noise that would give it.
func (m *meter) level(energy float64) sdr.Decibels {
	return sdr.ToDecibels(energy / float64(tickFreedom*len(m.taps)))
}
