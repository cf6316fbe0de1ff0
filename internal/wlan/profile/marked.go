// This file derives the intervals of a timing whose turns carry markers.

package profile

import "time"

// SensingTime returns how long a station listens to one slot before it must decide on the next.
func (p Profile) SensingTime() time.Duration { return p.Timing.Slot - p.Timing.Turnaround }

// MarksTurns reports whether stations count slots from the markers in each other's turns, and
// not from energy. They do wherever a turn is a burst and there is time to decode before deciding.
func (p Profile) MarksTurns() bool {
	const shortest = 2 * time.Millisecond
	t := p.Timing
	return p.Burst > 0 && p.SensingTime() >= shortest && t.SIFS >= 2*t.Jitter+shortest
}

// ReplyTime returns how long after a marked turn's end its gap starts, whether or not a reply
// comes. It falls short of the ACK wait by the jitter that the gap allows for a late reply,
// for which no station now waits. That pays for the markers' air time.
func (p Profile) ReplyTime() time.Duration { return p.Timing.SIFS - 2*p.Timing.Jitter }
