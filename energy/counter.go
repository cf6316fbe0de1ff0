// This file runs the slot machine of slotmachine.go on sample positions, from the detector's edges.

package energy

import (
	"fmt"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// Counter turns a [Detector]'s edges into virtual slots. It reports each slot as soon as it
// is settled, a turnaround before the next one starts, so a long idle run comes in pieces.
//
// The slots that its methods return are valid until the next call. It is not safe for
// concurrent use.
type Counter struct {
	machine slotMachine[sdr.SampleCount]
	slots   []Slot
}

// NewCounter returns a counter for edges whose positions are at the given rate.
func NewCounter(rate sdr.SampleRate, timing Timing) (*Counter, error) {
	if !(rate >= minSampleRate && rate <= maxSampleRate) {
		return nil, fmt.Errorf("the slot counter takes %v to %v, not %v", minSampleRate, maxSampleRate, rate)
	}
	if err := timing.Validate(); err != nil {
		return nil, err
	}
	c := new(Counter)
	c.machine = newSlotMachine(timing, rate.Samples, float64(timing.Slot)*float64(rate)/float64(time.Second), c.add)
	return c, nil
}

// Count takes the next edges and the detector's position after them, and returns the slots
// that are now settled.
func (c *Counter) Count(edges []Edge, now sdr.SampleCount) []Slot {
	c.slots = c.slots[:0]
	for _, edge := range edges {
		c.machine.advance(edge.Seen - 1)
		switch edge.State {
		case Busy:
			c.machine.energyBegins(edge.Position)
		case Idle:
			c.machine.energyEnds(edge.Position)
		default:
			c.machine.void(edge.Position)
		}
	}
	c.machine.advance(now)
	return c.slots
}

// Flush returns the slot that the end of the stream cut short, if any.
func (c *Counter) Flush() []Slot {
	c.slots = c.slots[:0]
	c.machine.flush()
	return c.slots
}

// NextStart returns where the first slot that has not been reported starts, which is where
// a station sends if that slot is its own. While a transmission goes on or the channel's
// state is unknown, ok is false, and the position is the earliest that a later call can
// return: no station sends in a slot that it learns of less than a turnaround ahead.
func (c *Counter) NextStart() (position sdr.SampleCount, ok bool) { return c.machine.nextStart() }

// add joins the pieces of an idle run that one call settles.
func (c *Counter) add(kind SlotKind, start, end sdr.SampleCount, count int) {
	if last := len(c.slots) - 1; kind == SlotIdle && last >= 0 && c.slots[last].Kind == SlotIdle {
		c.slots[last].End, c.slots[last].Count = end, c.slots[last].Count+count
		return
	}
	c.slots = append(c.slots, Slot{Kind: kind, Start: start, End: end, Count: count})
}
