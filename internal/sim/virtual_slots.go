// Virtual slots from the ground truth: transmissions less than a gap apart are one busy slot, and
// the time between busy slots is a run of idle mini-slots.

package sim

import "time"

// slotGrouper joins transmissions into virtual slots for the observer.
type slotGrouper struct {
	network *Network
	open    Slot
	// idleFrom is where the next mini-slot starts, and scheduledUntil the end of the last
	// transmission that any station has decided on.
	idleFrom, scheduledUntil time.Duration
	// turnEnd leaves out the reply, which does not move the slot after a marked turn.
	turnEnd time.Duration
}

// maxSlotSenders cuts a slot short where hidden stations never let the air fall silent.
const maxSlotSenders = 2 * MaxStations

func (s *slotGrouper) add(a *transmission) {
	config := &s.network.config
	if config.Observer.Slot == nil || config.Pipelined != nil {
		return
	}
	if a.start >= s.open.End+config.Timing.Gap-config.Timing.Turnaround || len(s.open.Senders) == maxSlotSenders {
		s.close()
	}
	if s.open.Count == 0 {
		s.open = Slot{Kind: Unacked, Start: a.start, Count: 1, Senders: s.open.Senders[:0]}
	}
	s.open.Start, s.open.End, s.open.Beacon = min(s.open.Start, a.start), a.end, s.open.Beacon || a.beacon
	if !a.reply {
		s.open.Senders, s.turnEnd = append(s.open.Senders, a.from.id), a.end
	}
	if a.collided {
		s.open.Kind = Collided
	} else if a.reply && s.open.Kind != Collided {
		s.open.Kind = Acked
	}
}

// expect notes a transmission that has been decided on.
func (s *slotGrouper) expect(end time.Duration) { s.scheduledUntil = max(s.scheduledUntil, end) }

// closeIfOver gives out the open slot once nothing can join it.
func (s *slotGrouper) closeIfOver(now time.Duration) {
	timing := s.network.config.Timing
	if s.network.config.Pipelined == nil && now > max(s.scheduledUntil, s.open.End)+timing.Gap+2*timing.Jitter {
		s.close()
		s.reportIdle(now - 2*timing.Jitter)
	}
}

// reportIdle gives out a long idle run in pieces, so that a silent network does not look stopped.
func (s *slotGrouper) reportIdle(until time.Duration) {
	const piece = 100 * time.Millisecond
	config := &s.network.config
	if count := (until-s.idleFrom)/config.Timing.Slot - 1; config.Observer.Slot != nil && count*config.Timing.Slot >= piece {
		end := s.idleFrom + count*config.Timing.Slot
		config.Observer.Slot(Slot{Kind: Idle, Start: s.idleFrom, End: end, Count: int(count)})
		s.idleFrom = end
	}
}

func (s *slotGrouper) close() {
	if s.open.Count == 0 {
		return
	}
	timing, observe := s.network.config.Timing, s.network.config.Observer.Slot
	if count := (s.open.Start - s.idleFrom + timing.Slot/2) / timing.Slot; count > 0 {
		observe(Slot{Kind: Idle, Start: s.idleFrom, End: s.open.Start, Count: int(count)})
	}
	observe(s.open)
	s.idleFrom, s.open.Count = s.open.End+timing.Gap, 0
	if p := s.network.config.profile(); p.MarksTurns() {
		s.idleFrom = s.turnEnd + p.ReplyTime() + timing.Gap
	}
}
