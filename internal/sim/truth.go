package sim

import (
	"slices"
	"time"
)

// airing is a transmission as it truly was on the air.
type airing struct {
	from          *member
	to            ID
	start, end    time.Duration
	reply, beacon bool
	collided      bool
	// collisionEnd is when the first airing of its collision ended. One that starts later is
	// in another, or hidden stations could chain a whole run into a single collision.
	collisionEnd time.Duration
}

// truth judges the airings, which it gets in the order of their ends.
type truth struct {
	network *Network
	// recent holds the airings that a later one may yet overlap.
	recent []airing

	collisions, lateCollisions int64
	lastCollision              time.Duration
	converged                  bool
	convergence                time.Duration

	slots slotTruth
}

// longestAiring is well above a burst of 64 frames of the largest size at 1 Mb/s.
const longestAiring = 4 * time.Second

func (t *truth) add(a airing) {
	t.findCollisions(&a)
	if len(t.recent) == cap(t.recent) {
		t.recent = slices.DeleteFunc(t.recent, func(old airing) bool { return old.end < a.end-longestAiring })
		t.recent = slices.Grow(t.recent, len(t.recent)+1)
	}
	t.recent = append(t.recent, a)
	a.from.hasTransmitted = a.from.hasTransmitted || !a.reply && !a.beacon
	t.slots.add(&a)
	t.followHolding(&a)
}

func (t *truth) findCollisions(a *airing) {
	known, firstEnd := false, a.end
	for i := len(t.recent) - 1; i >= 0 && t.recent[i].end > a.start; i-- {
		other := &t.recent[i]
		if !t.disturbs(other, a) && !t.disturbs(a, other) {
			continue
		}
		if other.collisionEnd > a.start {
			known, firstEnd = true, other.collisionEnd
		} else {
			other.collisionEnd, firstEnd = other.end, min(firstEnd, other.end)
		}
		other.markCollided()
		a.markCollided()
	}
	if !a.collided {
		return
	}
	if a.collisionEnd = firstEnd; known {
		return
	}
	t.collisions++
	t.lastCollision = a.start
	if t.converged {
		t.lateCollisions++
	}
	if observe := t.network.config.Observer.Collision; observe != nil {
		observe(a.start)
	}
}

func (a *airing) markCollided() {
	if a.collided {
		return
	}
	a.collided = true
	a.from.collisions++
	if a.to == Everyone && !a.beacon {
		a.from.streak = 0
	}
}

// disturbs reports whether one airing reaches a station that another, at the same time, is for.
func (t *truth) disturbs(one, other *airing) bool {
	n := t.network
	if one.from == other.from {
		return false
	}
	if other.to != Everyone {
		return one.from.id == other.to || n.reaches(one.from.id, other.to)
	}
	return slices.ContainsFunc(n.members, func(m *member) bool {
		return m.present && m != other.from && n.reaches(other.from.id, m.id) && (m == one.from || n.reaches(one.from.id, m.id))
	})
}

// followHolding keeps each station's streak of turns that were answered, and so finds
// convergence. A broadcast is never answered, and has only to be clear of others.
func (t *truth) followHolding(a *airing) {
	switch m := a.from; {
	case a.beacon:
		return
	case a.reply && a.to != Everyone:
		asker := t.network.members[a.to]
		if asker.unanswered {
			asker.streak, asker.unanswered = asker.streak+1, false
		}
	case a.to == Everyone:
		if m.unanswered, m.broadcasts = false, true; !a.collided {
			m.streak++
		}
	default:
		if m.unanswered {
			m.streak = 0
		}
		m.unanswered, m.broadcasts = true, false
		return
	}
	if !t.converged && t.allHold() {
		t.converged, t.convergence = true, a.end
	}
}

func (t *truth) allHold() bool {
	senders := 0
	for _, m := range t.network.members {
		if m.present && m.isSender() {
			if senders++; !m.holds() {
				return false
			}
		}
	}
	return senders > 0
}

// slotTruth joins airings into virtual slots for the observer.
type slotTruth struct {
	network *Network
	open    Slot
	// idleFrom is where the next mini-slot starts, and airedUntil the end of the last
	// transmission that any station has decided on.
	idleFrom, airedUntil time.Duration
}

// maxSlotSenders cuts a slot short where hidden stations never let the air fall silent.
const maxSlotSenders = 2 * MaxStations

func (s *slotTruth) add(a *airing) {
	config := &s.network.config
	if config.Observer.Slot == nil {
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
		s.open.Senders = append(s.open.Senders, a.from.id)
	}
	if a.collided {
		s.open.Kind = Collided
	} else if a.reply && s.open.Kind != Collided {
		s.open.Kind = Acked
	}
}

// expect notes a transmission that has been decided on.
func (s *slotTruth) expect(end time.Duration) { s.airedUntil = max(s.airedUntil, end) }

// closeIfOver gives out the open slot once nothing can join it.
func (s *slotTruth) closeIfOver(now time.Duration) {
	timing := s.network.config.Timing
	if now > max(s.airedUntil, s.open.End)+timing.Gap+2*timing.Jitter {
		s.close()
		s.reportSilence(now - 2*timing.Jitter)
	}
}

// reportSilence gives out a long idle run in pieces, so that a silent network does not look stopped.
func (s *slotTruth) reportSilence(until time.Duration) {
	const piece = 100 * time.Millisecond
	config := &s.network.config
	if count := (until-s.idleFrom)/config.Timing.Slot - 1; config.Observer.Slot != nil && count*config.Timing.Slot >= piece {
		end := s.idleFrom + count*config.Timing.Slot
		config.Observer.Slot(Slot{Kind: Idle, Start: s.idleFrom, End: end, Count: int(count)})
		s.idleFrom = end
	}
}

func (s *slotTruth) close() {
	if s.open.Count == 0 {
		return
	}
	timing, observe := s.network.config.Timing, s.network.config.Observer.Slot
	if count := (s.open.Start - s.idleFrom + timing.Slot/2) / timing.Slot; count > 0 {
		observe(Slot{Kind: Idle, Start: s.idleFrom, End: s.open.Start, Count: int(count)})
	}
	observe(s.open)
	s.idleFrom, s.open.Count = s.open.End+timing.Gap, 0
}
