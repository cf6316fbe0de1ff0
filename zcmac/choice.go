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
		m.claims = append(m.claims, claim{slot: slot, expires: m.nextTick(slot, 0), provenUntil: longAgo})
	}
}

func (m *Machine) choose(demand Demand) int {
	const free = vacant | contested
	former := m.former
	m.former = noSlot
	if former != noSlot && m.standingOf(former)&free != 0 && m.shouldStay(former) {
		return former
	}
	// A broadcaster would not learn of a collision, so it keeps out of the way of one.
	if m.config.Learning || demand.Group {
		if slot := m.drawSlot(vacant); slot != noSlot {
			return slot
		}
	}
	if slot := m.drawSlot(free); slot != noSlot || len(m.claims) > 0 {
		return slot
	}
	// With more stations than slots, senders that are seldom active can share one.
	return m.drawSlot(resting)
}

// giveUp leaves a slot in which the station got no ACK.
func (m *Machine) giveUp(slot int) {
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
	vacancies := m.countSlots(vacant)
	if m.standingOf(slot) != contested || vacancies == 0 {
		return true
	}
	spare := max(float64(vacancies)-hiddenPerCollision*float64(m.countSlots(contested)), 0)
	return m.random.Float64() < 1/(spare+2)
}

// A broadcaster leaves out one turn in firstProbeOdds, and half as many after each such
// turn, down to one in lastProbeOdds.
const (
	firstProbeOdds = 4
	lastProbeOdds  = 32
)

// probe reports whether to listen in a slot that no ACK vouches for, in place of a broadcast.
func (m *Machine) probe(c *claim, demand Demand) bool {
	if !demand.Group || c.probeOdds == 0 || c.provenUntil >= m.now || m.random.IntN(c.probeOdds) != 0 {
		return false
	}
	c.probeOdds, c.expires = min(2*c.probeOdds, lastProbeOdds), max(c.expires, m.now+m.recycleTicks())
	return true
}

// yieldIfUnproven leaves a broadcast slot in which another station has been heard.
func (m *Machine) yieldIfUnproven(slot int) {
	if c := m.claimOn(slot); c != nil && c.probeOdds > 0 && c.provenUntil < m.now {
		m.stats.Reselections++
		m.dropClaim(slot)
	}
}
