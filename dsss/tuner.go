// This file cancels DC and a tone with running means, and removes the carrier offset with a
// numerically controlled oscillator.

package dsss

import (
	"math"
	"math/cmplx"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// DC and a tone are followed with these time constants: short enough for drift, and long
// enough to take only about a thousandth of the signal's own power with them.
const (
	dcChips   = 700
	toneChips = 550
)

// oscillator is a phase that turns steadily along the input stream.
type oscillator struct {
	anchor           position
	radians          float64 // at the anchor
	radiansPerSample float64
}

func (o oscillator) at(p position) float64 { return o.radians + o.radiansPerSample*float64(p-o.anchor) }

// tuner takes DC, a tone and the carrier out of one frame's samples, a stretch at a time.
type tuner struct {
	carrier oscillator
	dc      runningMean

	hasTone   bool
	tone      oscillator
	toneLevel runningMean

	// gain scales the first stretch to about 1. That keeps later products inside float32,
	// whatever the input's scale.
	gain float64
}

// apply sets dst from raw, which starts at first.
func (t *tuner) apply(dst, raw []complex64, first, perChip position) {
	n := float32(len(raw))
	sum, energy := kernel.Moments(raw)
	if t.gain == 0 {
		t.gain = 1 / math.Sqrt(float64(energy/n)+math.SmallestNonzeroFloat32)
	}
	mean, chips := kernel.Scale(sum, 1/n), n/float32(perChip)
	offset := t.dc.follow(mean, chips/dcChips)
	radians, radiansPerSample := t.carrier.at(first), t.carrier.radiansPerSample

	if t.hasTone {
		// Tuned to the tone, the stream holds it as a second DC.
		kernel.Rotate(dst, raw, offset, cmplx.Rect(1, -t.tone.at(first)), -t.tone.radiansPerSample)
		sum, _ = kernel.Moments(dst)
		raw, offset = dst, t.toneLevel.follow(kernel.Scale(sum, 1/n), chips/toneChips)
		radians, radiansPerSample = radians-t.tone.at(first), radiansPerSample-t.tone.radiansPerSample
	}
	kernel.Rotate(dst, raw, offset, cmplx.Rect(t.gain, -radians), -radiansPerSample)
}

// runningMean starts at the first value that it is given.
type runningMean struct {
	value complex64
	begun bool
}

func (m *runningMean) follow(x complex64, weight float32) complex64 {
	if !m.begun {
		m.value, m.begun = x, true
	}
	m.value += kernel.Scale(x-m.value, min(1, weight))
	return m.value
}
