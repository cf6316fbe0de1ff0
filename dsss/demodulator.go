// This file demodulates a header or a PSDU coherently, a block at a time, and follows the carrier's
// phase from its own decisions.

package dsss

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// powerSamples at the end of each block are enough to notice that the power has doubled.
	powerSamples = 128
	// A block whose phase was wrong by more than this is decided again. A clean one has more margin.
	retryRadians, cleanRetryRadians = 0.05, 0.15
)

// demodulator decides the symbols of a header or a PSDU.
type demodulator struct {
	front     *frontEnd
	work      *blockWork
	channel   channelEstimate
	equaliser equaliser
	tuner     tuner
	// lock is the rough carrier, to which the carrier tracker adds.
	lock           oscillator
	carrier, clock tracker
	// next is where the next chip would be with no clock error; the clock tracker adds to it.
	next position
	// peakDelay is how much later the strongest path lies than the one that was locked to.
	peakDelay position

	rate    Rate
	wanted  int
	symbols []symbol
	block   block
	// size is that of the latest points that could be decided. errorPower is what recent blocks
	// had, and bestErrorPower the least of that since the channel was last estimated.
	size, errorPower, bestErrorPower float32
	toggle                           excisionToggle
	// adapted is set once a block of the field has been excised or has caused retraining.
	adapted bool
	// chips holds the field's last CCK chips, from the first block on that the refiner could improve.
	chips []complex64
}

// blockWork is scratch space that the demodulators of one receiver share. Each array is a whole
// number of vectors, which keeps them all aligned.
type blockWork struct {
	samples   [(maxBlockSymbols+2*maxBarkerReach+4)*samplesPerBarker + maxFilterSamples + 16]complex64
	matched   [maxBlockSymbols*cckChips + 2*maxEqualiserReach + 64]complex64
	equalised [maxBlockSymbols * cckChips]complex64
	slope     [timingSamples]complex64
	// ideal has the points of the Barker symbols that were last decided.
	ideal [maxBlockSymbols]complex64
	// untuned is set in place of samples if the block was despread before it was tuned.
	untuned []complex64
	// retraining is made when it is first needed.
	retraining *retrainingWork
}

// blockQuality says how well a block's decision points fit the decisions.
type blockQuality struct {
	symbols int
	points  []complex64
	// power is that of all that the front end passed, at the block's end.
	power float32
	// fit is the points' mean along the decisions, and radians its phase. turn is how far the points
	// had been turned back before that.
	fit           complex64
	radians, turn float64
	// size is that of fit over that of the blocks before. errorPower is relative to fit's.
	size, errorPower float32
}

// holdsSignal reports a fit that noise does not give, even by chance in so few points.
func (q *blockQuality) holdsSignal() bool {
	const enoughPoints = 48
	return q.errorPower < undecodableErrorPower*min(1, float32(len(q.points))/enoughPoints)
}

// expect starts on a field of so many bytes, for which the equaliser has been designed.
func (d *demodulator) expect(rate Rate, bytes int, errorPower float32) {
	d.rate, d.wanted = rate, rate.symbolsIn(bytes)
	d.symbols, d.chips = slices.Grow(d.symbols[:0], d.wanted), d.chips[:0]
	d.errorPower, d.bestErrorPower, d.adapted, d.toggle = errorPower, errorPower, false, excisionToggle{}
	d.plan()
}

func (d *demodulator) done() bool { return len(d.symbols) == d.wanted }

// position returns where the next chip is.
func (d *demodulator) position() position { return d.next + position(d.clock.value)*chipPeriod }

// fieldEnd returns where the field will end.
func (d *demodulator) fieldEnd() position {
	return d.position() + position((d.wanted-len(d.symbols))*d.rate.chipsPerSymbol())*chipPeriod
}

func (d *demodulator) needs() sdr.SampleCount {
	return d.front.needs(d.block.stretch(), d.tuner.excise)
}

func (d *demodulator) trackedCarrier() oscillator {
	return oscillator{
		anchor:           d.next,
		radians:          d.lock.at(d.next) + d.carrier.value,
		radiansPerSample: d.lock.radiansPerSample + d.carrier.rate/float64(chipPeriod),
	}
}

// demodulate reads the block and fills symbols.
func (d *demodulator) demodulate(symbols []symbol) blockQuality {
	stretch := d.block.stretch()
	quality := blockQuality{symbols: len(symbols)}
	if d.work.untuned = nil; d.mayTuneLast() {
		quality.points, quality.power = d.despreadUntuned()
	} else {
		read := stretch.end() - stretch.first
		d.front.read(d.work.samples[:], stretch, &d.tuner)
		quality.points = d.equaliser.run(d.work, d.block.placement, d.points())
		quality.power = meanPower(d.work.samples[max(0, read-powerSamples):read])
	}
	d.decide(&quality, symbols)
	if wrong := math.Abs(quality.radians); wrong > cleanRetryRadians || wrong > retryRadians && quality.errorPower > 2*targetErrorPower {
		quality.turn = quality.radians
		kernel.Rotate(quality.points, quality.points, 0, cmplx.Rect(1, -quality.turn), 0)
		d.decide(&quality, symbols)
	}
	return quality
}

// decide fills symbols from the points, and measures their fit.
func (d *demodulator) decide(quality *blockQuality, symbols []symbol) {
	if d.rate.isCCK() {
		decideCCK(symbols, quality.points, d.rate)
	} else {
		decideBarker(symbols, d.work.ideal[:], quality.points, d.rate)
	}
	sum, energy := d.match(quality.points, symbols, 0, len(symbols))
	perPoint := 1 / float32(len(quality.points))
	quality.fit = kernel.Scale(sum, perPoint)
	quality.errorPower = max(energy*perPoint/kernel.Power(quality.fit)-1, 1e-6)
	quality.radians = cmplx.Phase(complex128(quality.fit))
}

// match returns the correlation of the first points with n of the block's symbols from first on,
// and those points' energy.
func (d *demodulator) match(points []complex64, symbols []symbol, first, n int) (sum complex64, energy float32) {
	if d.rate.isCCK() {
		return kernel.DotWords(points, symbols[first:][:n], &cckCodewords)
	}
	_, energy = kernel.Moments(points[:n])
	return kernel.Dot(points[:n], d.work.ideal[first:]), energy
}

// accept keeps a block's symbols, corrects the loops from it, and plans the next.
func (d *demodulator) accept(quality *blockQuality, symbols []symbol) {
	d.symbols = d.symbols[:len(d.symbols)+len(symbols)]
	size := magnitude(quality.fit)
	if quality.size = size / d.size; quality.holdsSignal() {
		d.size = size
	}
	if quality.errorPower < 1e6 { // and not NaN
		d.errorPower += (quality.errorPower - d.errorPower) / 4
		d.bestErrorPower = min(d.bestErrorPower, d.errorPower)
	}
	if d.rate.isCCK() && (len(d.chips) > 0 || quality.errorPower > refinableErrorPower) {
		kept := len(d.chips)
		d.chips = slices.Grow(d.chips, d.wanted*cckChips-kept)[:kept+len(quality.points)]
		kernel.Rotate(d.chips[kept:], quality.points, 0, complex(1/float64(size), 0), 0)
	}
	chips := len(symbols) * d.rate.chipsPerSymbol()
	d.carrier.follow(quality.turn+quality.radians, float64(quality.errorPower)/float64(2*len(quality.points)), float64(chips))
	d.followClock(quality, symbols)
	d.next += position(chips) * chipPeriod
	d.plan()
}
