// This file computes a station's lookahead, as conservative parallel simulation calls it: a time
// before which the station sends nothing, whatever it hears. A simulated channel can run the
// other stations up to that time.

package station

import (
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

// idleLatency is the most by which the detector is expected to date the end of energy back.
// After an edge that is dated further back, the station misses a turn that falls within its lookahead.
const idleLatency = 12 * time.Microsecond

// QuietUntil implements sdr.Node.
func (s *Station) QuietUntil() sdr.SampleCount {
	if s.pipeline != nil {
		return s.pipeline.stream.quietUntil
	}
	return s.burstStart(s.link.access.notBefore, s.modulator.Ramp())
}

// extendLookahead ends each call that gives the link news. The next burst is a turn, or the reply
// to a frame that has yet to end.
func (s *Station) extendLookahead() {
	l := s.link
	if p := s.pipeline; p != nil {
		p.stream.quietUntil = max(p.stream.quietUntil, s.burstStart(l.now+p.lead-2*leadTolerance, 0))
		return
	}
	replyAt := max(s.earliestFrameEnd()+l.config.Timing.SIFS, l.earliestReply())
	// What the turn sense has yet to tell the MAC, or to answer, takes a lead at the least.
	commitAt := min(l.earliestCommit(l.now-idleLatency), l.carrier.turns.eventAt())
	turnAt := min(max(commitAt, l.now), Never-l.access.lead) + l.access.lead
	l.access.notBefore = max(l.access.notBefore, min(replyAt, turnAt))
}

// earliestFrameEnd returns a time before which no frame ends that the link has yet to hear of.
func (s *Station) earliestFrameEnd() time.Duration {
	// No frame ends this soon after listening starts, even if its preamble began before.
	shortestFrame := dsss.ShortPreamble.Duration() / 2
	switch l := s.link; {
	case len(s.arrived) > 0:
		return s.rate.Duration(s.arrived[0].End)
	case l.power.state == dozing:
		return l.power.wakeAt
	case l.schedule.state == transmitting && l.schedule.committed[0].start <= l.now:
		return l.schedule.eventAt + shortestFrame
	case s.receiverStale: // the radio is about to listen again
		return l.now + shortestFrame
	}
	return s.rate.Duration(s.receiver.EarliestEnd())
}

// earliestCommit returns a time before which the link commits no turn, unless a good frame ends
// first. No edge still to come is dated before settled.
func (l *Link) earliestCommit(settled time.Duration) time.Duration {
	a := &l.access
	switch {
	case l.schedule.ahead:
		return l.now
	case len(a.turns) > 0:
		return l.earliestTurnEnd()
	case l.power.state == dozing || a.demand == Demand{}:
		return l.timerAt // a timer may bring a demand, which the MAC may meet at once
	}
	forecaster, ok := a.mac.(Forecaster)
	switch {
	case ok && l.schedule.state == transmitting:
		return min(l.timerAt, forecaster.NotBefore(max(settled, l.schedule.eventAt), a.demand)-a.lead)
	case ok:
		return min(l.timerAt, min(a.plannedAt, forecaster.NotBefore(settled, a.demand))-a.lead)
	case l.schedule.state == transmitting:
		return l.schedule.eventAt
	}
	return min(l.timerAt, min(a.plannedAt, l.now+a.sifs)-a.lead)
}

// earliestTurnEnd returns a time before which the turn under way does not end without a reply.
func (l *Link) earliestTurnEnd() time.Duration {
	t := &l.access.turns[0]
	if t.group {
		return t.end
	}
	if silentBy := t.end + l.access.silenceTimeout; l.now <= silentBy {
		return silentBy
	}
	return t.timeoutAt
}
