// This file decides when the demodulator adapts. A block that comes out worse than those before it
// is tried again: in shorter blocks if the gain moves within it, then with the other setting of
// excision, and then with a new estimate of the channel. So a clean frame pays for none of these.
// Only the error at the decision points is compared, never the FCS.

package dsss

import "github.com/zcradio/zcradio/internal/dsp/kernel"

// excisionToggle is active while a block is tried with the other setting of excision. The rest is
// how it went before.
type excisionToggle struct {
	active, excised bool
	cost            float32
}

// step demodulates one block, unless it has to plan it anew.
func (d *demodulator) step() (quality blockQuality, done bool) {
	d.tuner.carrier = d.trackedCarrier()
	d.tuner.excise = d.tuner.excise && d.front.hasInterference(d.block.stretch())
	before, symbols := d.tuner, d.symbols[len(d.symbols):][:d.block.symbols]
	quality = d.demodulate(symbols)
	if d.toggle.active && !(excisionCost(quality.errorPower, before.excise) <= d.toggle.cost) {
		before.excise = d.toggle.excised
		d.tuner = before
		quality = d.demodulate(symbols)
	}
	if d.isWorse(quality) {
		if d.planAgain(quality, symbols, before) {
			return quality, false
		}
		quality = d.retrain(quality, symbols, before)
	}
	d.adapted, d.toggle.active = d.adapted || d.tuner.excise, false
	d.accept(&quality, symbols)
	return quality, true
}

// isWorse allows for the scatter of noise, and for an error too small to matter.
func (d *demodulator) isWorse(quality blockQuality) bool {
	const scatter, harmless = 1.5, 0.02
	return quality.errorPower > scatter*d.bestErrorPower+harmless
}

// planAgain reports whether it has planned another try, which starts with the tuner as it was before.
func (d *demodulator) planAgain(quality blockQuality, symbols []symbol, before tuner) bool {
	switch {
	case len(symbols) > minBlockSymbols && d.gainMoves(quality, symbols):
		d.carrier.wander += 2 * blockWander / float64(minBlockSymbols*d.rate.chipsPerSymbol())
		d.toggle.active = false
	case !d.toggle.active:
		d.toggle = excisionToggle{active: true, excised: before.excise, cost: excisionCost(quality.errorPower, before.excise)}
		before.excise = !before.excise
	default:
		return false
	}
	d.tuner = before
	d.plan()
	return true
}

// gainMoves reports whether a gain or phase that moves within a block makes much of its error. It
// compares the block's quarters.
func (d *demodulator) gainMoves(quality blockQuality, symbols []symbol) bool {
	const quarters, muchOfTheError = 4, 0.3
	count, perSymbol := len(symbols)/quarters, len(quality.points)/len(symbols)
	var moved float32
	for q := range quarters {
		sum, _ := d.match(quality.points[q*count*perSymbol:], symbols, q*count, count)
		moved += kernel.Power(kernel.Scale(sum, 1/float32(count*perSymbol))-quality.fit) / quarters
	}
	return moved > muchOfTheError*quality.errorPower*kernel.Power(quality.fit)
}
