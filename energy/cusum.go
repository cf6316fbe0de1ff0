// This file detects changes of energy with Page's cumulative sum (CUSUM) test. Each window
// adds its distance from a threshold to a sum that never falls below zero, and a change is
// declared when the sum reaches a limit. That gives the least delay for a given false-alarm
// rate, and the limit acts as hysteresis. There are three tests: for a rise to busy, for a
// fall to idle, and for a drop of the noise floor. The first two are set to miss nothing at an
// Ec/N0 of 0 dB, and leave their false alarms to weakrise.go and weakfall.go.

package energy

import "math"

// Amounts are in units of N0, the energy of one independent sample of noise.
const (
	// The thresholds above the floor, for each microsecond.
	riseMargin = 2.5
	fallMargin = 9
	// What follows a strong signal is nearly always a pause, and seldom a signal barely above
	// the noise. So for about a SIFS the threshold is higher, which detects the fall sooner.
	afterStrongMargin  = 12.6
	afterStrongWindows = 16

	riseLimit = 21
	fallLimit = 32
	// fallStep is the most that one window adds. Two cannot reach the limit, so only every third
	// window of a strong signal need be looked at.
	fallStep = 15
	// ceilingMargin is the most that an idle window counts for, so that an impulse is not a rise.
	ceilingMargin = 20

	// largestSwing is the factor by which noise may grow and still be taken for noise: 4.5 dB.
	largestSwing = 2.8
	// strongWindows is the fewest windows that show a signal by energy alone, so that an impulse
	// is not a frame.
	strongWindows = 3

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
	// swingLevel is the mean energy of noise that has swung up fully, and swingSpread the most by
	// which one window of it is expected to be more.
	swingLevel, swingSpread float32
	strong                  float32 // above which a window is no noise
	strongCeiling           float32 // to which a window is clipped in tests for a signal
	perEnergy               float32 // converts energy to the units of the sums
	dropThreshold           float32 // for a drop of the floor

	rise, fall, drop int32
	raisedFor        int32 // windows for which afterStrong holds
	// steppedDown marks that a strong signal ended some windows ago, with no fall.
	steppedDown bool
}

// setThresholds derives the thresholds from a floor, for windows of a length.
func (s *cusum) setThresholds(floor *noiseFloor, microseconds float64) {
	density := floor.density()
	base, perMargin := floor.mean+1.5*floor.standardError(), microseconds*density
	s.threshold, s.afterStrong = float32(base+fallMargin*perMargin), float32(base+afterStrongMargin*perMargin)
	s.riseThreshold = float32(floor.mean + riseMargin*perMargin)
	// A tone in the floor does not swing, and rare flips of the last bit count as some noise.
	noise := min(max(floor.mean, 4*density), degreesOfFreedom*density)
	s.swingLevel = float32(base + (largestSwing-1)*noise)
	s.swingSpread = float32(4 * largestSwing * math.Sqrt(max(floor.mean, noise)*density))
	s.strong = s.swingLevel + s.swingSpread/float32(math.Sqrt(strongWindows))
	s.strongCeiling = s.strong + (s.strong-float32(floor.mean))/3
	s.ceiling, s.dropThreshold = float32(floor.mean+ceilingMargin*density), float32(dropShare*floor.mean)
	s.perEnergy = float32(unitsPerN0 / density)
}

// exceedsSwing reports that windows hold more energy than a swing of the noise can explain.
func (s *cusum) exceedsSwing(windows []float32) bool {
	var excess float32
	for _, energy := range windows {
		if energy > s.strongCeiling {
			energy = s.strongCeiling
		}
		excess += energy - s.swingLevel
	}
	return excess > 0 && excess*excess > s.swingSpread*s.swingSpread*float32(len(windows))
}

func (s *cusum) units(energy float32) int32 { return int32(energy * s.perEnergy) }

func (s *cusum) fallThreshold() float32 {
	if s.raisedFor > 0 {
		return s.afterStrong
	}
	return s.threshold
}

func (s *cusum) reset() { s.rise, s.fall, s.drop, s.raisedFor, s.steppedDown = 0, 0, 0, 0, false }

func (s *cusum) falling() bool      { return s.fall >= fallLimit*unitsPerN0/4 }
func (s *cusum) fallen() bool       { return s.fall >= fallLimit*unitsPerN0 }
func (s *cusum) floorDropped() bool { return s.drop >= dropLimit*unitsPerN0 }

// deferFall sets the fall test back to the share of its limit that a better test has reached.
func (s *cusum) deferFall(share float64) {
	if share < 1 {
		s.fall = int32(max(share, 0) * fallLimit * unitsPerN0)
	}
}

// fallOverdue reports a fall so clear that it needs no second opinion.
func (s *cusum) fallOverdue() bool { return s.fall >= 6*fallLimit*unitsPerN0 }

// sumIdle runs the rise and drop tests on pairs of windows, which halves the cost of an idle
// channel. It stops when one reaches its limit, and returns the number of windows that it used.
func (s *cusum) sumIdle(windows []float32) (used int, reached bool) {
	ceiling, perEnergy, high, low := 2*s.ceiling, s.perEnergy, s.units(2*s.riseThreshold), s.units(2*s.dropThreshold)
	// A rise that is left undecided must not hold the sum up long after it is over.
	rise, drop := min(s.rise, 2*riseLimit*unitsPerN0), s.drop
	for i := 1; i < len(windows); i += 2 {
		energy := windows[i-1] + windows[i]
		if energy > ceiling {
			energy = ceiling
		}
		units := int32(energy * perEnergy)
		rise = max(rise+(units-high), 0)
		drop = max(drop+min(low-units, 2*dropStep*unitsPerN0), 0)
		if rise >= riseLimit*unitsPerN0 || drop >= dropLimit*unitsPerN0 {
			s.rise, s.drop = rise, drop
			return i + 1, true
		}
	}
	s.rise, s.drop = rise, drop
	return len(windows), false
}

// sumBusy runs the fall test until it reaches its limit or the signal has stepped down, and
// returns the number of windows that it used.
func (s *cusum) sumBusy(windows []float32) int {
	strong := s.strong
	s.steppedDown = false
	perEnergy, usual, raised := s.perEnergy, s.units(s.threshold), s.units(s.afterStrong)
	fall, raisedFor := s.fall, s.raisedFor
	for i := 0; i < len(windows); i++ {
		if windows[i] > strong {
			i += leadingAbove(windows[i+1:], strong)
			fall, raisedFor = 0, afterStrongWindows
			continue
		}
		high, steppedDown := usual, false
		if raisedFor > 0 {
			high, raisedFor = raised, raisedFor-1
			steppedDown = raisedFor <= afterStrongWindows/2 && raisedFor%4 == 0
		}
		if fall = max(fall+min(high-int32(windows[i]*perEnergy), fallStep*unitsPerN0), 0); fall >= fallLimit*unitsPerN0 || steppedDown {
			windows, s.steppedDown = windows[:i+1], steppedDown
			break
		}
	}
	s.fall, s.raisedFor = fall, raisedFor
	return len(windows)
}

// leadingAbove skips quickly through the body of a strong frame. It counts the leading windows of
// which every third is above a level.
func leadingAbove(windows []float32, level float32) int {
	rest := windows
	for len(rest) >= 12 && rest[2] > level && rest[5] > level && rest[8] > level && rest[11] > level {
		rest = rest[12:]
	}
	return len(windows) - len(rest)
}
