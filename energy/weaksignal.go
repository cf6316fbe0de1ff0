// This file holds the measures that weakrise.go and weakfall.go share. Within a few decibels of the
// noise floor, a frame and a swing of the floor look alike to the radiometer, so the CUSUM tests
// only propose a change, and tests on the samples decide. Strong frames need none of them.

package energy

const (
	// weakestPerMicrosecond is what a signal at an Ec/N0 of 0 dB adds to the radiometer, in units of
	// N0: 11 chips, less what is removed with DC.
	weakestPerMicrosecond = 9.8
	// The radiometer alone can place the edges of a signal that adds this many times as much.
	weakestToClear = 1.8

	// Log-likelihood ratios of the spectrum that overturn what is expected, and that bear it out.
	strongOdds = 12
	fairOdds   = 4
	// swingOdds favours noise while the floor has been swinging.
	swingOdds = 5

	// edgeShareWeak is the share of what a weak frame adds at which its edges are placed.
	edgeShareWeak = 0.45
)

// noiseOdds returns the log-likelihood ratio in favour of noise that is known beforehand.
func (c *cca) noiseOdds() float64 {
	if c.swinging() {
		return swingOdds
	}
	return 0
}

func (c *cca) isClear(energy float32) bool {
	return float64(energy) > c.floor.mean+weakestToClear*c.weakest()
}

// shortfall returns the integral over microseconds of how far windows lie below a level.
func (c *cca) shortfall(windows []float32, level float64) float64 {
	return (level*float64(len(windows)) - float64(sum(windows))) * c.windowMicroseconds
}

// through measures some windows before a filter and after it.
func (c *cca) through(filter *bandFilter, from, to window) bandEnergy {
	return bandEnergyOf(c.meter.between(from, to), c.bands.measure(filter, &c.meter.samples, from, to), c.cusum.strongCeiling)
}

func (c *cca) matchedEnergies(from window) []float32 {
	return c.bands.measure(&c.bands.matched, &c.meter.samples, from, c.next)
}

// guardOdds returns the odds that the windows from start on hold a signal, by the guard band if there is one.
func (c *cca) guardOdds(start window) float64 {
	if !c.bands.hasGuardBand(c.noise.guard) {
		return 0
	}
	return c.bands.guardOdds(c.through(&c.bands.guard, start, c.next), c.floor.mean, c.noise.guard)
}

// weakest returns the energy that a signal at 0 dB adds to a window.
func (c *cca) weakest() float64 {
	return weakestPerMicrosecond * c.windowMicroseconds * c.floor.density()
}

func (c *cca) matchedFloor() float64 { return c.noise.matched.share * c.floor.mean }
