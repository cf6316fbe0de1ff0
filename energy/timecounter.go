// This file runs the same slot machine as counter.go on durations, for a MAC, which has no samples.

package energy

import (
	"errors"
	"time"
)

// TimeCounter is a [Counter] for a MAC: it takes the times at which energy begins and ends,
// one by one. It is not safe for concurrent use.
type TimeCounter struct {
	machine slotMachine[time.Duration]
	// shortestGap is the midpoint of a SIFS and the gap. Noise can date the end of a frame some
	// microseconds late, so a pause counts as whichever of the two it is nearer to.
	shortestGap time.Duration
}

// NewTimeCounter returns a counter that passes each transmission, and each piece of an idle
// run, to onSlot as soon as it is settled.
func NewTimeCounter(timing Timing, onSlot func(kind SlotKind, count int)) (*TimeCounter, error) {
	if onSlot == nil {
		return nil, errors.New("a slot counter needs a function to report its slots to")
	}
	if err := timing.Validate(); err != nil {
		return nil, err
	}
	same := func(d time.Duration) time.Duration { return d }
	report := func(kind SlotKind, _, _ time.Duration, count int) { onSlot(kind, count) }
	return &TimeCounter{newSlotMachine(timing, same, float64(timing.Slot), report), timing.Gap - (timing.Gap-timing.SIFS)/2}, nil
}

// Busy reports that energy began.
func (c *TimeCounter) Busy(at time.Duration) {
	m := &c.machine
	if m.state == pausing && at-m.end >= c.shortestGap {
		m.endTransmission()
	}
	m.advance(at - 1)
	m.energyBegins(at)
}

// Idle reports that energy ended.
func (c *TimeCounter) Idle(at time.Duration) { c.machine.energyEnds(at) }

// Advance settles the slots that end within a turnaround of now.
func (c *TimeCounter) Advance(now time.Duration) { c.machine.advance(now) }

// Restart drops the slot under way, and counts on as if a transmission had ended just now.
func (c *TimeCounter) Restart(now time.Duration) {
	c.machine.advance(now - 1)
	c.machine.state = unsynchronised
	c.machine.energyBegins(now)
	c.machine.energyEnds(now)
}

// NextStart is [Counter.NextStart] as a time.
func (c *TimeCounter) NextStart() (at time.Duration, ok bool) { return c.machine.nextStart() }
