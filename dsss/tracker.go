// This file is a two-state Kalman filter, which serves as the loop filter for the carrier and
// for the chip clock. The carrier's adapts its process noise to its innovations.

package dsss

// tracker follows a quantity that changes at a nearly steady rate: the carrier's phase, or
// the chips' timing. It is a Kalman filter, so its bandwidth starts wide and narrows.
// Time is in chips.
type tracker struct {
	value, rate float64

	valueVariance, covariance, rateVariance float64
	// valueNoise and rateNoise are the process noise: the variance that each gains per chip.
	valueNoise, rateNoise float64
	// wander is more process noise of the value, which follow has found.
	wander float64
}

// wanderChips is the time over which a wandering value's changes are averaged into its rate.
const wanderChips = 500

// newCarrierTracker starts from a rough lock. It counts in radians.
func newCarrierTracker(radians, radiansPerChip float64) tracker {
	return tracker{value: radians, rate: radiansPerChip, valueVariance: 1, rateVariance: 1e-5, valueNoise: 1e-6, rateNoise: 1e-14}
}

// newClockTracker counts in chips of delay, and expects a clock within some 50 ppm.
func newClockTracker() tracker {
	return tracker{valueVariance: 1e-5, rateVariance: 50e-6 * 50e-6, valueNoise: 1e-9}
}

func (t *tracker) advance(chips float64) {
	t.value += t.rate * chips
	t.valueVariance += (2*t.covariance + t.rateVariance*chips + t.valueNoise + t.wander) * chips
	t.covariance += t.rateVariance * chips
	t.rateVariance += (t.rateNoise + t.wander*(1.0/(wanderChips*wanderChips))) * chips
}

func isMeasurement(ahead, variance float64) bool {
	return ahead*ahead < 1e3 && variance > 0 && variance < 1e3 // and not NaN
}

// correct takes a measurement of how far the quantity is ahead of value.
func (t *tracker) correct(ahead, variance float64) {
	if !isMeasurement(ahead, variance) {
		return
	}
	// An error far beyond the expected is a jump: follow it.
	t.valueVariance += max(0, ahead*ahead-9*(t.valueVariance+variance))
	valueGain, rateGain := t.valueVariance/(t.valueVariance+variance), t.covariance/(t.valueVariance+variance)
	t.value += valueGain * ahead
	t.rate += rateGain * ahead
	t.rateVariance -= rateGain * t.covariance
	t.covariance *= 1 - valueGain
	t.valueVariance *= 1 - valueGain
}

// follow takes a measurement over the next chips, and moves to their end. Errors beyond the
// expected raise the wander quickly, and others let it fall slowly. So phase noise, drift and
// fading widen the loop, and noise alone does not.
func (t *tracker) follow(ahead, variance, chips float64) {
	const tolerated, rise, fall = 4, 0.25, 0.04
	t.advance(chips / 2)
	if isMeasurement(ahead, variance) {
		excess := (ahead*ahead - tolerated*(t.valueVariance+variance)) / chips
		t.wander = max(0, t.wander+max(rise*excess, fall*excess))
	}
	t.correct(ahead, variance)
	t.advance(chips / 2)
}
