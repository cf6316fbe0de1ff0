// This file declares the slot time and interframe spaces that a network shares, and checks them.

package energy

import (
	"fmt"
	"time"
)

// Timing is the rhythm that all stations of a network share. A slow radio is another value.
type Timing struct {
	// Slot is the length of an idle mini-slot.
	Slot time.Duration
	// SIFS runs from the end of a frame to the start of its ACK.
	SIFS time.Duration
	// Gap runs from the last energy of a transmission to the start of the next slot.
	Gap time.Duration
	// Turnaround is how long before a slot a station must decide to send in it, and so how
	// long before its end a slot is settled.
	Turnaround time.Duration
	// Jitter is how early or late a burst may start.
	Jitter time.Duration
	// ShortestAck and LongestAck bound the bursts that can be an ACK.
	ShortestAck, LongestAck time.Duration
}

// StandardTiming returns 802.11b's timing, with a gap of 30 µs. An ACK lasts from 107 µs
// (11 Mb/s, short preamble) to 304 µs (1 Mb/s).
func StandardTiming() Timing {
	return Timing{
		Slot:        20 * time.Microsecond,
		SIFS:        10 * time.Microsecond,
		Gap:         30 * time.Microsecond,
		Turnaround:  5 * time.Microsecond,
		ShortestAck: 90 * time.Microsecond,
		LongestAck:  320 * time.Microsecond,
	}
}

// Validate says why slots cannot be counted with t, or returns nil.
func (t Timing) Validate() error {
	const longest = time.Hour
	switch {
	case t.Slot < time.Microsecond || t.SIFS < time.Microsecond:
		return fmt.Errorf("a slot (%v) and a SIFS (%v) must each last a microsecond or more", t.Slot, t.SIFS)
	case max(t.Slot, t.SIFS, t.Gap, t.Turnaround, t.Jitter, t.LongestAck) > longest:
		return fmt.Errorf("no part of the timing may last more than %v", longest)
	case t.Turnaround < 0 || t.Jitter < 0:
		return fmt.Errorf("turnaround (%v) and jitter (%v) cannot be negative", t.Turnaround, t.Jitter)
	case t.Slot <= t.Turnaround+t.Jitter:
		return fmt.Errorf("a slot of %v leaves no time to sense the channel: it must exceed turnaround plus jitter, %v",
			t.Slot, t.Turnaround+t.Jitter)
	case t.Gap <= t.SIFS+t.Turnaround:
		return fmt.Errorf("a gap of %v would part a frame from its ACK: it must exceed SIFS plus turnaround, %v",
			t.Gap, t.SIFS+t.Turnaround)
	case t.ShortestAck < 0 || t.LongestAck <= t.ShortestAck:
		return fmt.Errorf("an ACK cannot last from %v to %v", t.ShortestAck, t.LongestAck)
	}
	return nil
}
