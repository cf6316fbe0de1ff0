// This file cuts a recording into bursts and the pauses between them, by a threshold with
// hysteresis on its power. The cuts depend on the samples alone, never on how they were read.

package playback

import (
	"time"

	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

const (
	// The power is taken over so many steps, after each of them. That fits into SIFS.
	step        = time.Microsecond
	windowSteps = 4

	hysteresis sdr.Decibels = 1.5

	// longestBurst is above the longest 802.11b frame, of 33 ms. It bounds the memory.
	longestBurst = 40 * time.Millisecond
	// pauseSteps is how much of a pause is passed on at a time.
	pauseSteps = 1000
)

type burstState uint8

const (
	inPause burstState = iota
	inBurst
	pastLongestBurst
)

// cutter holds samples until it knows the part that they belong to.
type cutter struct {
	level           sdr.Decibels
	rise, fall      float64 // the thresholds, as powers
	step, mostSteps int
	pass            func(loopback.Part) error

	state  burstState
	held   []complex64
	steps  int // how many whole steps of held have been measured
	window [windowSteps]moments

	bursts int
	// paused tells that some samples lay outside the bursts, and overlong that one went on past longestBurst.
	paused, overlong bool
}

func newCutter(rate sdr.SampleRate, l levels, pass func(loopback.Part) error) *cutter {
	c := &cutter{level: l.signal, rise: l.threshold.Power(), fall: (l.threshold - hysteresis).Power(), step: int(rate.Samples(step)), pass: pass}
	c.mostSteps = int(rate.Samples(longestBurst)) / c.step
	return c
}

func (c *cutter) add(samples []complex64) error {
	for len(samples) > 0 {
		n := min(len(samples), (c.steps+1)*c.step-len(c.held))
		if c.held, samples = append(c.held, samples[:n]...), samples[n:]; len(c.held) == (c.steps+1)*c.step {
			if err := c.measureStep(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *cutter) measureStep() error {
	copy(c.window[:], c.window[1:])
	c.window[windowSteps-1] = momentsOf(c.held[c.steps*c.step:])
	c.steps++
	var whole moments
	for _, m := range c.window {
		whole = whole.plus(m)
	}
	switch power := whole.power(); {
	case c.state == inPause && power > c.rise:
		c.bursts++
		return c.cut(c.steps-min(c.steps, c.stepsSinceRise()), inBurst)
	case c.state != inPause && power < c.fall:
		// The quiet window stays with the burst, so that its last chips surely do.
		return c.cut(c.steps, inPause)
	case c.state == inBurst && c.steps >= c.mostSteps:
		c.overlong = true
		return c.cut(c.steps, pastLongestBurst)
	case c.state != inBurst && c.steps >= pauseSteps+windowSteps:
		return c.cut(pauseSteps, c.state)
	}
	return nil
}

// stepsSinceRise counts back to the window's first step that is above the threshold by itself.
func (c *cutter) stepsSinceRise() int {
	for i, m := range c.window {
		if m.power() > c.rise {
			return windowSteps - i
		}
	}
	return windowSteps
}

// cut passes on the first steps that are held, and enters a state.
func (c *cutter) cut(steps int, next burstState) error {
	err := c.passOn(steps * c.step)
	c.steps, c.state = c.steps-steps, next
	return err
}

func (c *cutter) passOn(samples int) error {
	if samples == 0 {
		return nil
	}
	c.paused = c.paused || c.state == inPause
	err := c.pass(loopback.Part{Samples: c.held[:samples], Level: c.level, Burst: c.state == inBurst})
	c.held = c.held[:copy(c.held, c.held[samples:])]
	return err
}

// flush passes on what is left at the end of the recording.
func (c *cutter) flush() error { return c.passOn(len(c.held)) }
