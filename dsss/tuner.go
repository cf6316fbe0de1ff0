// This file cancels DC and a tone with running means, and removes the carrier offset with a
// numerically controlled oscillator.

package dsss

import (
	"math"
	"math/cmplx"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// DC and a tone are followed with these time constants: short enough for drift, and long
// enough to take only about a thousandth of the signal's own power with them.
const (
	dcSamples   = 64 * samplesPerBarker
	toneSamples = 50 * samplesPerBarker
)

const radiansPerSampleHertz = 2 * math.Pi / float64(sdr.NativeRate)

// oscillator is a phase that turns steadily along the stream.
type oscillator struct {
	anchor           position
	radians          float64 // at the anchor
	radiansPerSample float64
}

func (o oscillator) at(p position) float64 { return o.radians + o.radiansPerSample*float64(p-o.anchor) }

// tuner takes DC, a tone and the carrier out of one frame's samples, a stretch at a time.
type tuner struct {
	carrier     oscillator
	dc, inputDC runningMean
	// excise sends the samples through the excisor first, which also removes their DC.
	excise bool

	hasTone   bool
	tone      oscillator
	toneLevel runningMean

	// gain scales the first stretch to about 1. That keeps later products inside float32,
	// whatever the input's scale.
	gain float64
}

// apply sets dst from raw, which starts at first and may be dst.
func (t *tuner) apply(dst, raw []complex64, first position) {
	if t.gain == 0 {
		t.gain = 1 / math.Sqrt(float64(meanPower(raw))+math.SmallestNonzeroFloat32)
	}
	var offset complex64
	if !t.excise {
		offset = t.followDC(raw)
	}
	radians, radiansPerSample := t.carrier.at(first), t.carrier.radiansPerSample

	if t.hasTone {
		// Tuned to the tone, the stream holds it as a second DC.
		kernel.Rotate(dst, raw, offset, cmplx.Rect(1, -t.tone.at(first)), -t.tone.radiansPerSample)
		sum, _ := kernel.Moments(dst)
		raw, offset = dst, t.toneLevel.follow(sum, len(raw), toneSamples)
		radians, radiansPerSample = radians-t.tone.at(first), radiansPerSample-t.tone.radiansPerSample
	}
	kernel.Rotate(dst, raw, offset, cmplx.Rect(t.gain, -radians), -radiansPerSample)
}

// followDC looks at no more than the middle of a long stretch, which only clean frames have.
func (t *tuner) followDC(raw []complex64) complex64 {
	if len(raw) > dcSamples+dcSamples/4 {
		raw = raw[len(raw)/2-dcSamples/4:][:dcSamples/2]
	}
	sum, _ := kernel.Moments(raw)
	return t.dc.follow(sum, len(raw), dcSamples)
}

// runningMean starts at the first mean that it is given.
type runningMean struct {
	value complex64
	begun bool
}

// follow takes the sum of n more samples.
func (m *runningMean) follow(sum complex64, n int, timeConstantSamples float32) complex64 {
	mean := kernel.Scale(sum, 1/float32(n))
	if !m.begun {
		m.value, m.begun = mean, true
	}
	m.value += kernel.Scale(mean-m.value, min(1, float32(n)/timeConstantSamples))
	return m.value
}
