// This file is physical carrier sense. It passes the detector's clear-channel assessment to
// the MAC as alternating edges, with the station's own transmissions counted as busy. With
// stretched timing the edges go to turnsense.go instead.

package station

import "time"

type carrierSense struct {
	mac MAC
	// turns is nil unless turns are marked.
	turns *turnSense
	// sensed is what the detector last said. busy is what the MAC was last told, at edgeAt.
	// The two differ while the station transmits or sleeps.
	sensed, busy bool
	edgeAt       time.Duration
}

// report tells the MAC of a change of state, and never dates one before the last.
func (c *carrierSense) report(at time.Duration, busy bool) {
	if busy == c.busy {
		return
	}
	c.busy, c.edgeAt = busy, max(at, c.edgeAt)
	switch {
	case c.turns != nil:
		c.turns.sense(c.edgeAt, busy)
	case busy:
		c.mac.Busy(c.edgeAt)
	default:
		c.mac.Idle(c.edgeAt)
	}
}

// reset restarts the MAC, and tells it of energy that is already there.
func (c *carrierSense) reset(now time.Duration, cause Cause, transmitting bool) {
	c.busy, c.edgeAt = false, now
	c.mac.Reset(now, cause)
	if c.turns != nil {
		c.turns.reset(now, cause)
	}
	c.report(now, c.sensed || transmitting)
}
