package energy

import (
	"fmt"
	"math"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// sifsTolerance is the share by which a pause may differ from a SIFS, besides jitter.
const sifsTolerance = 0.65

// phase is where a counter is in the life of a slot.
type phase uint8

const (
	unanchored   phase = iota // the channel's state is unknown
	counting                  // idle mini-slots go by
	transmitting              // there is energy
	pausing                   // there was, and an ACK may yet follow
)

// Counter turns a [Detector]'s edges into virtual slots. It reports each slot as soon as it
// is settled, a turnaround before the next one starts, so a long idle run comes in pieces.
//
// The slots that its methods return are valid until the next call. It is not safe for
// concurrent use.
type Counter struct {
	miniSlot                float64 // in samples, like the rest
	gap, turnaround         sdr.SampleCount
	minPause, maxPause      sdr.SampleCount
	shortestAck, longestAck sdr.SampleCount

	phase phase
	now   sdr.SampleCount

	anchor  sdr.SampleCount // where the idle run began
	counted int64           // its mini-slots that have been reported

	start, end sdr.SampleCount // of the transmission's energy
	// afterSIFS holds where the latest bursts that followed a SIFS began. The last alone
	// would not do, since a weak ACK can have a dip in it.
	afterSIFS []sdr.SampleCount

	slots []Slot
}

// NewCounter returns a counter for edges whose positions are at the given rate.
func NewCounter(rate sdr.SampleRate, timing Timing) (*Counter, error) {
	if !(rate >= minSampleRate && rate <= maxSampleRate) {
		return nil, fmt.Errorf("the slot counter takes %v to %v, not %v", minSampleRate, maxSampleRate, rate)
	}
	if err := timing.Validate(); err != nil {
		return nil, err
	}
	slack := time.Duration(sifsTolerance*float64(timing.SIFS)) + 2*timing.Jitter
	return &Counter{
		miniSlot:    float64(timing.Slot) * float64(rate) / float64(time.Second),
		gap:         rate.Samples(timing.Gap),
		turnaround:  rate.Samples(timing.Turnaround),
		minPause:    rate.Samples(timing.SIFS - slack),
		maxPause:    rate.Samples(timing.SIFS + slack),
		shortestAck: rate.Samples(timing.ShortestAck),
		longestAck:  rate.Samples(timing.LongestAck),
		afterSIFS:   make([]sdr.SampleCount, 0, 4),
	}, nil
}

// Count takes the next edges and the detector's position after them, and returns the slots
// that are now settled.
func (c *Counter) Count(edges []Edge, now sdr.SampleCount) []Slot {
	c.slots = c.slots[:0]
	for _, edge := range edges {
		c.advance(edge.Seen - 1)
		switch edge.State {
		case Busy:
			c.energyBegins(edge.Position)
		case Idle:
			c.energyEnds(edge.Position)
		default:
			c.void(edge.Position)
		}
	}
	c.advance(now)
	return c.slots
}

// Flush returns the slot that the end of the stream cut short, if any.
func (c *Counter) Flush() []Slot {
	c.slots = c.slots[:0]
	switch c.phase {
	case counting:
		c.reportIdle(c.nearestBoundary(c.now))
	case transmitting:
		c.end = c.now
		c.reportTransmission()
	case pausing:
		c.reportTransmission()
	}
	c.phase = unanchored
	return c.slots
}

// NextStart returns where the first slot that has not been reported starts, which is where
// a station sends if that slot is its own. While a transmission goes on or the channel's
// state is unknown, ok is false, and the position is the earliest that a later call can
// return: no station sends in a slot that it learns of less than a turnaround ahead.
func (c *Counter) NextStart() (position sdr.SampleCount, ok bool) {
	switch c.phase {
	case counting:
		return c.boundary(c.counted), true
	case pausing:
		return c.end + c.gap, false
	}
	return c.now + c.turnaround, false
}

// advance settles what the passing of time settles.
func (c *Counter) advance(now sdr.SampleCount) {
	c.now = max(c.now, now)
	horizon := c.now + c.turnaround
	if c.phase == pausing && horizon >= c.end+c.gap {
		c.reportTransmission()
		c.beginRun(c.end + c.gap)
	}
	if c.phase == counting && horizon >= c.boundary(c.counted+1) {
		total := c.nearestBoundary(horizon)
		if c.boundary(total) > horizon {
			total--
		}
		c.reportIdle(total)
	}
}

func (c *Counter) energyBegins(position sdr.SampleCount) {
	switch c.phase {
	case counting:
		c.reportIdle(c.nearestBoundary(position))
		fallthrough
	case unanchored:
		c.start, c.afterSIFS = position, c.afterSIFS[:0]
	case pausing:
		if pause := position - c.end; pause >= c.minPause && pause <= c.maxPause {
			if len(c.afterSIFS) == cap(c.afterSIFS) {
				c.afterSIFS = append(c.afterSIFS[:0], c.afterSIFS[1:]...)
			}
			c.afterSIFS = append(c.afterSIFS, position)
		}
	}
	c.phase = transmitting
}

func (c *Counter) energyEnds(position sdr.SampleCount) {
	switch c.phase {
	case transmitting:
		c.phase, c.end = pausing, position
	case unanchored:
		c.beginRun(position)
	}
}

func (c *Counter) void(position sdr.SampleCount) {
	if c.phase != unanchored {
		c.phase = unanchored
		c.slots = append(c.slots, Slot{Kind: SlotVoid, Start: position, End: position})
	}
}

func (c *Counter) beginRun(position sdr.SampleCount) {
	c.phase, c.anchor, c.counted = counting, position, 0
}

// reportIdle reports the mini-slots that bring the run to a total.
func (c *Counter) reportIdle(total int64) {
	if total <= c.counted {
		return
	}
	piece := Slot{Kind: SlotIdle, Start: c.boundary(c.counted), End: c.boundary(total), Count: int(total - c.counted)}
	c.counted = total
	if last := len(c.slots) - 1; last >= 0 && c.slots[last].Kind == SlotIdle {
		c.slots[last].End, c.slots[last].Count = piece.End, c.slots[last].Count+piece.Count
		return
	}
	c.slots = append(c.slots, piece)
}

func (c *Counter) reportTransmission() {
	slot := Slot{Kind: SlotUnacked, Start: c.start, End: c.end, Count: 1}
	for _, start := range c.afterSIFS {
		if length := c.end - start; length >= c.shortestAck && length <= c.longestAck {
			slot.Kind = SlotAcked
		}
	}
	c.slots = append(c.slots, slot)
}

// boundary returns where the run's nth mini-slot starts.
func (c *Counter) boundary(n int64) sdr.SampleCount {
	return c.anchor + sdr.SampleCount(math.Round(float64(n)*c.miniSlot))
}

func (c *Counter) nearestBoundary(position sdr.SampleCount) int64 {
	return int64(math.Round(float64(position-c.anchor) / c.miniSlot))
}
