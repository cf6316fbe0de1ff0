package dsss

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/zcradio/zcradio/internal/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// The demodulator works in blocks of about 35 µs, and corrects its loops once for each.
const (
	barkerBlockSymbols = 32
	cckBlockSymbols    = 48
	maxBlockChips      = cckBlockSymbols * cckChips
	// timingChips in the middle of each block are enough to measure timing, which moves slowly.
	timingChips = 96
	// A block whose phase was wrong by more than this is decided again.
	retryRadians = 0.15
	// maxClockStretch bounds what noise can make of the clock estimate.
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

// blockWork is room that the demodulators of one receiver share. Each array is a whole
// number of vectors, which keeps them all aligned.
type blockWork struct {
	samples      [(oversampling*maxBlockChips + maxFilterTaps + 7) &^ 7]complex64
	chips, ideal [maxBlockChips]complex64
	between      [timingChips]complex64
	points       [barkerBlockSymbols]complex64
}

// blockQuality says how well a block's decision points fit the decisions.
type blockQuality struct {
	symbols int
	points  []complex64
	// power is that of all that the front end passed.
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
	return symbols, start, wholeVectors(oversampling*chips + len(d.equaliser.taps))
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
	samples, chips := d.work.samples[:length], d.work.chips[:count*d.rate.chipsPerSymbol()]
	d.tuner.carrier = d.trackedCarrier()
	d.front.read(samples, start, &d.tuner)
	kernel.Decimate(chips, samples[1:], d.equaliser.taps)

	d.symbols = d.symbols[:len(d.symbols)+count]
	symbols := d.symbols[len(d.symbols)-count:]
	quality := d.decide(symbols, chips)
	if first := quality.radians; math.Abs(first) > retryRadians {
		kernel.Rotate(chips, chips, 0, cmplx.Rect(1, -first), 0)
		quality = d.decide(symbols, chips)
		quality.radians += first
	}
	quality.power = meanPower(samples)
	if d.keepChips {
		d.chips = append(slices.Grow(d.chips, d.wanted*cckChips-len(d.chips)), chips...)
	}
	d.followCarrier(quality, len(chips))
	d.followClock(quality, samples, symbols)
	d.next += d.front.chips(len(chips))
	return quality
}

// decide fills symbols.
func (d *demodulator) decide(symbols []symbol, chips []complex64) blockQuality {
	points, ideal := chips, d.work.ideal[:]
	if d.rate.isCCK() {
		decideCCK(symbols, chips, d.rate)
		spread(ideal, d.rate, symbols)
	} else {
		points = d.work.points[:len(symbols)]
		decideBarker(symbols, points, chips, d.rate)
		for i, s := range symbols {
			ideal[i] = quarterTurn[s.phase()]
		}
	}
	fit := kernel.Scale(kernel.Dot(points, ideal), 1/float32(len(points)))
	return blockQuality{
		symbols:    len(symbols),
		points:     points,
		size:       float32(math.Sqrt(float64(kernel.Power(fit)))),
		errorPower: max(meanPower(points)/kernel.Power(fit)-1, 1e-6),
		radians:    cmplx.Phase(complex128(fit)),
	}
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
	perSymbol := d.rate.chipsPerSymbol()
	chips, used := len(symbols)*perSymbol, min(len(symbols), (timingChips-1)/perSymbol)
	first := (len(symbols) - used) / 2
	ideal := spread(d.work.ideal[:], d.rate, symbols[first:][:used])
	between := d.work.between[:min(timingChips, chips+1)]
	kernel.Decimate(between, samples[oversampling*first*perSymbol:], d.equaliser.taps)
	difference := real(kernel.Dot(ideal, between[1:]) - kernel.Dot(ideal, between))
	late := float64(difference / (float32(len(ideal)) * quality.size * d.equaliser.timingSlope))

	// The data's own pattern disturbs the measurement, however little noise there is.
	const patternVariance = 0.02
	chipVariance := float64(quality.errorPower) * float64(chips/len(quality.points)) / 2
	variance := (chipVariance/float64(d.equaliser.timingSlope) + patternVariance) / float64(len(ideal))
	d.clock.advance(float64(chips) / 2)
	d.clock.correct(max(-0.25, min(late, 0.25)), variance)
	d.clock.rate = max(-maxClockStretch, min(d.clock.rate, maxClockStretch))
	d.clock.advance(float64(chips) / 2)
}
