// This file detects changes of energy with Page's cumulative sum (CUSUM) test. Each window
// adds its distance from a threshold to a sum that never falls below zero, and a change is
// declared when the sum reaches a limit. That gives the least delay for a given false-alarm
// rate, and the limit acts as hysteresis. There are three tests: for a rise to busy, for a
// fall to idle, and for a drop of the noise floor.

package energy

// Amounts are in units of N0, the energy of one independent sample of noise.
const (
	// marginPerMicrosecond sets the threshold above the floor. It is just under half of what a
	// signal at an Ec/N0 of 3 dB adds, which is the reference value that detects a fall
	// soonest.
	marginPerMicrosecond = 9
	// A rise must be detected within 15 µs. In that time a lower threshold with a higher limit
	// misses fewer frames at the same false-alarm rate.
	riseShare = 0.75
	// What follows a strong signal is nearly always a pause, and seldom a signal barely above
	// the noise. So for about a SIFS the threshold is higher, which detects the fall sooner.
	afterStrongShare   = 1.4
	afterStrongWindows = 16

	riseLimit = 38
	riseStep  = 16 // the most that one window adds, so that an impulse is not a frame
	fallLimit = 32

	// The floor has dropped when the energy stays below this share of its estimate.
	dropShare = 0.7
	dropLimit = 20
	dropStep  = 4

	unitsPerN0 = 16 // the sums are integers, whose max needs no branch
)

// cusum holds the three sums, and the thresholds that follow from a noise floor.
type cusum struct {
	threshold     float32 // between idle and busy
	afterStrong   float32 // the higher one, just after a strong signal
	riseThreshold float32 // the lower one, for a rise
	ceiling       float32 // to which an idle window's energy is clipped
	perEnergy     float32 // converts energy to the units of the sums
	dropThreshold float32 // for a drop of the floor

	rise, fall, drop int32
	raisedFor        int32 // windows for which afterStrong holds
}

// setThresholds derives the thresholds from a floor and a margin in units of N0.
func (s *cusum) setThresholds(floor *noiseFloor, margin float64) {
	density := floor.density()
	base := floor.mean + 1.5*floor.standardError()
	s.threshold, s.riseThreshold = float32(base+margin*density), float32(base+riseShare*margin*density)
	s.afterStrong = float32(base + afterStrongShare*margin*density)
	s.ceiling, s.dropThreshold = s.riseThreshold+float32(riseStep*density), float32(dropShare*floor.mean)
	s.perEnergy = float32(unitsPerN0 / density)
}

func (s *cusum) units(energy float32) int32 { return int32(energy * s.perEnergy) }

func (s *cusum) fallThreshold() float32 {
	if s.raisedFor > 0 {
		return s.afterStrong
	}
	return s.threshold
}

func (s *cusum) reset() { s.rise, s.fall, s.drop, s.raisedFor = 0, 0, 0, 0 }

func (s *cusum) risen() bool        { return s.rise >= riseLimit*unitsPerN0 }
func (s *cusum) fallen() bool       { return s.fall >= fallLimit*unitsPerN0 }
func (s *cusum) floorDropped() bool { return s.drop >= dropLimit*unitsPerN0 }

// sumIdle runs the rise and drop tests until one reaches its limit, and returns the number of
// windows that it used.
func (s *cusum) sumIdle(windows []float32) int {
	ceiling, perEnergy, high, low := s.ceiling, s.perEnergy, s.units(s.riseThreshold), s.units(s.dropThreshold)
	rise, drop := s.rise, s.drop
	for i, energy := range windows {
		if energy > ceiling {
			energy = ceiling
		}
		units := int32(energy * perEnergy)
		rise = max(rise+(units-high), 0)
		drop = max(drop+min(low-units, dropStep*unitsPerN0), 0)
		if rise >= riseLimit*unitsPerN0 || drop >= dropLimit*unitsPerN0 {
			windows = windows[:i+1]
			break
		}
	}
	s.rise, s.drop = rise, drop
	return len(windows)
}

// sumBusy runs the fall test until it reaches its limit, and returns the number of windows
// that it used.
func (s *cusum) sumBusy(windows []float32) int {
	// A window above this resets the sum whatever it was, and a far larger one would overflow
	// it.
	strong := s.threshold + fallLimit*unitsPerN0/s.perEnergy
	perEnergy, usual, raised := s.perEnergy, s.units(s.threshold), s.units(s.afterStrong)
	fall, raisedFor := s.fall, s.raisedFor
	for i := 0; i < len(windows); i++ {
		if windows[i] > strong {
			i += leadingAbove(windows[i+1:], strong)
			fall, raisedFor = 0, afterStrongWindows
			continue
		}
		high := usual
		if raisedFor > 0 {
			high, raisedFor = raised, raisedFor-1
		}
		if fall = max(fall+(high-int32(windows[i]*perEnergy)), 0); fall >= fallLimit*unitsPerN0 {
			windows = windows[:i+1]
			break
		}
	}
	s.fall, s.raisedFor = fall, raisedFor
	return len(windows)
}

// leadingAbove counts the leading windows above a level, in whole fours. It skips quickly
// through the body of a strong frame.
func leadingAbove(windows []float32, level float32) int {
	rest := windows
	for len(rest) >= 4 && rest[0] > level && rest[1] > level && rest[2] > level && rest[3] > level {
		rest = rest[4:]
	}
	return len(windows) - len(rest)
}
