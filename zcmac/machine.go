// This file is the Machine, and its count of virtual slots.

package zcmac

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/zcradio/zcradio/internal/dsp"
)

// Kind is what a virtual slot held, as energy alone tells it.
type Kind uint8

// The kinds of slot.
const (
	// Idle is an empty mini-slot.
	Idle Kind = iota
	// Acked is a transmission that an ACK followed. It reserves its slot.
	Acked
	// Unacked is any other transmission: a collision, a lost frame or a broadcast.
	Unacked
)

// String returns "idle", "acked" or "unacked".
func (k Kind) String() string { return nameOf(k, "idle", "acked", "unacked") }

func nameOf[Enum ~uint8](value Enum, names ...string) string {
	if int(value) < len(names) {
		return names[value]
	}
	return "invalid"
}

// tick is time in virtual slots since the machine started.
type tick int64

const (
	never tick = math.MaxInt64
	// longAgo is before any round, and safe to add to.
	longAgo tick = math.MinInt64 / 2
	noSlot       = -1
)

// Machine is one station's ZC. It is not safe for use by two goroutines at once.
type Machine struct {
	// now is the tick of the next slot, and cursor its place in the round.
	now    tick
	cursor int
	round  []record
	claims []claim

	// pickAt is the first tick at which the station may pick a slot.
	pickAt tick
	// sentAt and sentIn are the tick and the place of the station's last turn.
	sentAt tick
	sentIn int
	// former is a slot that the next pick returns to, if it is free.
	former int

	length *lengthControl
	anchor anchorState
	config Config
	random *rand.Rand
	stats  Stats
}

// claim is a slot that the station sends in.
type claim struct {
	slot int
	// expires is the last tick at which the claim holds.
	expires tick
	// ackedUntil is when the slot's last ACK grows too old to count.
	ackedUntil tick
	// probeOdds is zero unless the slot carries broadcasts. One turn in that many is then
	// left out, to hear whether the slot is shared.
	probeOdds int
}

// Stats counts what a machine has seen and done.
type Stats struct {
	IdleSlots, AckedSlots, UnackedSlots int64
	// Picks counts the choices of a slot. Reselections counts the slots given up because
	// of a collision, and Lapses those given up for lack of use.
	Picks, Reselections, Lapses int64
	// Resizes counts the changes of the round length.
	Resizes int64
}

func (s *Stats) countSlots(kind Kind, count int) {
	total := [...]*int64{Idle: &s.IdleSlots, Acked: &s.AckedSlots, Unacked: &s.UnackedSlots}[kind]
	*total = dsp.AddSaturating(*total, int64(count))
}

// New returns a machine that starts by listening for a round.
// All its choices come from random, which it keeps.
func New(config Config, random *rand.Rand) (*Machine, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	if random == nil {
		return nil, errors.New("ZC needs a random number generator")
	}
	config = config.withDefaults()
	m := &Machine{config: config, random: random, round: make([]record, config.Slots), sentAt: longAgo, sentIn: noSlot, former: noSlot}
	m.anchor = newAnchorState(config.Role)
	if config.Adaptive {
		m.length = newLengthControl(config.Slots)
	}
	m.listen()
	return m, nil
}

// Slots returns the round length.
func (m *Machine) Slots() int { return len(m.round) }

// Position returns the place in the round of the next slot. No two stations need agree on it.
func (m *Machine) Position() int { return m.cursor }

// Held returns the places of the slots that an ACK has made the station's own.
func (m *Machine) Held() []int {
	var held []int
	for _, c := range m.claims {
		if c.ackedUntil >= m.now {
			held = append(held, c.slot)
		}
	}
	return held
}

// Stats returns the machine's counts.
func (m *Machine) Stats() Stats { return m.stats }

// Observe counts slots that have passed, the station's own among them.
// A run of idle slots costs no more than a few, however long it is.
// An invalid kind counts as [Unacked], and a count below 1 as nothing.
func (m *Machine) Observe(kind Kind, count int) {
	if count <= 0 {
		return
	}
	if kind != Idle {
		m.observeBusyRun(min(kind, Unacked), count)
		return
	}
	m.stats.countSlots(Idle, count)
	if m.length != nil {
		count = m.adaptToIdle(count)
	}
	m.pass(count)
}

// observeBusyRun skips whole rounds in the middle of a very long run. By then the round's
// length is steady, and the end of the run overwrites every slot's record.
func (m *Machine) observeBusyRun(kind Kind, count int) {
	const steady = 8 * MaxSlots
	m.stats.countSlots(kind, count)
	for done := 0; done < count; done++ {
		if done == steady && count > 2*steady {
			skipped := (count - 2*steady) / len(m.round) * len(m.round)
			m.pass(skipped)
			done += skipped
		}
		m.observeBusy(kind)
	}
}

func (m *Machine) observeBusy(kind Kind) {
	// The station's own transmission is recorded by Report, which knows whether the ACK came.
	if m.now != m.sentAt {
		m.recordBusy(m.cursor, m.now, kind)
		m.leaveIfShared(m.cursor)
	}
	m.pass(1)
	if m.length != nil {
		m.adapt(kind)
	}
}

// pass moves on by count slots. It leaves out the rounds by which everything has long expired,
// so that no count can make the time overflow.
func (m *Machine) pass(count int) {
	if length := len(m.round); count >= length {
		m.now += tick(min(count/length, 2*maxRecycleRounds)) * tick(length)
		count %= length
	}
	m.now += tick(count)
	if m.cursor += count; m.cursor >= len(m.round) {
		m.cursor -= len(m.round)
	}
}

// nextTick returns when a slot next comes round, skip or more slots from now.
func (m *Machine) nextTick(slot, skip int) tick {
	wait := slot - m.cursor - skip
	if wait < 0 {
		if wait += len(m.round); wait < 0 {
			wait = (wait%len(m.round) + len(m.round)) % len(m.round)
		}
	}
	return m.now + tick(skip+wait)
}

// Void tells the machine that slots may have passed uncounted. It listens for a round,
// and then goes back to its slot if that still looks free.
func (m *Machine) Void() {
	if len(m.claims) > 0 {
		m.former = m.claims[0].slot
	}
	m.claims = m.claims[:0]
	m.listen()
}

// listen forgets the round, and lets one pass before the next pick.
func (m *Machine) listen() {
	for i := range m.round {
		m.round[i] = blankRecord
	}
	m.pickAt = m.now + tick(len(m.round))
}

func (m *Machine) recycleTicks() tick { return tick(m.config.RecycleRounds) * tick(len(m.round)) }

func (m *Machine) claimOn(slot int) *claim {
	for i := range m.claims {
		if m.claims[i].slot == slot {
			return &m.claims[i]
		}
	}
	return nil
}

func (m *Machine) dropClaim(slot int) {
	m.claims = slices.DeleteFunc(m.claims, func(c claim) bool { return c.slot == slot })
}

func (m *Machine) dropExpired() {
	m.claims = slices.DeleteFunc(m.claims, func(c claim) bool {
		expired := m.nextTick(c.slot, 0) > c.expires
		if expired && c.ackedUntil != longAgo {
			m.stats.Lapses++
		}
		return expired
	})
}
