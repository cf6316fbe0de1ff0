// This file records which slots of the round are reserved.

package zcmac

// record is what a station remembers of one slot of the round.
type record struct {
	// busyAt is the tick of the slot's last transmission.
	busyAt tick
	// reservedUntil is the last tick at which the slot is somebody's.
	reservedUntil tick
	// streak counts the slot's ACKs since it last went without, up to longHeld.
	streak uint8
}

var blankRecord = record{busyAt: longAgo, reservedUntil: longAgo}

// longHeld is the run of ACKs after which a slot survives one loss, with Config.Tolerant. In
// return, two stations that meet in a slot collide for one round more.
const longHeld = 3

// recordBusy records a transmission, and reports whether a lost ACK was tolerated. Only an ACK
// reserves a slot: if collided slots were kept out of the pool, a full round would never
// converge.
func (m *Machine) recordBusy(slot int, at tick, kind Kind) (tolerated bool) {
	r := &m.round[slot]
	r.busyAt = at
	if at > r.reservedUntil {
		r.streak = 0
	}
	if kind == Acked {
		r.reservedUntil, r.streak = at+m.recycleTicks(), min(r.streak+1, longHeld)
		return false
	}
	if tolerated = m.config.Tolerant && r.streak == longHeld; !tolerated {
		r.reservedUntil = longAgo
	}
	r.streak = 0
	return tolerated
}

// slotState classifies a slot for selection. Its values are bits, so that they form sets.
type slotState uint8

const (
	// unreservedIdle slots were idle last round, and are not reserved.
	unreservedIdle slotState = 1 << iota
	// collided slots held a transmission with no ACK, which may also have been a broadcast.
	collided
	// reservedIdle slots are reserved, but were idle last round.
	reservedIdle
	// unavailable slots are reserved and in use, or the station's own, or the anchor.
	unavailable
)

func (m *Machine) stateOf(slot int) slotState {
	r, at := &m.round[slot], m.nextTick(slot, 0)
	reserved := at <= r.reservedUntil || m.anchor.isHeld(slot)
	busy := r.busyAt >= at-tick(len(m.round))
	switch {
	case reserved && busy, slot == m.anchor.slot, m.claimOn(slot) != nil:
		return unavailable
	case reserved:
		return reservedIdle
	case busy:
		return collided
	}
	return unreservedIdle
}

func (m *Machine) countSlots(among slotState) int {
	count := 0
	for slot := range m.round {
		if m.stateOf(slot)&among != 0 {
			count++
		}
	}
	return count
}

// drawSlot draws uniformly from the slots in the given states, or returns noSlot.
func (m *Machine) drawSlot(among slotState) int {
	// Rejection sampling nearly always succeeds within a few draws, and saves counting the
	// slots.
	const rejectionDraws = 4
	for range rejectionDraws {
		if slot := m.random.IntN(len(m.round)); m.stateOf(slot)&among != 0 {
			return slot
		}
	}
	count := m.countSlots(among)
	if count == 0 {
		return noSlot
	}
	for slot, left := 0, m.random.IntN(count); ; slot++ {
		if m.stateOf(slot)&among != 0 {
			if left == 0 {
				return slot
			}
			left--
		}
	}
}
