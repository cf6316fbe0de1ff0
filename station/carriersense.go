// This file is physical carrier sense. It passes the detector's clear-channel assessment to
// the MAC as alternating edges, with the station's own transmissions counted as busy.

package station

import "time"

type carrierSense struct {
	mac MAC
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
	if busy {
		c.mac.Busy(c.edgeAt)
	} else {
		c.mac.Idle(c.edgeAt)
	}
}

// reset restarts the MAC, and tells it of energy that is already there.
func (c *carrierSense) reset(now time.Duration, cause Cause, transmitting bool) {
	c.busy, c.edgeAt = false, now
	c.mac.Reset(now, cause)
	c.report(now, c.sensed || transmitting)
}
