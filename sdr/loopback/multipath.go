// This file models multipath as a tapped delay line with Rayleigh taps and an exponential
// power delay profile. The taps are drawn once for each burst and receiver (block fading).

package loopback

import (
	"math"
	"time"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
)

const (
	pathSpacing = 1 / 44e6 // seconds: a quarter of a chip
	lastPath    = 10       // in delay spreads, where the power is 43 dB down
)

// multipath turns the power delay profile into an FIR filter at the sample rate, and applies
// it.
type multipath struct {
	spread time.Duration
	// weights holds each path's fractional-delay filter, times the path's RMS amplitude.
	weights            [][]float32
	firstTap           []int
	paths, taps, input []complex64
	meanGain           float64 // the sum of the paths' mean powers
}

func (s Signal) hasMultipath() bool { return s.DelaySpread > 0 || s.Fading != NoFading }

// multipathMargins returns how many samples multipath adds before a waveform and after it.
func multipathMargins(signal Signal, rate sdr.SampleRate) (before, after int) {
	if !signal.hasMultipath() {
		return 0, 0
	}
	return interpolatorHalfWidth, int(rate.Samples(lastPath*signal.DelaySpread)) + 1 + interpolatorHalfWidth
}

func (m *multipath) design(signal Signal, rate sdr.SampleRate) {
	spread := signal.DelaySpread
	before, after := multipathMargins(signal, rate)
	pulse := resample.LowPass(0.5, interpolatorHalfWidth, 4)
	*m = multipath{spread: spread, taps: make([]complex64, before+1+after)}
	for delay := 0.0; delay <= lastPath*spread.Seconds(); delay += pathSpacing {
		size, centre := math.Exp(-delay/max(spread, 1).Seconds()/2), float64(before)+delay*float64(rate)
		m.meanGain += size * size
		first := int(centre) - interpolatorHalfWidth + 1
		weights := make([]float32, 2*interpolatorHalfWidth)
		for i := range weights {
			if t := float64(first+i) - centre; math.Abs(t) < interpolatorHalfWidth {
				weights[i] = float32(size * pulse.Shape(t))
			}
		}
		m.weights, m.firstTap = append(m.weights, weights), append(m.firstTap, first)
	}
	m.paths = make([]complex64, len(m.weights))
}

// apply returns waveform after one draw of the paths, padded. Its energy is unchanged:
// in the mean with Rayleigh fading, and exactly without.
func (m *multipath) apply(buffer, waveform []complex64, signal Signal, rate sdr.SampleRate, k key) []complex64 {
	if m.taps == nil || m.spread != signal.DelaySpread {
		m.design(signal, rate)
	}
	kernel.Noise(m.paths, 1, uint64(k), 0)
	clear(m.taps)
	margin := len(m.taps) - 1
	for path, gain := range m.paths {
		for i, weight := range m.weights[path] {
			m.taps[margin-m.firstTap[path]-i] += kernel.Scale(gain, weight) // FIR takes the latest first
		}
	}

	m.input = resize(m.input, margin+len(waveform)+margin)
	clear(m.input[:margin])
	clear(m.input[margin+copy(m.input[margin:], waveform):])
	buffer = pad(buffer, len(waveform)+margin)
	faded := buffer[padding : len(buffer)-padding]
	kernel.FIR(faded, m.input, m.taps, 1)
	correction := 1 / m.meanGain
	if signal.Fading == NoFading {
		if energy := energyOf(faded); energy > 0 {
			correction = energyOf(waveform) / energy
		}
	}
	kernel.Rotate(faded, faded, 0, complex(math.Sqrt(correction), 0), 0)
	return buffer
}
