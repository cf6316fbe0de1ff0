package energy

// The detector decides by Page's cumulative sums: each tick adds its distance from a
// threshold to the evidence for a change, which never falls below zero. That is the fastest
// test for a given rate of false alarms, and the evidence that a change needs is the
// hysteresis. Amounts are in grains, the energy of one independent sample of noise.
const (
	// marginPerMicrosecond sets the threshold above the floor. It is just under half of what
	// a signal at an Ec/N0 of 3 dB adds to a tick, which finds a pause soonest.
	marginPerMicrosecond = 9
	// A rise has 15 µs to be found, and in that time a lower threshold with more evidence
	// misses less for the same false alarms.
	riseShare = 0.75
	// What follows a strong signal is nearly always a pause, and seldom a signal that is
	// barely above the noise. So for about a SIFS the threshold is higher.
	eagerShare = 1.4
	eagerTicks = 16

	riseEvidence = 38
	riseStep     = 16 // the most that one tick adds, so that a click is not a frame
	fallEvidence = 32

	// A floor has collapsed when the ticks stay below this share of it.
	collapseShare    = 0.7
	collapseEvidence = 20
	collapseStep     = 4

	unitsPerGrain = 16 // evidence is summed in integers, which need no branches
)

// evidence holds the thresholds that follow from a floor, and the sums against them.
type evidence struct {
	threshold   float32 // between idle and busy
	afterStrong float32 // the higher one, just after a strong signal
	trigger     float32 // the lower one, for a rise
	ceiling     float32 // energy beyond which a tick says no more
	perEnergy   float32 // units of evidence
	low         float32 // for a collapse

	rise, fall, collapse int32
	eagerFor             int32 // ticks for which afterStrong holds
}

// tune sets the thresholds. The margin is in grains.
func (e *evidence) tune(floor *noiseFloor, margin float64) {
	grain := floor.grain()
	base := floor.mean + 1.5*floor.uncertainty()
	e.threshold, e.trigger = float32(base+margin*grain), float32(base+riseShare*margin*grain)
	e.afterStrong = float32(base + eagerShare*margin*grain)
	e.ceiling, e.low = e.trigger+float32(riseStep*grain), float32(collapseShare*floor.mean)
	e.perEnergy = float32(unitsPerGrain / grain)
}

func (e *evidence) units(energy float32) int32 { return int32(energy * e.perEnergy) }

func (e *evidence) fallThreshold() float32 {
	if e.eagerFor > 0 {
		return e.afterStrong
	}
	return e.threshold
}

func (e *evidence) clear() { e.rise, e.fall, e.collapse, e.eagerFor = 0, 0, 0, 0 }

func (e *evidence) risen() bool     { return e.rise >= riseEvidence*unitsPerGrain }
func (e *evidence) fallen() bool    { return e.fall >= fallEvidence*unitsPerGrain }
func (e *evidence) collapsed() bool { return e.collapse >= collapseEvidence*unitsPerGrain }

// weighIdle takes ticks until the channel has risen or the floor has collapsed, and returns
// how many it took.
func (e *evidence) weighIdle(ticks []float32) int {
	ceiling, perEnergy, high, low := e.ceiling, e.perEnergy, e.units(e.trigger), e.units(e.low)
	rise, collapse := e.rise, e.collapse
	for i, energy := range ticks {
		if energy > ceiling {
			energy = ceiling
		}
		units := int32(energy * perEnergy)
		rise = max(rise+(units-high), 0)
		collapse = max(collapse+min(low-units, collapseStep*unitsPerGrain), 0)
		if rise >= riseEvidence*unitsPerGrain || collapse >= collapseEvidence*unitsPerGrain {
			ticks = ticks[:i+1]
			break
		}
	}
	e.rise, e.collapse = rise, collapse
	return len(ticks)
}

// weighBusy takes ticks until the channel has fallen, and returns how many it took.
func (e *evidence) weighBusy(ticks []float32) int {
	// A tick this large wipes out any evidence, and a larger one might overflow.
	wipe := e.threshold + fallEvidence*unitsPerGrain/e.perEnergy
	perEnergy, usual, eager := e.perEnergy, e.units(e.threshold), e.units(e.afterStrong)
	fall, eagerFor := e.fall, e.eagerFor
	for i := 0; i < len(ticks); i++ {
		if ticks[i] > wipe {
			i += fours(ticks[i+1:], wipe)
			fall, eagerFor = 0, eagerTicks
			continue
		}
		high := usual
		if eagerFor > 0 {
			high, eagerFor = eager, eagerFor-1
		}
		if fall = max(fall+(high-int32(ticks[i]*perEnergy)), 0); fall >= fallEvidence*unitsPerGrain {
			ticks = ticks[:i+1]
			break
		}
	}
	e.fall, e.eagerFor = fall, eagerFor
	return len(ticks)
}

// fours counts the leading ticks above a level, four at a time: the body of a strong frame.
func fours(ticks []float32, level float32) int {
	rest := ticks
	for len(rest) >= 4 && rest[0] > level && rest[1] > level && rest[2] > level && rest[3] > level {
		rest = rest[4:]
	}
	return len(ticks) - len(rest)
}
