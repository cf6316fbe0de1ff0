// This file detects that the noise floor is wrong, and estimates it anew. There are four cases:
//
//   - It is too high, because the stream began inside a frame or the gain fell. The CUSUM test
//     for a drop detects that in the first pause.
//   - It swings by a few decibels, as beside a microwave oven. It then follows at once, and keeps
//     a short memory for a while.
//   - It is far too low, because the gain rose. No pause then confirms it, and it times out.
//   - It is digital silence, which is right for a noiseless stream but not for a radio that was
//     slow to start. A constant-envelope test decides whether the first energy is a frame.

package energy

import (
	"time"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// The constant-envelope test is shorter than any preamble. It takes energy with less than
	// this dispersion for a signal.
	envelopeWindows    = 60
	envelopeDispersion = 0.5

	// A provisional floor with this dispersion over this many windows was noise, and not a
	// frame.
	noiseWindows    = 512
	noiseDispersion = 0.9

	// The state stays unknown until a new floor has looked like noise for this many windows. If it
	// has a signal's spectrum or leaves little room above it, it must outlast the longest CCK frame.
	listeningWindows                 = 48
	listeningDispersion              = 0.7
	longestCCKFrame                  = 6200 * time.Microsecond
	loudestNoise        sdr.Decibels = -15

	// fewestFlips is the least energy, in flips of the last bit, that can show a floor to be a frame.
	fewestFlips = 64

	// deepDrop is the factor by which a floor falls that was no swing of the noise.
	deepDrop = 5
	// Idle windows this many standard deviations off the floor show a swing. For swingWindows after
	// one, the floor is averaged over swingingMemory windows.
	swingSigmas    = 5
	swingWindows   = 1 << 16
	swingingMemory = 96

	// The drift test is a CUSUM of how far idle windows exceed the floor plus an allowance, in
	// units of N0. A dip too short for a SIFS adds to it too. A pause confirms the floor only
	// while the sum is below its limit.
	driftAllowance = 2
	driftPerDip    = 25
	driftLimit     = 50
)

// floorCheck is the state of the tests of whether the floor is really the noise.
type floorCheck struct {
	// provisional marks a floor that may be a frame, since no stronger signal has yet been
	// seen.
	provisional bool
	// signal marks a provisional floor that has the Barker code or a constant envelope.
	signal     bool
	acquired   window
	acquiredAt sdr.SampleCount

	swingingUntil window

	drift     float64
	confirmed window // when a pause last confirmed the floor

	testingEnvelope bool
	noiseless       bool // a signal has come straight out of silence
}

func (k *floorCheck) rose(floor *noiseFloor) {
	k.provisional, k.testingEnvelope = false, floor.silent() && !k.noiseless
}

// testDrift tells true pauses from chance dips in noise that has grown, which stay above the
// old floor.
func (k *floorCheck) testDrift(idle moments, floor *noiseFloor, now window) {
	k.drift += idle.count * ((idle.mean-floor.mean)/floor.density() - driftAllowance)
	if k.drift = min(max(k.drift, 0), 2*driftLimit); k.drift < driftLimit {
		k.confirmed = now
	}
}

// resetFloor discards the floor. The next update acquires a new one.
func (c *cca) resetFloor() {
	c.enter(Unknown, c.now())
	c.floor.moments = moments{}
	c.restartTests(c.next)
}

// acquireFloor estimates a provisional floor from the latest windows. If it proves to be noise, the
// channel has been idle since position.
func (c *cca) acquireFloor(from window, position sdr.SampleCount) {
	c.check = floorCheck{provisional: true, acquired: c.next, acquiredAt: position}
	c.noise = c.bands.white()
	c.restartFloor(from)
	c.measureSpectrum(from, c.next)
}

func (c *cca) restartFloor(from window) {
	c.floor.restart(c.meter.between(from, c.next))
	c.cusum.setThresholds(&c.floor, c.windowMicroseconds)
	c.check.drift, c.check.confirmed = 0, c.next
	c.restartTests(from)
	c.unaveraged = c.next
}

// followSwing takes the latest windows for the floor, which has risen.
func (c *cca) followSwing(from window) {
	c.noteSwing(&c.floor)
	c.restartFloor(from)
}

// noteSwing records that the noise has left a floor, unless that was only a rough estimate.
func (c *cca) noteSwing(left *noiseFloor) {
	if left.count >= maxUpdateWindows {
		c.check.swingingUntil = c.next + swingWindows
	}
}

func (c *cca) swinging() bool { return c.next < c.check.swingingUntil }

// updateIdle keeps the state unknown while a provisional floor may be a frame, so that the frame is
// not counted as idle slots, and a station that joins in the middle of it does not send.
func (c *cca) updateIdle() {
	age := c.next - c.check.acquired
	switch {
	case c.resuming:
		c.enter(Idle, c.since)
	case !c.check.provisional:
		c.enter(Idle, c.now())
	case c.state == Unknown && c.floorHasBarker():
		c.check.signal = true
	case age > c.longestBusy && c.check.signal: // It has lasted too long for a frame, and may be a tone.
		c.enter(Idle, c.now())
	case age <= c.longestBusy && c.floor.failsNoiseTest():
		c.check.signal = true
		c.enter(Unknown, c.since)
	case c.state == Unknown && !c.check.signal && (age > c.longestBusy || c.floorIsNoise(age)):
		c.enter(Idle, c.check.acquiredAt)
	}
}

// floorHasBarker leaves out the latest windows, where a frame may be starting over a true floor.
// The odds assume an independent sample in each chip. Noise that only flips the last bit has as
// many as it has flips, which fold into a peak by chance, so the odds shrink with them.
func (c *cca) floorHasBarker() bool {
	from, to := max(c.next-sampleWindows, c.check.acquired-initialWindows), c.next-guardWindows
	to = max(to, from)
	flips := float64(sum(c.meter.between(from, to))) / c.floor.stepEnergy
	chips := float64(to-from) * c.windowMicroseconds * float64(len(barkerChips))
	return flips >= fewestFlips && c.barker.search(&c.meter.samples, from, to).odds*min(flips/chips, 1) > barkerLimit
}

func (c *cca) floorIsSignal() bool {
	return c.check.signal || c.floor.count >= listeningWindows/2 && c.floor.constantEnvelope(c.floor.moments, envelopeDispersion/2)
}

// floorIsNoise tests the latest windows apart, since a frame's start among the first would hide its
// constant envelope.
func (c *cca) floorIsNoise(age window) bool {
	if age < listeningWindows || c.floor.constantEnvelope(c.floor.moments, listeningDispersion) ||
		c.floor.constantEnvelope(momentsOf(c.meter.between(c.next-listeningWindows, c.next), c.cusum.ceiling), envelopeDispersion) {
		return false
	}
	suspect := c.meter.level(c.floor.mean) > loudestNoise || !c.floor.silent() && c.bands.isSignalShaped(c.noise.matched)
	return !suspect || float64(age)*c.windowMicroseconds > float64(longestCCKFrame.Microseconds())
}

// lowerFloor estimates the floor from the latest windows, after a drop. If the old floor was
// really a frame, it reports that frame now, with its true start and end. If it may as well have
// been a higher gain, it withdraws the idle time.
func (c *cca) lowerFloor() {
	const quietWindows = dropLimit/dropStep - 1
	old, provisional, young := c.floor, c.check.provisional, c.next-c.check.acquired <= c.longestBusy
	from, windows := c.recent()
	c.restartFloor(max(c.next-quietWindows, from))
	deep, silent := old.mean > deepDrop*c.floor.mean, c.floor.silent()
	if c.swinging() { // A floor that drops often will sometimes seem to drop far.
		deep = old.mean > 2*deepDrop*c.floor.mean
	}
	noiseLike := old.count >= noiseWindows && old.dispersion() > noiseDispersion || c.swinging()
	measurable := old.mean*old.count >= fewestFlips*old.stepEnergy
	wasFrame := provisional && young && (c.check.signal || measurable && (deep && c.state == Unknown || !noiseLike && !silent))
	mayBeBurst := deep && (provisional || young) && (!silent || provisional && c.meter.level(old.mean) > loudestNoise)
	if young || deep { // The spectrum may have been a signal's.
		c.noise = c.bands.white()
	}
	if !deep && !wasFrame {
		c.noteSwing(&old)
		return
	}
	end := c.meter.edgeAt(from, locateFall(windows, float32(c.floor.mean), float32(old.mean+c.floor.mean)/2))
	if wasFrame || mayBeBurst {
		c.enter(Unknown, c.since)
	}
	if wasFrame {
		c.enter(Busy, c.check.acquiredAt)
	}
	c.enter(Idle, end)
	c.check = floorCheck{acquired: c.check.acquired, confirmed: c.next, noiseless: wasFrame && silent}
}

// testEnvelope decides whether the energy that followed digital silence is a signal. If it is
// noise, the busy edge is withdrawn and the noise becomes the floor.
func (c *cca) testEnvelope() {
	from, rose := c.next-envelopeWindows, c.since
	c.check.testingEnvelope = false
	if c.floor.constantEnvelope(momentsOf(c.meter.between(from, c.next), kernel.MaxVariation), envelopeDispersion) {
		c.check.noiseless = true
		return
	}
	c.enter(Unknown, c.now())
	c.acquireFloor(from, rose)
}
