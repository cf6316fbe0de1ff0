// This file estimates the channel again within a frame, from a block's decisions
// (decision-directed channel estimation). Chips are nearly white, so the correlation of the
// residual with them is the change in the channel.

package dsss

import (
	"math/cmplx"
	"slices"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	minRetrainingSymbols = usualBlockSymbols / 2
	// With more error power than this, the decisions are too wrong to learn from.
	maxRetrainingErrorPower = 0.5
	// A new estimate always fits its own block a little better. It is kept if it lowers the error
	// power to this share.
	retrainingGain = 0.8

	// A block's first and last taps depend on chips outside it.
	residualFirst = channelTaps - 1 - channelLead
	maxBlockTaps  = oversampling * maxBlockChips
)

type retrainingWork struct {
	// spaced has the chips at two taps a chip, with zeros between.
	spaced            [maxBlockTaps + 8]complex64
	chips             [maxBlockChips]complex64
	received, scratch [maxBlockTaps]complex64
	// residual has time zero at channelLead, and zeros where it is not known.
	residual [maxBlockTaps + channelTaps + 8]complex64

	channel   channelEstimate
	equaliser equaliser
	bank      []kernel.ChipTaps
}

// retrain returns the better of a block as it is, and as a new estimate gives it. The tuner was
// in the given state before the block.
func (d *demodulator) retrain(quality blockQuality, symbols []symbol, before tuner) blockQuality {
	// The block's samples cover its chips unless the filter has left the path that was locked to.
	filter := &d.equaliser.matched
	covered := filter.lead >= 0 && filter.lead < len(filter.taps)
	if len(symbols) >= minRetrainingSymbols && quality.errorPower < maxRetrainingErrorPower && covered {
		if d.work.retraining == nil {
			d.work.retraining = new(retrainingWork)
		}
		w, block, old := d.work.retraining, d.block, quality.errorPower
		w.channel, w.equaliser, w.bank = d.channel, d.equaliser, append(w.bank[:0], d.equaliser.matched.bank...)
		w.update(&d.channel, d.work.samples[:], block.start+block.late-position(block.first), spread(w.chips[:], d.rate, symbols), quality)
		d.equaliser.design(&d.channel, d.rate)
		// The new filters may be longer, but the samples end where the old ones needed them to.
		d.plan()
		d.block.limit = block.stretch().end()
		if before.excise {
			d.block.limit = block.stretch().withSegments().end()
		}
		d.tuner = before
		if quality = d.demodulate(symbols); quality.errorPower < retrainingGain*old {
			d.adapted, d.size = true, 1
		} else {
			d.channel, d.equaliser, d.block, d.tuner = w.channel, w.equaliser, block, before
			copy(d.equaliser.matched.bank, w.bank)
			quality = d.demodulate(symbols)
		}
	}
	// Only a further change is worth another try.
	d.errorPower, d.bestErrorPower = min(quality.errorPower, 1), min(quality.errorPower, 1)
	return quality
}

// update corrects the channel from samples, in which the chips begin at start.
func (w *retrainingWork) update(c *channelEstimate, samples []complex64, start position, chips []complex64, quality blockQuality) {
	received := w.received[:(oversampling*len(chips)-channelTaps)&^15]
	toTaps, _ := interpolators()
	toTaps.Run(received, samples, float64(start+residualFirst*tapPeriod), float64(tapPeriod))
	// The phase is the carrier tracker's to follow.
	kernel.Rotate(received, received, 0, cmplx.Rect(1, -quality.turn-quality.radians), 0)
	clear(w.spaced[:])
	for n, chip := range chips {
		w.spaced[oversampling*n] = chip
	}
	clear(w.residual[:])
	residual, fitted := w.residual[channelLead+residualFirst:][:len(received)], len(received)/oversampling

	scale(c.model[:], magnitude(quality.fit))
	w.subtractModel(residual, received, c)
	var change [(channelTaps + 7) &^ 7]complex64
	kernel.FIR(change[:], w.residual[:], conjugate(chips, chips), oversampling)
	scale(change[:], -1/float32(fitted))
	var fit channelResponse
	kernel.Subtract(fit[:], c.model[:], change[:])
	// Errors of the model lie within the signal's band, where the chips are not quite white.
	suppressNoise(change[:channelTaps], 1.5*inBandPower(residual, w.scratch[:])/float32(fitted))
	kernel.Subtract(c.model[:], c.model[:], change[:])

	w.subtractModel(residual, received, c)
	c.adoptModel(inBandPower(residual, w.scratch[:]))
	if c.worthWhitening(meanPower(residual)) {
		c.whiten(&fit, residual, fitted)
	}
}

func (w *retrainingWork) subtractModel(residual, received []complex64, c *channelEstimate) {
	reversed := c.model
	slices.Reverse(reversed[:])
	used := response{taps: reversed[:]}.trimmed(1e-4 * c.energy)
	kernel.FIR(residual, w.spaced[-used.lead:], used.taps, 1)
	kernel.Subtract(residual, received, residual)
}
