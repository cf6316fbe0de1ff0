// This file is the short way through a clean Barker frame. DC and the carrier are linear, so they
// can be taken out after despreading, where there is a twentieth as much to do. The filter then
// carries the carrier's turn within a symbol.

package dsss

import (
	"math/cmplx"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// mayTuneLast reports a first try at a long block that needs no more than the matched filter.
func (d *demodulator) mayTuneLast() bool {
	b := &d.block
	return b.symbols == maxBlockSymbols && !d.rate.isCCK() && d.equaliser.weights == nil &&
		!d.toggle.active && !d.tuner.excise && !d.tuner.hasTone && b.first+b.length <= b.limit
}

// despreadUntuned returns the block's points, and the power at its end.
func (d *demodulator) despreadUntuned() (points []complex64, power float32) {
	b, t, filter := &d.block, &d.tuner, &d.equaliser.matched
	samples := d.front.samples(d.work.samples[:], b.stretch(), &t.inputDC)
	d.work.untuned = samples
	dc := t.followDC(samples)

	taps, points := d.work.equalised[:roundUp(filter.length, kernel.RotateVector)], d.work.matched[:b.symbols]
	kernel.Rotate(taps, filter.symbolAt(b.step)[:len(taps)], 0, complex(t.gain, 0), -t.carrier.radiansPerSample)
	kernel.Despread(points, samples, taps[:filter.length], samplesPerBarker)
	tapSum, _ := kernel.Moments(taps[:filter.length])
	turnBack := cmplx.Rect(1, -t.carrier.at(position(b.first)))
	kernel.Rotate(points, points, kernel.Mul(dc, tapSum), turnBack, -t.carrier.radiansPerSample*samplesPerBarker)
	return points, float32(variance(samples[len(samples)-powerSamples:]) * t.gain * t.gain)
}

// tunedSamples returns at least n of the block's tuned samples from an index on.
func (d *demodulator) tunedSamples(from, n int) []complex64 {
	samples, t := d.work.samples[from:][:roundUp(n, kernel.RotateVector)], &d.tuner
	if d.work.untuned != nil {
		turnBack := cmplx.Rect(t.gain, -t.carrier.at(position(d.block.first+from)))
		kernel.Rotate(samples, d.work.untuned[from:], t.dc.value, turnBack, -t.carrier.radiansPerSample)
	}
	return samples
}
