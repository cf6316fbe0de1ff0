// This file is slot choice. It shows each claim field to a zcmac.Machine as one round of virtual
// slots, so that slots are picked, kept and given up by ZC's own rules. A claim that is heard
// alone counts as an acknowledged slot, and two in one slot as a collision.

package pipelined

import (
	"math/rand/v2"

	"github.com/zcradio/zcradio/zcmac"
)

// recycleRounds is longer than ZC's ten, so that a slot outlasts the recovery from a shortfall.
const recycleRounds = 16

// Demand is what a station wants of a round.
type Demand uint8

// The demands.
const (
	NoTurn Demand = iota
	ShortTurn
	BulkTurn
)

// Machine is one station's choice of slot. Call [Machine.Claim] for each round and, Depth rounds
// later, [Machine.Read] for the same round. Either may be left out.
type Machine struct {
	settings Settings
	zc       *zcmac.Machine
	random   *rand.Rand

	// slot is the one to claim next, or NoSlot.
	slot int
	// resumeAt is the first round whose field shows the machine's latest decision. The
	// fields before it were already with the radio, and zcmac does not see them.
	resumeAt Round
	// vacate makes the next result a failure.
	vacate bool

	claims History[claim]
	plans  History[Plan]
	seen   []slotRecord
}

// claim is what the station sent in one field.
type claim struct{ slot, miniSlot int }

// slotRecord is what the last fields showed of a slot.
type slotRecord struct {
	kind zcmac.Kind
	// contestedFor counts the fields in which pulses may still come from stations that have collided.
	contestedFor int
}

// Plan is a round's layout, with the station's own part in it.
type Plan struct {
	Layout
	// Own is the slot whose turn and sync interval the station may use, or NoSlot.
	Own int
}

// NewMachine returns a machine that starts by listening for a round. It keeps random.
func NewMachine(s Settings, random *rand.Rand) (*Machine, error) {
	// A tolerant holder outlasts a newcomer's mistake, and a false pulse.
	zc, err := zcmac.New(zcmac.Config{Slots: s.Slots, RecycleRounds: recycleRounds, Tolerant: true}, random)
	if err != nil {
		return nil, err
	}
	return &Machine{settings: s, zc: zc, random: random, slot: NoSlot, seen: make([]slotRecord, s.Slots)}, nil
}

// Slot returns the slot that the station claims, or NoSlot.
func (m *Machine) Slot() int { return m.slot }

// Stats returns ZC's counts.
func (m *Machine) Stats() zcmac.Stats { return m.zc.Stats() }

// Plan returns a round's plan, or nil if its field has not been read.
func (m *Machine) Plan(round Round) *Plan { return m.plans.Get(round) }

// Vacate reports that the station's turns go unanswered, though nobody is heard in its slot.
// That counts as a collision, with a station that it cannot hear.
func (m *Machine) Vacate() { m.vacate = true }

// Claim appends, in order, the mini-slots of a round's field in which to send a pulse. replyTo is
// the slot in which the station sent frames to be acknowledged in the round before, or NoSlot.
func (m *Machine) Claim(dst []int, round Round, demand Demand, replyTo int) []int {
	if replyTo != NoSlot && (replyTo < m.slot || m.slot == NoSlot || demand == NoTurn) {
		dst, replyTo = append(dst, replyTo*MiniSlotsPerSlot+replyClaim), NoSlot
	}
	if m.slot != NoSlot && demand != NoTurn {
		own := claim{m.slot, m.slot*MiniSlotsPerSlot + firstClaim + m.random.IntN(2)}
		*m.claims.Set(round), dst = own, append(dst, own.miniSlot)
		if demand == BulkTurn {
			dst = append(dst, m.slot*MiniSlotsPerSlot+bulkClaim)
		}
	}
	if replyTo != NoSlot {
		dst = append(dst, replyTo*MiniSlotsPerSlot+replyClaim)
	}
	return dst
}

// Read takes a round's field, and plans the round that lies Depth ahead. If the station wants a
// slot and has none, it picks one.
func (m *Machine) Read(round Round, field Field, wantsSlot bool) *Plan {
	depth := Round(m.settings.Depth)
	plan := m.plans.Set(round + depth)
	plan.Fill(m.settings, round+depth, field)
	m.record(field)

	own, result := m.claims.Get(round), zcmac.Unknown
	if own != nil && own.slot != m.slot {
		own = nil
	}
	if plan.Own = NoSlot; own != nil {
		if result = m.resultOf(*own, field); result == zcmac.Success {
			plan.Own = own.slot
		}
	}
	if round < m.resumeAt && round >= m.resumeAt-depth {
		return plan
	}
	m.observe(own, result)
	if before := m.slot; m.pick(wantsSlot) != before && m.slot != NoSlot || result == zcmac.Failure {
		m.resumeAt, m.vacate = round+depth, false
	}
	return plan
}

func (m *Machine) resultOf(own claim, field Field) zcmac.Result {
	switch state := field.State(own.slot); {
	case m.vacate || state == Collided:
		return zcmac.Failure
	case state == Claimed && field[own.miniSlot] == Pulse:
		return zcmac.Success
	}
	return zcmac.Unknown
}

// record takes a slot that could not be read to be as it was.
func (m *Machine) record(field Field) {
	for slot := range m.seen {
		r := &m.seen[slot]
		r.contestedFor = max(r.contestedFor-1, 0)
		state := field.State(slot)
		if state == Collided {
			r.contestedFor = m.settings.Depth
		}
		if state != Unknown && (state != Claimed || r.contestedFor == 0) {
			r.kind = state.Kind()
		}
	}
}

var onePacket = zcmac.Demand{Packets: 1}

// observe passes one round of virtual slots.
func (m *Machine) observe(own *claim, result zcmac.Result) {
	for slot, r := range m.seen {
		if own != nil && own.slot == slot && m.zc.Decide(onePacket) == zcmac.SendData {
			m.zc.Report(result)
		}
		m.zc.Observe(r.kind, 1)
	}
}

// pick asks zcmac, at the start of its round, for the slot that it will send in.
func (m *Machine) pick(wantsSlot bool) int {
	if m.slot = NoSlot; !wantsSlot {
		return m.slot
	}
	m.zc.Decide(onePacket)
	if wait, ok := m.zc.Next(0, onePacket); ok && wait < m.settings.Slots {
		m.slot = wait
	}
	return m.slot
}
