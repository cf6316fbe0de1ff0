// This file is clear-channel assessment (CCA) by energy, with carrier sense for weak signals. It
// runs the CUSUM tests on each window, turns their detections into busy/idle transitions (edges),
// and updates the noise floor from the idle windows.

package energy

import (
	"math"

	"github.com/zcradio/zcradio/sdr"
)

// Spans of time, in windows.
const (
	initialWindows   = 8       // from which the floor is first estimated
	guardWindows     = 12      // the latest idle ones, which may be a frame's start and are not averaged
	echoWindows      = 2       // the first after an edge, which are neither averaged nor searched for another
	updateInterval   = 384     // between updates of a floor that has settled
	maxUpdateWindows = 64      // the most that one update averages, which saves time on an idle channel
	spectrumInterval = 1 << 15 // between measurements of a noise spectrum that has settled
)

// cca is the detector's state machine. Its updates of the floor fall on windows that depend on
// the stream alone, and not on how it was cut into blocks.
//
//	Unknown ─── it is noise ───> Idle ── rise ──> Busy
//	   ^                           │ ^──── fall ────┘│
//	   └──── the floor is wrong: reacquire.go ───────┘
type cca struct {
	meter              *radiometer
	windowMicroseconds float64
	assessWindows      window // in the time that is allowed for assessment
	longestBusy        window
	// shortestPause tells a pause between frames from a chance dip within one.
	shortestPause sdr.SampleCount

	floor noiseFloor
	noise noiseSpectrum
	cusum cusum
	check floorCheck

	state         State
	since         sdr.SampleCount // the latest edge's position
	edgeWindow    window          // no later edge lies before this window
	hiddenUntil   window          // a frame that begins before this window may have lost its preamble
	preambleUntil window          // a weak frame that began with the Barker code lasts at least to this window
	resuming      bool            // samples were lost, and no state has been decided since

	next       window // the next to be tested
	unaveraged window // the first idle window not yet considered for the floor
	updateAt   window

	edges []Edge

	bands  spectrumMeter
	barker barkerCorrelator
}

// assess runs the tests over all the windows that the radiometer has measured.
func (c *cca) assess() {
	for c.next < c.meter.end() {
		switch end := min(c.meter.end(), c.updateAt); {
		case c.floor.count == 0:
			c.next = end
		case c.state == Busy:
			c.assessBusy(end)
		default:
			c.assessIdle(end)
		}
		if c.next == c.updateAt {
			c.update()
		}
	}
	c.meter.samples.release()
}

func (c *cca) assessIdle(end window) {
	pair := c.next &^ 1
	used, reached := c.cusum.sumIdle(c.meter.between(pair, end))
	switch c.next = pair + window(used); {
	case c.cusum.floorDropped():
		c.lowerFloor()
	case reached:
		c.examineRise()
	}
}

func (c *cca) assessBusy(end window) {
	switch c.next += window(c.cusum.sumBusy(c.meter.between(c.next, end))); {
	case c.cusum.fallen():
		c.examineFall()
	case c.cusum.steppedDown:
		c.examineStepDown()
	}
}

// rise reports a signal that began some windows after the start of a window.
func (c *cca) rise(from window, after float64) {
	position := c.meter.edgeAt(from, after)
	if c.state == Unknown && c.check.provisional && !c.floorIsSignal() {
		c.enter(Idle, c.check.acquiredAt)
	}
	if position-c.since < c.shortestPause {
		c.check.drift += driftPerDip
	}
	c.average(from + window(after) - 1)
	c.enter(Busy, position)
	c.restartTests(from + window(after))
	c.check.rose(&c.floor)
	if c.check.testingEnvelope {
		c.updateAt = c.next + envelopeWindows
	}
}

// fall reports the end of a signal, as rise does its start.
func (c *cca) fall(from window, after float64) {
	c.enter(Idle, c.meter.edgeAt(from, after))
	c.hiddenUntil = from + window(after) + c.assessWindows
	c.restartTests(from + window(after))
	c.check.testingEnvelope = false
}

// update acquires, averages or discards the floor, as the state calls for.
func (c *cca) update() {
	switch {
	case c.floor.count == 0:
		c.acquireFloor(c.next-initialWindows, c.meter.positionOf(c.next-initialWindows, 0))
	case c.next-c.check.confirmed > c.longestBusy:
		c.resetFloor()
	case c.state != Busy:
		c.average(c.next - guardWindows)
		c.updateIdle()
	case c.check.testingEnvelope:
		c.testEnvelope()
	case c.cusum.raisedFor == 0 && (c.swinging() || c.preambleUntil < c.edgeWindow || c.next/updateInterval%4 == 0):
		// What began with the Barker code over a steady floor is seldom noise, and is tested less often.
		c.examinePlateau(longestRise, strongOdds)
	}
	c.scheduleUpdate()
}

// force enters a state that is known without samples, as while the radio sends.
func (c *cca) force(state State, position sdr.SampleCount) {
	if c.state != Busy && c.floor.count > 0 {
		c.average(c.next - guardWindows)
	}
	if c.state != state {
		c.record(Edge{State: state, Position: position, Seen: position})
	}
	c.restartTests(c.next)
	c.resuming, c.hiddenUntil = state == Unknown, c.next+c.assessWindows
	c.check.provisional, c.check.testingEnvelope = false, false
	if c.resuming {
		c.updateAt = c.next + initialWindows
	}
}

// enter records a change of state that began at position and is decided in the latest window.
func (c *cca) enter(state State, position sdr.SampleCount) {
	seen := c.now()
	if c.state != Unknown {
		position = max(position, c.since)
	}
	if c.state != state {
		c.record(Edge{State: state, Position: min(position, seen), Seen: seen})
	}
}

func (c *cca) record(edge Edge) {
	c.state, c.since, c.resuming = edge.State, edge.Position, false
	c.edges = append(c.edges, edge)
}

// restartTests resets the CUSUM tests after an edge in the given window.
func (c *cca) restartTests(edge window) {
	c.edgeWindow, c.unaveraged = min(edge+1+echoWindows, c.next), edge+1+echoWindows
	c.cusum.reset()
	c.scheduleUpdate()
}

func (c *cca) scheduleUpdate() {
	gap := window(updateInterval)
	if c.state != Busy && c.floor.count < settledWindows*2 {
		gap = min(max(window(c.floor.count)/2, initialWindows), maxUpdateWindows)
	}
	c.updateAt = c.next + gap
}

// average adds the idle windows before end to the floor, unless they may be a weak frame.
func (c *cca) average(end window) {
	if end <= c.unaveraged {
		return
	}
	idle := momentsOf(c.meter.between(max(c.unaveraged, end-maxUpdateWindows), end), c.cusum.ceiling)
	from := c.unaveraged
	c.unaveraged = end
	c.check.testDrift(idle, &c.floor, c.next)
	if c.floor.mayBeDip(idle) {
		return
	}
	if c.floor.count >= settledWindows && math.Abs(c.floor.sigmasAbove(idle)) > swingSigmas {
		c.noteSwing(&c.floor)
	}
	if c.swinging() {
		c.floor.count = min(c.floor.count, swingingMemory)
	}
	c.floor.average(idle)
	c.cusum.setThresholds(&c.floor, c.windowMicroseconds)
	if c.noise.matched.count < floorMemory/2 || c.next-c.noise.measured > spectrumInterval {
		c.measureSpectrum(from, end)
	}
}

// measureSpectrum adds idle windows to the noise's spectrum, as far as their samples are still there.
func (c *cca) measureSpectrum(from, to window) {
	if from = max(from, c.next-sampleWindows); to-from >= shortestRise {
		c.noise.matched.average(c.through(&c.bands.matched, from, to))
		if c.bands.guard.taps != nil {
			c.noise.guard.average(c.through(&c.bands.guard, from, to))
		}
		c.noise.measured = c.next
	}
}

// recent returns the windows in which a new edge can lie.
func (c *cca) recent() (from window, windows []float32) {
	from = max(c.edgeWindow, c.next-lookBackWindows)
	return from, c.meter.between(from, c.next)
}

func (c *cca) now() sdr.SampleCount { return c.meter.positionOf(c.next, 0) }
