// This file is channel access. It asks the MAC for the station's next turn (802.11's TXOP), and
// follows each turn's frame exchange until its acknowledgement or its ACK timeout.

package station

import (
	"cmp"
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
)

// turnState is how far a turn has come.
type turnState uint8

const (
	// committed turns are with the radio, and have not ended.
	committed turnState = iota
	awaitingReply
	// unanswerable turns carried a beacon or a broadcast, and have ended.
	unanswerable
)

type turn struct {
	state turnState
	// group marks a turn that no reply follows.
	group bool
	// detached marks a turn during which the MAC was reset, and whose end it is not told.
	detached   bool
	start, end time.Duration
	// timeoutAt is when the turn counts as unanswered, or Never until it has been sent.
	timeoutAt time.Duration
	// With a lead, only a frame from replyFrom on can be the reply. replyBy, unless zero, is a
	// timeout that the MAC has set.
	replyFrom, replyBy time.Duration
	mpdus              []*mpdu
}

// access holds the turns under way, oldest first. Without a lead there is one at most.
type access struct {
	mac    MAC
	demand Demand
	turns  []turn
	// plannedAt is the start of the next turn as the MAC plans it, or Never.
	plannedAt time.Duration
	// notBefore is a time before which no further transmission starts.
	notBefore time.Duration

	// lead is how long before its start a turn is committed.
	lead time.Duration
	// sifs, silenceTimeout and replyTimeout all run from the end of a turn. The first timeout holds
	// while no energy follows it: it expires when the next slot must be decided on.
	sifs, silenceTimeout, replyTimeout time.Duration
	// soonestReply is the least time from the end of a turn to its reply, where several turns await one.
	soonestReply time.Duration
	spare        [][]*mpdu
}

func newAccess(config *Config) access {
	timing := &config.Timing
	silence := timing.Gap - timing.Turnaround
	// Energy after a turn is given the time that a reply at the lowest rate takes to be decoded.
	slowestReply := dsss.Mode{Rate: dsss.Rate1}.Airtime(replyBytes(config)) + frameLatency
	if marksTurns(config) {
		silence, slowestReply = replyWindow(config), 0
	}
	return access{
		mac: config.MAC, lead: max(config.Lead, timing.Turnaround),
		sifs: timing.SIFS, silenceTimeout: silence, replyTimeout: silence + slowestReply,
		soonestReply: timing.SIFS - 2*timing.Jitter - frameLatency,
	}
}

// plan asks the MAC for a turn that starts at from or later, and returns when to commit it.
func (a *access) plan(from time.Duration) time.Duration {
	from = max(from, a.notBefore)
	at := a.mac.Plan(from, a.demand)
	if at == Never {
		return Never
	}
	a.plannedAt = max(at, from)
	return a.plannedAt - a.lead
}

// timeoutAt returns when the oldest turn ends if no reply comes, or Never.
func (a *access) timeoutAt() time.Duration {
	if len(a.turns) == 0 {
		return Never
	}
	return a.turns[0].timeoutAt
}

// updateTimeout extends the ACK timeout of each turn that energy has followed.
func (a *access) updateTimeout(carrier *carrierSense) {
	for i := range a.turns {
		if t := &a.turns[i]; t.state == awaitingReply && t.replyBy != 0 {
			t.timeoutAt = t.replyBy
		} else if t.state == awaitingReply {
			t.timeoutAt = t.end + a.silenceTimeout
			if carrier.busy || carrier.edgeAt > t.end+a.sifs {
				t.timeoutAt = t.end + a.replyTimeout
			}
		}
	}
}

func (a *access) detachTurns() {
	for i := range a.turns {
		a.turns[i].detached = true
	}
}

// emptyList returns a list for a turn's MPDUs, in the memory of an earlier turn if there is one.
func (a *access) emptyList() (list []*mpdu) {
	if last := len(a.spare) - 1; last >= 0 {
		list, a.spare = a.spare[last][:0], a.spare[:last]
	}
	return list
}

// beginTurn asks the MAC what to send in the planned turn, and commits it.
func (l *Link) beginTurn() {
	a, next := &l.access, &l.schedule.next
	t := turn{start: a.plannedAt, timeoutAt: Never}
	a.notBefore = max(a.notBefore, t.start+time.Microsecond) // a MAC that declines is asked for a later turn
	if l.carrier.turns.mustDefer(l.now) {
		return
	}
	to := broadcast
	switch decision := a.mac.Begin(t.start, a.demand); {
	case decision.Beacon && a.demand.Beacon:
		next.Frames = append(next.Frames[:0], l.beacons.compose(t.start, decision.Element, &l.queue))
		a.demand.Beacon = false
		l.stats.Beacons++
	case decision.Data && len(l.queue.waiting) > 0:
		if t.mpdus = l.queue.take(a.emptyList(), l.arq, t.start, cmp.Or(decision.airtime, l.config.Burst)); len(t.mpdus) == 0 {
			return
		}
		to, next.Frames = t.mpdus[0].to, l.arq.compose(next.Frames[:0], t.mpdus)
		t.replyFrom, t.replyBy = decision.replyFrom, decision.replyBy
		l.countSent(t.mpdus)
	default:
		return
	}
	t.group, t.end = to.IsGroup(), l.commit(t.start, to, false, true)
	t.replyFrom = cmp.Or(t.replyFrom, t.end+a.soonestReply)
	a.turns = append(a.turns, t)
	if l.schedule.ahead {
		l.refill()
	}
}

func (l *Link) countSent(mpdus []*mpdu) {
	l.stats.Turns++
	for _, m := range mpdus {
		l.stats.Sent++
		if m.attempts > 0 {
			l.stats.Retries++
		}
		m.attempts++
	}
}

// turnSent starts the ACK timeout of the turn whose transmission has just ended.
func (l *Link) turnSent() {
	a := &l.access
	t := &a.turns[slices.IndexFunc(a.turns, func(t turn) bool { return t.state == committed })]
	if !t.group {
		t.state = awaitingReply
		a.updateTimeout(&l.carrier)
		return
	}
	if t.state, t.timeoutAt = unanswerable, t.end; t == &a.turns[0] {
		l.endTurn(Broadcast)
	}
}

// endTurn completes the oldest turn: it settles each MPDU, and tells the MAC.
func (l *Link) endTurn(outcome Outcome) {
	a := &l.access
	t := a.turns[0]
	if t.group {
		outcome = Broadcast
	}
	for i, m := range t.mpdus {
		if own := l.settle(m, &t); i == 0 && outcome == Unacked {
			outcome = own
		}
	}
	l.queue.putBack(t.mpdus)
	if !t.detached {
		a.mac.End(l.now, outcome)
	}
	if a.turns = slices.Delete(a.turns, 0, 1); t.mpdus != nil {
		a.spare = append(a.spare, t.mpdus)
	}
	l.refill()
	l.dozeIfIdle()
}

// settle applies the retry limit to one MPDU of a turn that has ended.
func (l *Link) settle(m *mpdu, t *turn) Outcome {
	outcome := Unacked
	switch {
	case t.group:
		outcome = Broadcast
	case m.acked:
		outcome = Acked
		l.stats.Acked++
		l.power.announced()
	case m.attempts >= l.config.Attempts:
		outcome = Dropped
		l.stats.Dropped++
	}
	m.done = outcome != Unacked
	if trace := l.config.Trace.Attempt; trace != nil {
		trace(Attempt{
			Packet: Packet{From: l.config.Address, To: m.to, Payload: m.payload},
			Bytes:  m.frameBytes, Mode: l.config.DataMode, Number: m.attempts, Outcome: outcome,
			Taken: m.taken, Start: t.start,
		})
	}
	return outcome
}
