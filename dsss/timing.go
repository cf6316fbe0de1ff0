// This file follows the chip clock with a decision-directed early-late detector. The matched
// filter is linear, so it runs once, on the late samples less the early ones.

package dsss

import (
	"math/cmplx"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	// Timing moves slowly, so a few microseconds of each block are enough to measure it.
	timingMicroseconds = 8
	timingSamples      = timingMicroseconds*samplesPerBarker + maxFilterSamples
	// A clean frame's timing is not measured while it is known to within this variance, in square chips.
	settledVariance = 2e-4
	// maxClockStretch limits the estimated clock error, which noise could drive far off.
	maxClockStretch = 500e-6
)

// followClock corrects the tracker from a block, and moves it to the block's end.
func (d *demodulator) followClock(quality *blockQuality, symbols []symbol) {
	chips := float64(len(symbols) * d.rate.chipsPerSymbol())
	d.clock.advance(chips / 2)
	settled := len(symbols) == maxBlockSymbols && d.clock.valueVariance < settledVariance
	if len(symbols) >= minBlockSymbols && !settled {
		delay, variance := d.measureDelay(quality, symbols)
		d.clock.correct(max(-0.25, min(delay, 0.25))+float64(d.block.late/chipPeriod), variance)
		d.clock.rate = max(-maxClockStretch, min(d.clock.rate, maxClockStretch))
	}
	d.clock.advance(chips / 2)
}

// measureDelay returns how many chips late the signal is in a block's middle, and the variance
// of that.
func (d *demodulator) measureDelay(quality *blockQuality, symbols []symbol) (delay, variance float64) {
	filter, perSymbol := &d.equaliser.matched, d.rate.chipsPerSymbol()
	// The block's first chip comes so many after the first that the matched filter puts out.
	lead, middle := d.equaliser.before*filter.chipsPerPoint, placement{step: d.block.step, outputs: timingMicroseconds}
	if d.rate.isCCK() {
		lead, middle.step = lead+d.block.step, 0
	}
	period := max(1, (lead+len(symbols)*perSymbol/2)/barkerChips-timingMicroseconds/2)
	first := (period*barkerChips - lead + perSymbol - 1) / perSymbol
	skipped := lead + first*perSymbol - period*barkerChips
	used := min(len(symbols)-first, (timingMicroseconds*barkerChips-skipped)/perSymbol)

	slope := d.work.slope[:wholeVectors(timingMicroseconds*samplesPerBarker+filter.length)]
	kernel.FIR(slope, d.tunedSamples(period*samplesPerBarker-1, len(slope)+2), []complex64{-filter.sampleTurn, kernel.Conj(filter.sampleTurn)}, 2)
	var points [timingMicroseconds*barkerChips + 1]complex64
	sum, _ := d.match(filter.run(points[:], slope, middle)[skipped:], symbols, first, used)
	fit := quality.fit
	if quality.turn != 0 {
		fit = kernel.Mul(fit, complex64(cmplx.Rect(1, quality.turn)))
	}
	chips := float64(used * perSymbol)
	perChip, timingSlope := float64(filter.chipsPerPoint), float64(filter.timingSlope)
	delay = float64(real(kernel.Mul(sum, kernel.Conj(fit)))/kernel.Power(fit)) * perChip / (chips * timingSlope)
	// The data's own pattern disturbs the measurement, however little noise there is, and far more
	// through echoes.
	patternVariance := 0.02
	if len(d.equaliser.weights) > 2*shortReach+1 {
		patternVariance = 0.3
	}
	return delay, (float64(quality.errorPower)*perChip/(2*timingSlope) + patternVariance) / chips
}
