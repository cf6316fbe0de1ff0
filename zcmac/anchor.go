// This file is infrastructure mode: the access point's anchor slot, its beacons, and the slots
// held for sleeping stations.

package zcmac

import (
	"encoding/binary"
	"slices"
)

const (
	// holdBeacons is for how many beacons an access point holds a silent sleeper's slot.
	holdBeacons = 100
	// graceRounds is how long an overdue beacon is waited for. One comes once a round at most.
	graceRounds = 3
)

// anchorState is infrastructure mode: the slot of the beacons, and the slots held for
// sleeping stations, which would otherwise lapse within milliseconds of a quiet network.
type anchorState struct {
	slot int
	// awaited stops the station from sending until a beacon comes, and expires is when
	// it gives up on the access point.
	awaited bool
	expires tick
	holds   []hold
}

type hold struct {
	slot int
	// holder and beaconsLeft are kept by the access point only.
	holder      [6]byte
	beaconsLeft int
}

func newAnchorState(role Role) anchorState {
	return anchorState{slot: noSlot, expires: never, awaited: role == Client || role == PowerSaver}
}

func (a *anchorState) isHeld(slot int) bool {
	return slices.ContainsFunc(a.holds, func(h hold) bool { return h.slot == slot })
}

func (a *anchorState) release(slot int) {
	a.holds = slices.DeleteFunc(a.holds, func(h hold) bool { return h.slot == slot })
}

// updateAnchor makes an access point choose its anchor slot, once. It makes any other station
// a peer when the beacons have stayed away.
func (m *Machine) updateAnchor() {
	switch {
	case m.config.Role == AccessPoint && m.anchor.slot == noSlot && m.now >= m.pickAt:
		if m.anchor.slot = m.drawSlot(unreservedIdle); m.anchor.slot == noSlot {
			m.anchor.slot = m.cursor
		}
	case m.now >= m.anchor.expires:
		if m.anchor.awaited {
			m.claims = m.claims[:0]
		}
		m.anchor = newAnchorState(Peer)
		m.expireUnheldClaims()
	}
}

func (m *Machine) nextBeacon(skip int) tick {
	if m.anchor.slot == noSlot {
		return max(m.now+tick(skip), m.pickAt)
	}
	return m.nextTick(m.anchor.slot, skip)
}

// AppendBeacon appends what an access point says in the beacon that it has just decided on:
// the round length in two bytes, low first, and a bit for each slot from the anchor on, low
// first, which is set if the slot is held for a sleeper. Zero bytes at the end are left out.
func (m *Machine) AppendBeacon(dst []byte) []byte {
	dst = binary.LittleEndian.AppendUint16(dst, uint16(len(m.round)))
	bitmap := len(dst)
	m.anchor.holds = slices.DeleteFunc(m.anchor.holds, func(h hold) bool { return h.beaconsLeft == 0 })
	for i := range m.anchor.holds {
		h := &m.anchor.holds[i]
		h.beaconsLeft--
		bit := (h.slot - m.anchor.slot + len(m.round)) % len(m.round)
		for len(dst) <= bitmap+bit/8 {
			dst = append(dst, 0)
		}
		dst[bitmap+bit/8] |= 1 << (bit % 8)
	}
	return dst
}

// HearBeacon tells the machine that the slot now under way holds a beacon, and what
// [Machine.AppendBeacon] put in it. A station that has slept finds its place from it.
func (m *Machine) HearBeacon(element []byte) {
	a := &m.anchor
	if m.config.Role == AccessPoint || m.config.Adaptive ||
		len(element) < 2 || int(binary.LittleEndian.Uint16(element)) != len(m.round) {
		return
	}
	slept := a.awaited && a.slot != noSlot
	if slept {
		m.cursor = a.slot
		m.listen()
	}
	a.slot, a.awaited, a.expires, a.holds = m.cursor, false, never, a.holds[:0]
	for bit := range min(8*len(element[2:]), len(m.round)) {
		if element[2+bit/8]&(1<<(bit%8)) != 0 {
			a.holds = append(a.holds, hold{slot: (a.slot + bit) % len(m.round)})
		}
	}
	m.claims = slices.DeleteFunc(m.claims, func(c claim) bool {
		return c.slot == a.slot || slept && (c.ackedUntil == longAgo || !a.isHeld(c.slot))
	})
	m.expireUnheldClaims()
}

// HearSleeper tells the machine that the slot now under way holds a good frame from a
// station that may sleep. The slot is held for it from then on.
func (m *Machine) HearSleeper(address [6]byte) {
	a := &m.anchor
	if a.slot == noSlot || a.awaited || a.slot == m.cursor {
		return
	}
	a.holds = slices.DeleteFunc(a.holds, func(h hold) bool { return h.slot == m.cursor || h.holder == address })
	a.holds = append(a.holds, hold{slot: m.cursor, holder: address, beaconsLeft: holdBeacons})
}

// holdOwn keeps a power saver's slot, which its frame has just asked all others to hold.
func (m *Machine) holdOwn(c *claim) {
	if m.config.Role != PowerSaver || m.anchor.slot == noSlot {
		return
	}
	if !m.anchor.isHeld(c.slot) {
		m.anchor.holds = append(m.anchor.holds, hold{slot: c.slot})
	}
	c.expires, c.ackedUntil = never, never
}

// expireUnheldClaims ends a power saver's claims on slots that are no longer held.
func (m *Machine) expireUnheldClaims() {
	for i := range m.claims {
		if c := &m.claims[i]; c.expires == never && !m.anchor.isHeld(c.slot) {
			c.expires, c.ackedUntil = m.now, m.now
		}
	}
}

// Wake tells the machine that it has slept through an unknown number of slots.
// It sends nothing until a beacon shows it where in the round it is.
func (m *Machine) Wake() {
	if m.anchor.slot == noSlot || m.config.Role == AccessPoint {
		m.Void()
		return
	}
	m.anchor.awaited = true
	m.listen()
}

// MissBeacons tells the machine that beacons are overdue. If none comes in three more
// rounds, it carries on as a peer until one does.
func (m *Machine) MissBeacons() {
	if m.config.Role != AccessPoint {
		m.anchor.expires = min(m.anchor.expires, m.now+graceRounds*tick(len(m.round)))
	}
}
