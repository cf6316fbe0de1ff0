// This file decides when the station sends, and takes the result.

package zcmac

import "math"

// Demand is what the station has to send.
type Demand struct {
	// Packets is the number that wait. All numbers above 1 mean the same.
	Packets int
	// Group reports that the first packet is a broadcast, which will get no ACK.
	Group bool
	// Beacon reports that an access point's beacon is due.
	Beacon bool
}

// Action is what to do in the next slot.
type Action uint8

// The actions.
const (
	Listen Action = iota
	SendData
	SendBeacon
)

// String returns "listen", "send data" or "send beacon".
func (a Action) String() string { return nameOf(a, "listen", "send data", "send beacon") }

// Result is what came of sending.
type Result uint8

// The results.
const (
	// Success is an ACK, and Failure the lack of one.
	Success Result = iota
	Failure
	// Unknown is the result of a broadcast or a beacon.
	Unknown
)

// String returns "success", "failure" or "unknown".
func (r Result) String() string { return nameOf(r, "success", "failure", "unknown") }

// Next returns how many slots will pass before the first one that needs a [Machine.Decide],
// leaving out the next skip slots. It is false if none does until the demand changes or a
// beacon comes. It changes nothing. A negative skip counts as 0.
func (m *Machine) Next(skip int, demand Demand) (wait int, ok bool) {
	if skip = max(skip, 0); skip > math.MaxInt/2 {
		return 0, false // the wait might not fit an int
	}
	next, first := never, m.now+tick(skip)
	switch {
	case m.anchor.awaited:
		next = max(first, m.anchor.expires)
	case demand.Packets > 0:
		live := 0
		for i := range m.claims {
			if at := m.nextTick(m.claims[i].slot, skip); at <= m.claims[i].expires {
				next = min(next, at)
				live++
			}
		}
		if live < m.wanted(demand) {
			next = min(next, max(first, m.pickAt))
		}
	}
	if demand.Beacon && m.config.Role == AccessPoint {
		next = min(next, m.nextBeacon(skip))
	}
	if next == never {
		return 0, false
	}
	return int(next - m.now), true
}

// wanted returns how many slots the demand calls for. One packet needs only one.
func (m *Machine) wanted(demand Demand) int {
	if demand.Packets > 1 {
		return m.config.Share
	}
	return demand.Packets
}

// Decide picks the slots that the station lacks, if it may, and says what to do in the next
// slot. Unless that is to listen, [Machine.Report] must come before the next Decide.
func (m *Machine) Decide(demand Demand) Action {
	m.updateAnchor()
	if m.anchor.awaited {
		return Listen
	}
	m.dropExpired()
	if m.now >= m.pickAt {
		m.pick(demand)
	}
	action := Listen
	if m.config.Role == AccessPoint && demand.Beacon && m.cursor == m.anchor.slot {
		action = SendBeacon
	} else if c := m.claimOn(m.cursor); c != nil && demand.Packets > 0 && !m.probe(c, demand) {
		action = SendData
	}
	if action != Listen {
		m.sentAt, m.sentIn = m.now, m.cursor
	}
	return action
}

// Report gives the result of the last turn, before or after its slot is observed.
// An invalid result counts as [Failure].
func (m *Machine) Report(result Result) {
	c := m.claimOn(m.sentIn)
	if c == nil {
		return
	}
	lease := m.sentAt + m.recycleTicks()
	switch result {
	case Success:
		m.recordBusy(c.slot, m.sentAt, Acked)
		*c = claim{slot: c.slot, expires: lease, ackedUntil: lease}
		m.holdOwn(c)
	case Unknown:
		m.recordBusy(c.slot, m.sentAt, Unacked)
		c.expires, c.probeOdds = max(c.expires, lease), max(c.probeOdds, firstProbeOdds)
	default:
		tolerated := m.recordBusy(c.slot, m.sentAt, Unacked)
		if !tolerated || c.ackedUntil < m.sentAt {
			m.releaseCollided(c.slot)
		}
	}
}
