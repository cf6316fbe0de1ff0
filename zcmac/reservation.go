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

// longHeld is the run of ACKs after which a tolerant network forgives one loss. Two
// stations that meet in a slot then lose a round more, which is the option's price.
const longHeld = 3

// note records a transmission. Only an ACK reserves a slot: were collided slots kept out
// of the pool, a full round would never settle. It reports whether a loss was forgiven.
func (m *Machine) note(slot int, at tick, kind Kind) (forgiven bool) {
	r := &m.round[slot]
	r.busyAt = at
	if at > r.reservedUntil {
		r.streak = 0
	}
	if kind == Acked {
		r.reservedUntil, r.streak = at+m.recycleTicks(), min(r.streak+1, longHeld)
		return false
	}
	if forgiven = m.config.Tolerant && r.streak == longHeld; !forgiven {
		r.reservedUntil = longAgo
	}
	r.streak = 0
	return forgiven
}

// standing is what a slot is to a station that needs one. Its values are bits.
type standing uint8

const (
	// vacant slots were idle last round, and are nobody's.
	vacant standing = 1 << iota
	// contested slots held a transmission with no ACK.
	contested
	// resting slots are reserved, but were idle last round.
	resting
	// taken slots are reserved and in use, or the station's own, or the anchor.
	taken
)

func (m *Machine) standingOf(slot int) standing {
	r, at := &m.round[slot], m.nextTick(slot, 0)
	reserved := at <= r.reservedUntil || m.anchor.isHeld(slot)
	busy := r.busyAt >= at-tick(len(m.round))
	switch {
	case reserved && busy, slot == m.anchor.slot, m.claimOn(slot) != nil:
		return taken
	case reserved:
		return resting
	case busy:
		return contested
	}
	return vacant
}

func (m *Machine) countSlots(among standing) int {
	count := 0
	for slot := range m.round {
		if m.standingOf(slot)&among != 0 {
			count++
		}
	}
	return count
}

// drawSlot returns one of the slots of the given standings, each as likely, or noSlot.
func (m *Machine) drawSlot(among standing) int {
	// Slots that will do are seldom rare, so a few blind draws mostly spare the count.
	const blindDraws = 4
	for range blindDraws {
		if slot := m.random.IntN(len(m.round)); m.standingOf(slot)&among != 0 {
			return slot
		}
	}
	count := m.countSlots(among)
	if count == 0 {
		return noSlot
	}
	for slot, left := 0, m.random.IntN(count); ; slot++ {
		if m.standingOf(slot)&among != 0 {
			if left == 0 {
				return slot
			}
			left--
		}
	}
}
