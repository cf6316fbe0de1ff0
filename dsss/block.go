// This file plans the demodulator's next block: how long it is, and which samples it takes.

package dsss

const (
	// The loops are corrected once a block. Blocks are shorter while the carrier's phase would
	// gain more than blockWander square radians over one, and longer once a frame has proved clean.
	maxBlockSymbols, usualBlockSymbols, minBlockSymbols = 128, 64, 16
	blockWander                                         = 0.004
	maxBlockChips                                       = maxBlockSymbols * barkerChips
	// maxLookAhead bounds the wait after a frame's last chip, so that an ACK is in time.
	maxLookAhead = 3 * microsecond
)

// block is the next piece of work.
type block struct {
	symbols int
	start   position // of its first chip
	placement
	limit int
}

func (b *block) stretch() stretch { return stretch{b.first, b.length, max(b.limit, b.first+1)} }

// plan sets the next block.
func (d *demodulator) plan() {
	b, perSymbol := &d.block, d.rate.chipsPerSymbol()
	b.symbols = usualBlockSymbols
	if len(d.symbols) >= maxBlockSymbols && d.isClean() {
		b.symbols = maxBlockSymbols
	}
	for b.symbols > minBlockSymbols && d.carrier.wander*float64(b.symbols*perSymbol) > blockWander {
		b.symbols /= 2
	}
	b.symbols = min(b.symbols, d.wanted-len(d.symbols))
	// The whole block takes the timing of its middle: 50 ppm is under 0.04 chip at its ends.
	b.start = d.position() + position(d.clock.rate*float64(b.symbols*perSymbol)/2)*chipPeriod
	b.placement = d.equaliser.place(b.start, d.points())
	lookAhead := d.peakDelay + maxLookAhead
	if !d.tuner.excise && !d.toggle.active {
		lookAhead = min(lookAhead, d.equaliser.reach()-position(d.equaliser.matched.chipsPerPoint-1)*chipPeriod)
	}
	b.limit = int(d.fieldEnd() + lookAhead)
}

// isClean reports a field with so much margin that slower loops cost it nothing.
func (d *demodulator) isClean() bool {
	// A Barker symbol's error power is an eleventh of its chips'.
	const chipErrorPower, symbolErrorPower = 0.07, 0.015
	return !d.adapted && (d.errorPower < symbolErrorPower || d.rate.isCCK() && d.errorPower < chipErrorPower)
}

// points returns the number of the block's decision points.
func (d *demodulator) points() int {
	if d.rate.isCCK() {
		return d.block.symbols * cckChips
	}
	return d.block.symbols
}
