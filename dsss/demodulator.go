// This file demodulates a header or a PSDU coherently, a block at a time. Decision-directed
// loops follow the carrier's phase and, with an early-late detector, the chip timing.

package dsss

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// The demodulator works in blocks of 32 to 47 µs, and corrects its loops once for each.
const (
	barkerBlockSymbols = 32
	cckBlockSymbols    = 64
	maxBlockChips      = max(cckBlockSymbols*cckChips, barkerBlockSymbols*barkerChips)
	// timingChips in the middle of each block are enough to measure timing, which moves slowly.
	timingChips = 96
	// powerSamples at the end of each block are enough to notice that the power has doubled.
	powerSamples = 128
	// A block whose phase was wrong by more than this is decided again.
	retryRadians = 0.15
	// maxClockStretch limits the estimated clock error, which noise could drive far off.
	maxClockStretch = 500e-6
)

// demodulator decides the symbols of a header or a PSDU coherently, and follows the
// carrier and the chip clock from its own decisions.
type demodulator struct {
	front     *frontEnd
	work      *blockWork
	equaliser equaliser
	tuner     tuner
	// lock is the rough carrier, to which the carrier tracker adds.
	lock           oscillator
	carrier, clock tracker
	// next is where the next chip would be with no clock error; the clock tracker adds to it.
	next position

	rate    Rate
	wanted  int
	symbols []symbol
	// chips collects the equaliser's output for the whole field, if keepChips is set.
	chips     []complex64
	keepChips bool
}

// blockWork is scratch space that the demodulators of one receiver share. Each array is a whole
// number of vectors, which keeps them all aligned.
type blockWork struct {
	samples [(oversampling*maxBlockChips + maxFilterTaps + 7) &^ 7]complex64
	points  [maxBlockChips]complex64
	between [timingChips]complex64
}

// blockQuality says how well a block's decision points fit the decisions.
type blockQuality struct {
	symbols int
	points  []complex64
	// power is that of all that the front end passed, at the block's end.
	power float32
	// size is 1 for a signal as strong as its preamble. errorPower is relative to size².
	size, errorPower float32
	radians          float64
}

// expect starts on a field of so many bytes.
func (d *demodulator) expect(rate Rate, bytes int) {
	d.rate, d.wanted = rate, rate.symbolsIn(bytes)
	d.symbols = slices.Grow(d.symbols[:0], d.wanted)
	d.chips, d.keepChips = d.chips[:0], false
}

func (d *demodulator) done() bool { return len(d.symbols) == d.wanted }

// position returns where the next chip is.
func (d *demodulator) position() position { return d.next + position(d.clock.value)*d.front.perChip }

// fieldEnd returns where the field will end.
func (d *demodulator) fieldEnd() position {
	return d.position() + d.front.chips((d.wanted-len(d.symbols))*d.rate.chipsPerSymbol())
}

// plan returns the next block's size, and the stretch of samples that it takes.
func (d *demodulator) plan() (symbols int, start position, samples int) {
	symbols = barkerBlockSymbols
	if d.rate.isCCK() {
		symbols = cckBlockSymbols
	}
	symbols = min(symbols, d.wanted-len(d.symbols))
	chips := symbols * d.rate.chipsPerSymbol()
	// The whole block takes the timing of its middle: 50 ppm is only 0.01 chip at its ends.
	drift := position(d.clock.rate) * d.front.chips(chips) / 2
	// One sample more at the start lets the timing detector look early.
	start = d.position() + drift - d.front.oversampled(d.equaliser.lead+1)
	return symbols, start, wholeVectors(oversampling*(chips-d.equaliser.chipsPerPoint+1) + len(d.equaliser.taps))
}

func (d *demodulator) needs() sdr.SampleCount {
	_, start, samples := d.plan()
	return d.front.needs(start, samples)
}

func (d *demodulator) trackedCarrier() oscillator {
	return oscillator{
		anchor:           d.next,
		radians:          d.lock.at(d.next) + d.carrier.value,
		radiansPerSample: d.lock.radiansPerSample + d.carrier.rate/float64(d.front.perChip),
	}
}

// step demodulates one block.
func (d *demodulator) step() blockQuality {
	count, start, length := d.plan()
	chips := count * d.rate.chipsPerSymbol()
	samples, points := d.work.samples[:length], d.work.points[:chips/d.equaliser.chipsPerPoint]
	d.tuner.carrier = d.trackedCarrier()
	d.front.read(samples, start, &d.tuner)
	d.equaliser.filter(points, samples[1:])

	d.symbols = d.symbols[:len(d.symbols)+count]
	symbols := d.symbols[len(d.symbols)-count:]
	quality := d.decide(symbols, points)
	if first := quality.radians; math.Abs(first) > retryRadians {
		kernel.Rotate(points, points, 0, cmplx.Rect(1, -first), 0)
		quality = d.decide(symbols, points)
		quality.radians += first
	}
	quality.power = meanPower(samples[max(0, length-powerSamples):])
	if d.keepChips {
		d.chips = append(slices.Grow(d.chips, d.wanted*cckChips-len(d.chips)), points...)
	}
	d.followCarrier(quality, chips)
	d.followClock(quality, samples, symbols)
	d.next += d.front.chips(chips)
	return quality
}

// decide fills symbols.
func (d *demodulator) decide(symbols []symbol, points []complex64) blockQuality {
	if d.rate.isCCK() {
		decideCCK(symbols, points, d.rate)
	} else {
		decideBarker(symbols, points, d.rate)
	}
	sum, energy := d.match(points, symbols)
	fit := kernel.Scale(sum, 1/float32(len(points)))
	return blockQuality{
		symbols:    len(symbols),
		points:     points,
		size:       float32(math.Sqrt(float64(kernel.Power(fit)))),
		errorPower: max(energy/float32(len(points))/kernel.Power(fit)-1, 1e-6),
		radians:    cmplx.Phase(complex128(fit)),
	}
}

// match returns the correlation of points with what the symbols would give, and their energy.
func (d *demodulator) match(points []complex64, symbols []symbol) (sum complex64, energy float32) {
	if d.rate.isCCK() {
		return kernel.DotWords(points, symbols, &cckCodewords)
	}
	return matchBarker(points, symbols)
}

// followCarrier corrects the tracker from a block, and moves it to the block's end.
func (d *demodulator) followCarrier(quality blockQuality, chips int) {
	d.carrier.advance(float64(chips) / 2)
	d.carrier.correct(quality.radians, float64(quality.errorPower)/float64(2*len(quality.points)))
	d.carrier.advance(float64(chips) / 2)
}

// followClock does the same for timing. It compares the equaliser's output half a chip
// before the decisions with that half a chip after.
func (d *demodulator) followClock(quality blockQuality, samples []complex64, symbols []symbol) {
	perSymbol, perPoint := d.rate.chipsPerSymbol(), d.equaliser.chipsPerPoint
	chips, used := len(symbols)*perSymbol, min(len(symbols), (timingChips-1)/perSymbol)
	first, points := (len(symbols)-used)/2, used*perSymbol/perPoint
	samples, symbols = samples[oversampling*first*perSymbol:], symbols[first:][:used]
	early, late := d.work.between[:points], d.work.between[1:][:points]
	if perPoint == 1 { // One chip's late is the next one's early.
		d.equaliser.filter(d.work.between[:min(timingChips, chips+1)], samples)
	} else {
		late = d.work.between[points:][:points]
		d.equaliser.filter(early, samples)
		d.equaliser.filter(late, samples[oversampling:])
	}
	earlyMatch, _ := d.match(early, symbols)
	lateMatch, _ := d.match(late, symbols)
	delay := float64(real(lateMatch-earlyMatch) / (float32(points) * quality.size * d.equaliser.timingSlope))

	// The data's own pattern disturbs the measurement, however little noise there is.
	const patternVariance = 0.02
	chipVariance := float64(quality.errorPower) * float64(perPoint) / 2
	variance := (chipVariance/float64(d.equaliser.timingSlope) + patternVariance) / float64(used*perSymbol)
	d.clock.advance(float64(chips) / 2)
	d.clock.correct(max(-0.25, min(delay, 0.25)), variance)
	d.clock.rate = max(-maxClockStretch, min(d.clock.rate, maxClockStretch))
	d.clock.advance(float64(chips) / 2)
}
