// This file adapts the round length to the number of active stations, by doubling and halving.

package zcmac

import "math/bits"

const (
	// longestAdaptiveRound bounds the round, and with it a newcomer's survey.
	longestAdaptiveRound = 1024
	// minRepeats is the fewest slots that must repeat before a newcomer accepts a period.
	minRepeats = 64
	// A round is halved when no more than one slot in sparseShare is needed.
	sparseShare = 3
)

// lengthControl finds the round length from the slots alone. Each rule looks back from the
// latest slot, and not at the station's own round, so all stations that have heard the same
// slots change length in the same slot. Lengths are the shortest times a power of two, so
// that rounds of different lengths still nest.
type lengthControl struct {
	shortest int
	// totals is a ring of running counts, which gives the counts of any recent window.
	totals []tally
	seen   int
	// repeats[k] is how many slots in a row were busy or idle like the one shortest<<k before.
	repeats []int
	// mayGrowAt and mayShrinkAt keep slots from before a change from causing another.
	mayGrowAt, mayShrinkAt int
	// surveying marks a newcomer that has yet to learn the length in use.
	surveying bool
}

// tally counts busy slots. It wraps, which differences over a window survive.
type tally struct{ acked, unacked uint16 }

func newLengthControl(shortest int) *lengthControl {
	levels := max(bits.Len(uint(longestAdaptiveRound/shortest)), 1)
	c := &lengthControl{shortest: shortest, repeats: make([]int, levels), surveying: true}
	c.totals = make([]tally, 1<<bits.Len(uint(2*c.longest()+1)))
	return c
}

func (c *lengthControl) longest() int { return c.shortest << (len(c.repeats) - 1) }

// longestSurvey is how long a newcomer listens at most: the longest round, and its repeat.
func (c *lengthControl) longestSurvey() int { return 2*c.longest() + minRepeats }

func (c *lengthControl) total(ago int) tally { return c.totals[(c.seen-ago)&(len(c.totals)-1)] }

// window counts the latest slots.
func (c *lengthControl) window(slots int) (idle, acked, unacked int) {
	now, then := c.total(0), c.total(slots)
	acked, unacked = int(now.acked-then.acked), int(now.unacked-then.unacked)
	return slots - acked - unacked, acked, unacked
}

// isSparse reports whether a window had few senders. A collision holds two or more.
func (c *lengthControl) isSparse(slots int) bool {
	_, acked, unacked := c.window(slots)
	return sparseShare*(acked+2*unacked) <= slots
}

// isCrowded reports whether a window had at least as many senders as slots.
func (c *lengthControl) isCrowded(slots int) bool {
	idle, _, unacked := c.window(slots)
	return unacked >= idle
}

func (c *lengthControl) add(kind Kind) {
	total := c.total(0)
	switch kind {
	case Acked:
		total.acked++
	case Unacked:
		total.unacked++
	}
	c.seen++
	c.totals[c.seen&(len(c.totals)-1)] = total
	for level := range c.repeats {
		lag := c.shortest << level
		if wasIdle := c.total(lag) == c.total(lag+1); c.seen > lag && wasIdle == (kind == Idle) {
			c.repeats[level]++
		} else {
			c.repeats[level] = 0
		}
	}
}

// survey returns the length that the network is using, or 0 if that is not known yet.
func (c *lengthControl) survey() int {
	if idle, _, _ := c.window(c.shortest); c.seen == c.shortest && idle == c.shortest {
		return c.shortest
	}
	for level, repeats := range c.repeats {
		if length := c.shortest << level; repeats >= max(length, minRepeats) && !c.isCrowded(length) {
			return length
		}
	}
	if c.seen >= c.longestSurvey() {
		return c.shortest
	}
	return 0
}

// fit returns the length that the round should now have.
func (c *lengthControl) fit(length int) int {
	if length < c.longest() && c.seen >= c.mayGrowAt && c.isCrowded(length) {
		return 2 * length
	}
	if length > c.shortest && c.seen >= c.mayShrinkAt && c.isSparse(2*length) && c.isSparse(length) {
		c.mayShrinkAt = c.seen + length
		return length / 2
	}
	// A pattern that repeats only over a longer round shows that others use that round,
	// and get fewer turns than this station.
	own := bits.Len(uint(length/c.shortest)) - 1
	for level := own + 1; level < len(c.repeats); level++ {
		longer := c.shortest << level
		if c.repeats[level] >= longer && c.repeats[own] < longer-length && !c.isSparse(longer) {
			return longer
		}
	}
	return length
}

// adapt applies the rules after a slot has passed.
func (m *Machine) adapt(kind Kind) {
	c := m.length
	c.add(kind)
	if c.surveying {
		m.continueSurvey()
		return
	}
	if length := c.fit(len(m.round)); length != len(m.round) {
		c.mayGrowAt = c.seen + length
		clear(c.repeats)
		m.resize(length)
	}
}

func (m *Machine) continueSurvey() {
	switch length := m.length.survey(); length {
	case 0:
		m.pickAt = max(m.pickAt, m.now+tick(m.length.shortest))
		if m.length.seen < m.length.shortest {
			m.pickAt = m.now + tick(m.length.shortest-m.length.seen)
		}
	case len(m.round):
		m.length.surveying, m.pickAt = false, m.now
	default:
		m.length.surveying = false
		m.resize(length)
		m.listen()
	}
}

// adaptToIdle passes as many idle slots as can still change the length, and returns the rest.
func (m *Machine) adaptToIdle(count int) int {
	stepped := min(count, 2*m.length.longestSurvey())
	for range stepped {
		m.pass(1)
		m.adapt(Idle)
	}
	return count - stepped
}

// resize starts a round of another length with the next slot.
func (m *Machine) resize(length int) {
	m.stats.Resizes++
	old := len(m.round)
	inUse := func(offset int) bool {
		r := m.round[(m.cursor+offset)%old]
		return r.busyAt >= m.now+tick(offset%old-old) && r.reservedUntil >= m.now
	}
	// A slot's holder may turn up in any slot that it maps to, so all are reserved for a round.
	round := make([]record, length)
	for offset := range round {
		round[offset] = blankRecord
		if inUse(offset) || length < old && inUse(offset+length) {
			round[offset] = record{busyAt: m.now + tick(offset-length), reservedUntil: m.now + tick(offset)}
		}
	}
	m.dropExpired()
	claims := m.claims
	m.claims = nil
	for _, c := range claims {
		offset := int(m.nextTick(c.slot, 0) - m.now)
		if length > old {
			offset += old * m.random.IntN(length/old)
		} else if offset >= length && inUse(offset-length) {
			continue // of two holders that meet, the earlier stays
		}
		c.slot = offset % length
		c.expires = max(c.expires, m.now+tick(c.slot))
		if m.claimOn(c.slot) == nil {
			m.claims = append(m.claims, c)
		}
	}
	m.round, m.cursor, m.former, m.sentIn = round, 0, noSlot, noSlot
}
