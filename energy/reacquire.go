// This file detects that the noise floor is wrong, and estimates it anew. There are three cases:
//
//   - It is too high, because the stream began inside a frame or the gain fell. The CUSUM test
//     for a drop detects that in the first pause.
//   - It is too low, because the gain rose. No pause then confirms it, and it times out.
//   - It is digital silence, which is right for a noiseless stream but not for a radio that was
//     slow to start. A constant-envelope test decides whether the first energy is a frame.

package energy

import (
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
	acquired    window
	acquiredAt  sdr.SampleCount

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

// acquireFloor estimates a provisional floor from the latest windows, and reports the channel
// idle since position.
func (c *cca) acquireFloor(from window, position sdr.SampleCount) {
	c.restartFloor(from)
	c.check.provisional, c.check.acquiredAt = true, position
	c.enter(Idle, position)
}

func (c *cca) restartFloor(from window) {
	c.floor.restart(c.meter.between(from, c.next))
	c.cusum.setThresholds(&c.floor, c.margin)
	c.check = floorCheck{acquired: c.next, confirmed: c.next}
	c.restartTests(from)
	c.unaveraged = c.next
}

// updateIdle makes the state unknown while a provisional floor looks like a frame, so that a
// station that joins in the middle of one does not send into it.
func (c *cca) updateIdle() {
	if c.check.provisional && c.next-c.check.acquired > c.longestBusy {
		c.check.provisional = false // it has lasted too long for a frame, and may be a tone
	}
	switch {
	case c.resuming:
		c.enter(Idle, c.since)
	case !c.check.provisional:
		c.enter(Idle, c.now())
	case c.floor.failsNoiseTest():
		c.enter(Unknown, c.now())
	}
}

// lowerFloor estimates the floor from the latest windows, after a drop. If the old floor was
// really a frame, it reports that frame now, with its true start and end.
func (c *cca) lowerFloor() {
	const quietWindows = dropLimit/dropStep - 1
	old, oldCheck := c.floor, c.check
	from, windows := c.recent()
	c.restartFloor(max(c.next-quietWindows, from))
	if !oldCheck.provisional {
		return
	}
	wasNoise := c.floor.silent() || old.count >= noiseWindows && old.dispersion() > noiseDispersion
	if wasNoise && c.state != Unknown {
		return
	}
	after := locateFall(windows, float32(c.floor.mean), float32(old.mean+c.floor.mean)/2)
	c.check.noiseless = c.floor.silent()
	c.enter(Unknown, c.now())
	c.enter(Busy, oldCheck.acquiredAt)
	c.enter(Idle, c.meter.positionOf(from, after))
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
