// This file is slot selection: ZC's uniform choice among the unreserved slots, L-ZC's rule for
// staying after a collision, and the probing of broadcast slots.

package zcmac

// pick claims slots until the station has as many as it wants. A claim holds for one try.
func (m *Machine) pick(demand Demand) {
	for len(m.claims) < m.wanted(demand) {
		slot := m.choose(demand)
		if slot == noSlot {
			// Every slot is in use. To force a way in would only silence another station too.
			m.pickAt = m.now + tick(len(m.round))
			return
		}
		m.stats.Picks++
		m.claims = append(m.claims, claim{slot: slot, expires: m.nextTick(slot, 0), ackedUntil: longAgo})
	}
}

func (m *Machine) choose(demand Demand) int {
	const free = unreservedIdle | collided
	former := m.former
	m.former = noSlot
	if former != noSlot && m.stateOf(former)&free != 0 && m.shouldStay(former) {
		return former
	}
	// A broadcaster cannot detect a collision, so it prefers a slot that was idle.
	if m.config.Learning || demand.Group {
		if slot := m.drawSlot(unreservedIdle); slot != noSlot {
			return slot
		}
	}
	if slot := m.drawSlot(free); slot != noSlot || len(m.claims) > 0 {
		return slot
	}
	// With more stations than slots, senders that are seldom active can share one.
	return m.drawSlot(reservedIdle)
}

// releaseCollided gives up a slot in which the station got no ACK.
func (m *Machine) releaseCollided(slot int) {
	m.stats.Reselections++
	m.dropClaim(slot)
	m.anchor.release(slot)
	if m.config.Learning {
		m.former = slot
	}
	if !m.config.Immediate {
		wait := m.sentAt + tick(len(m.round)-slot)
		m.pickAt = max(m.pickAt, wait)
	}
}

// shouldStay is L-ZC's choice after a collision, with probability 1/(N-M+2). A station does
// not know M, but can tell N-M: the idle slots, less the stations that collisions hide.
func (m *Machine) shouldStay(slot int) bool {
	// A collided slot holds 2.39 stations on average when there are as many as slots.
	const hiddenPerCollision = 1.39
	idleSlots := m.countSlots(unreservedIdle)
	if m.stateOf(slot) != collided || idleSlots == 0 {
		return true
	}
	spare := max(float64(idleSlots)-hiddenPerCollision*float64(m.countSlots(collided)), 0)
	return m.random.Float64() < 1/(spare+2)
}

// A broadcaster leaves out one turn in firstProbeOdds, and half as many after each such
// turn, down to one in lastProbeOdds.
const (
	firstProbeOdds = 4
	lastProbeOdds  = 32
)

// probe reports whether to listen in place of a broadcast, in a slot that has had no recent
// ACK.
func (m *Machine) probe(c *claim, demand Demand) bool {
	if !demand.Group || c.probeOdds == 0 || c.ackedUntil >= m.now || m.random.IntN(c.probeOdds) != 0 {
		return false
	}
	c.probeOdds, c.expires = min(2*c.probeOdds, lastProbeOdds), max(c.expires, m.now+m.recycleTicks())
	return true
}

// leaveIfShared leaves a broadcast slot in which another station has been heard.
func (m *Machine) leaveIfShared(slot int) {
	if c := m.claimOn(slot); c != nil && c.probeOdds > 0 && c.ackedUntil < m.now {
		m.stats.Reselections++
		m.dropClaim(slot)
	}
}
