// This file models multipath as a tapped delay line with Rayleigh taps and an exponential
// power delay profile, and discrete echoes. The paths' gains are drawn once for each burst and
// receiver (block fading), or else evolve as doppler.go says.

package loopback

import (
	"math"
	"math/cmplx"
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
	echoes [len(Signal{}.Echoes)]Echo
	// weights holds each path's fractional-delay filter, times the path's RMS amplitude.
	weights            [][]float32
	firstTap           []int
	paths, taps, input []complex64
	diffuse            int     // how many of the paths, from the first, are the delay spread's
	meanGain           float64 // the sum of the paths' mean powers

	fading fadingProcess
	ahead  []complex64
}

// lastEcho returns the longest delay of an echo, which is zero if there is none.
func (s *Signal) lastEcho() (delay time.Duration) {
	for _, echo := range s.Echoes {
		delay = max(delay, echo.Delay)
	}
	return delay
}

func (s *Signal) hasMultipath() bool {
	return s.DelaySpread > 0 || s.Fading != NoFading || s.Doppler > 0 || s.lastEcho() > 0
}

// multipathMargins returns how many samples multipath adds before a waveform and after it.
func multipathMargins(signal *Signal, rate sdr.SampleRate) (before, after int) {
	if !signal.hasMultipath() {
		return 0, 0
	}
	return interpolatorHalfWidth, int(rate.Samples(max(lastPath*signal.DelaySpread, signal.lastEcho()))) + 1 + interpolatorHalfWidth
}

func (m *multipath) design(signal *Signal, rate sdr.SampleRate) {
	spread := signal.DelaySpread
	before, after := multipathMargins(signal, rate)
	*m = multipath{spread: spread, echoes: signal.Echoes, taps: make([]complex64, before+1+after)}
	for delay := 0.0; delay <= lastPath*spread.Seconds(); delay += pathSpacing {
		m.addPath(float64(before)+delay*float64(rate), math.Exp(-delay/max(spread, 1).Seconds()/2))
	}
	if spread > 0 {
		m.diffuse = len(m.paths)
	}
	direct := math.Sqrt(m.meanGain)
	for _, echo := range signal.Echoes {
		if echo.Delay > 0 {
			m.addPath(float64(before)+echo.Delay.Seconds()*float64(rate), direct*echo.Gain.Amplitude())
		}
	}
}

// addPath adds a path of an RMS size, so many samples into the filter.
func (m *multipath) addPath(centre, size float64) {
	pulse := resample.LowPass(0.5, interpolatorHalfWidth, 4)
	first := int(centre) - interpolatorHalfWidth + 1
	weights := make([]float32, 2*interpolatorHalfWidth)
	for i := range weights {
		if t := float64(first+i) - centre; math.Abs(t) < interpolatorHalfWidth {
			weights[i] = float32(size * pulse.Shape(t))
		}
	}
	m.weights, m.firstTap, m.paths = append(m.weights, weights), append(m.firstTap, first), append(m.paths, 0)
	m.meanGain += size * size
}

// load takes in an emission, and returns space for the result, with and without its padding.
func (m *multipath) load(buffer []complex64, e *emission, rate sdr.SampleRate) (padded, faded []complex64) {
	if m.taps == nil || m.spread != e.signal.DelaySpread || m.echoes != e.signal.Echoes {
		m.design(&e.signal, rate)
	}
	waveform, margin := e.samples(), len(m.taps)-1
	m.input = resize(m.input, margin+len(waveform)+margin)
	clear(m.input[:margin])
	clear(m.input[margin+copy(m.input[margin:], waveform):])
	padded = pad(buffer, len(waveform)+margin)
	return padded, padded[padding : len(padded)-padding]
}

// sumTaps makes the filter from the paths' gains.
func (m *multipath) sumTaps() {
	clear(m.taps)
	margin := len(m.taps) - 1
	for path, gain := range m.paths {
		for i, weight := range m.weights[path] {
			m.taps[margin-m.firstTap[path]-i] += kernel.Scale(gain, weight) // FIR takes the latest first
		}
	}
}

// apply returns an emission after one draw of the paths, padded. Its energy is unchanged:
// in the mean with Rayleigh fading, and exactly without.
func (m *multipath) apply(buffer []complex64, e *emission, rate sdr.SampleRate, k key) []complex64 {
	padded, faded := m.load(buffer, e, rate)
	kernel.Noise(m.paths, 1, uint64(k), 0)
	if e.signal.Fading == NoFading {
		for path := m.diffuse; path < len(m.paths); path++ {
			m.paths[path] = complex64(cmplx.Rect(1, k.with(uint64(path)).angle()))
		}
	}
	m.sumTaps()
	kernel.FIR(faded, m.input, m.taps, 1)
	correction := 1 / m.meanGain
	if e.signal.Fading == NoFading {
		if e.played && e.key != e.taps { // The parts between bursts must all have one gain.
			correction = 1 / energyOf(m.taps)
		} else if energy := energyOf(faded); energy > 0 {
			correction = energyOf(e.samples()) / energy
		}
	}
	kernel.Rotate(faded, faded, 0, complex(math.Sqrt(correction), 0), 0)
	return padded
}

// evolve returns an emission after a link's moving paths, padded. Between two knots it
// cross-fades from the output of one's filter to that of the next.
func (m *multipath) evolve(buffer []complex64, e *emission, rate sdr.SampleRate, link key) []complex64 {
	padded, faded := m.load(buffer, e, rate)
	doppler := float64(e.signal.Doppler) / float64(rate)
	step := int(min(1/(knotsPerCycle*doppler), float64(len(faded))))
	m.fading.seek(link, len(m.paths), doppler, e.start-interpolatorHalfWidth, step)
	m.fading.next(m.paths)
	m.sumTaps()
	scale := float32(1 / math.Sqrt(m.meanGain))
	for done := 0; done < len(faded); done += step {
		part := faded[done:min(done+step, len(faded))]
		kernel.FIR(part, m.input[done:], m.taps, 1)
		m.fading.next(m.paths)
		m.sumTaps()
		m.ahead = resize(m.ahead, len(part))
		kernel.FIR(m.ahead, m.input[done:], m.taps, 1)
		slope := scale / float32(step)
		for i, x := range part {
			part[i] = kernel.Scale(x, scale) + kernel.Scale(m.ahead[i]-x, slope*float32(i))
		}
	}
	return padded
}
