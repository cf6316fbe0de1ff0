// The ground truth: what was on the air, which no station may see. A collision is a group of
// transmissions that overlap in time at a receiver of one of them.

package sim

import (
	"slices"
	"time"
)

// transmission is one use of the air by a station, with its true times.
type transmission struct {
	from          *member
	to            ID
	start, end    time.Duration
	reply, beacon bool
	collided      bool
	// collisionEnd is when the first transmission of its collision ended. A transmission that
	// starts later is in another collision, or hidden stations could chain a whole run into one.
	collisionEnd time.Duration
	// dataFrames is timed from start, and kept only where there is interference.
	dataFrames []span
}

// truth finds collisions, convergence and virtual slots from the transmissions, which it
// gets in the order of their ends.
type truth struct {
	network *Network
	// recent holds the transmissions that a later one may yet overlap.
	recent []transmission

	collisions, lateCollisions int64
	lastCollision              time.Duration
	// unsettled is set from a join into a converged network until all hold a slot again.
	converged, unsettled       bool
	convergence, reconvergence time.Duration

	slots slotGrouper
}

// longestTransmission is well above a burst of 64 frames of the largest size at 1 Mb/s.
const longestTransmission = 4 * time.Second

func (t *truth) add(a transmission) {
	t.findCollisions(&a)
	if len(t.recent) == cap(t.recent) {
		t.recent = slices.DeleteFunc(t.recent, func(old transmission) bool { return old.end < a.end-longestTransmission })
		t.recent = slices.Grow(t.recent, len(t.recent)+1)
	}
	t.recent = append(t.recent, a)
	if m := a.from; !a.reply && !a.beacon && !m.hasTransmitted {
		if m.present && m.ownHost && !m.isSender() {
			t.network.senders++
		}
		m.hasTransmitted = true
	}
	t.slots.add(&a)
	t.trackConvergence(&a)
}

func (t *truth) findCollisions(a *transmission) {
	known, firstEnd := false, a.end
	for i := len(t.recent) - 1; i >= 0 && t.recent[i].end > a.start; i-- {
		other := &t.recent[i]
		if !t.interferes(other, a) && !t.interferes(a, other) {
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

func (a *transmission) markCollided() {
	if a.collided {
		return
	}
	a.collided = true
	a.from.collisions++
	if a.to == Everyone && !a.beacon || a.from.duplexRadio != nil {
		a.from.ackedTurns, a.from.sentClear = 0, false
	}
}

// interferes reports whether one transmission reaches a receiver of another that it overlaps.
func (t *truth) interferes(one, other *transmission) bool {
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
