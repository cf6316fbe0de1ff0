package station

import (
	"time"

	"github.com/zcradio/zcradio/dsss"
)

// turnState follows a turn from its Begin to its End.
type turnState struct {
	active bool
	// forgotten marks a turn that the MAC has been reset in.
	forgotten bool
	// count is how many of the outbox's first packets the turn carries.
	count      int
	start, end time.Duration
	// replyBy is when the turn counts as unanswered: silentBy, unless energy has followed it.
	replyBy, silentBy time.Duration
}

func (t *turnState) packets(o *outbox) []*parcel { return o.ready[:t.count] }

func (l *Link) beginTurn() {
	at, t := l.turnAt, &l.transmission
	l.quietUntil = max(l.quietUntil, at+time.Microsecond) // a MAC that declines is asked for a later turn
	count := 0
	switch turn := l.mac.Begin(at, l.demand); {
	case turn.Beacon && l.demand.Beacon:
		l.sendBeacon(at, turn.Element)
	case turn.Data && len(l.outbox.ready) > 0:
		count = l.exchange.choose(l.outbox.ready)
		packets := l.outbox.ready[:count]
		t.Frames = l.exchange.compose(t.Frames[:0], packets)
		l.countSent(packets)
		l.send(at, packets[0].to, false)
	default:
		return
	}
	silentBy := t.End + l.config.Timing.Gap - l.config.Timing.Turnaround
	l.turn = turnState{active: true, count: count, start: at, end: t.End, silentBy: silentBy, replyBy: silentBy}
}

func (l *Link) countSent(packets []*parcel) {
	l.stats.Turns++
	for _, p := range packets {
		l.stats.Sent++
		if p.attempts > 0 {
			l.stats.Retries++
		}
		p.attempts++
	}
}

// awaitReply sets how long the turn waits. With no energy by the time that the next slot must
// be decided on, no reply is coming. Energy gets the time of the slowest one.
func (l *Link) awaitReply() {
	timing := &l.config.Timing
	l.turn.replyBy = l.turn.silentBy
	if l.busy || l.edgeAt > l.turn.end+timing.SIFS {
		l.turn.replyBy += dsss.Mode{Rate: dsss.Rate1}.Airtime(l.exchange.replyBytes()) + frameLatency
	}
}

// endTurn settles each packet of the turn, and tells the MAC.
func (l *Link) endTurn(outcome Outcome) {
	for i, p := range l.turn.packets(&l.outbox) {
		own := l.settle(p, outcome)
		if i == 0 && outcome == Unacked {
			outcome = own
		}
	}
	l.outbox.sweep()
	if !l.turn.forgotten {
		l.mac.End(l.now, outcome)
	}
	l.turn = turnState{}
	l.refill()
	l.sleepIfDone()
}

func (l *Link) settle(p *parcel, turn Outcome) Outcome {
	outcome := Unacked
	switch {
	case turn == Broadcast:
		outcome = Broadcast
	case p.acked:
		outcome = Acked
		l.stats.Acked++
	case p.attempts >= l.config.Attempts:
		outcome = Dropped
		l.stats.Dropped++
	}
	p.done = outcome != Unacked
	if trace := l.config.Trace.Attempt; trace != nil {
		trace(Attempt{
			Packet: Packet{From: l.config.Address, To: p.to, Payload: p.payload},
			Bytes:  p.frameBytes, Mode: l.config.DataMode, Number: p.attempts, Outcome: outcome,
			Taken: p.taken, Start: l.turn.start,
		})
	}
	return outcome
}

// promise returns a time before which the link sends nothing, and holds it to that. No reply
// can be due before replyAt, and no edge still to come is dated before settled.
func (l *Link) promise(replyAt, settled time.Duration) time.Duration {
	l.quietUntil = max(l.quietUntil, min(replyAt, l.forecast(settled)))
	return l.quietUntil
}

// forecast returns a time before which no turn starts, unless a good frame ends first.
func (l *Link) forecast(settled time.Duration) time.Duration {
	timing := &l.config.Timing
	// A chore may bring a new demand, which the MAC may meet at once.
	decision := l.chore
	switch forecaster, ok := l.mac.(Forecaster); {
	case l.power.asleep:
	case l.turn.active && l.turn.count > 0 && !l.transmission.To.IsGroup():
		if decision = l.turn.replyBy; l.now <= l.turn.silentBy {
			decision = l.turn.silentBy
		}
	case l.turn.active:
		decision = l.sendingUntil
	case l.demand == Demand{}:
	case ok:
		if l.sendingUntil != Never {
			settled = max(settled, l.sendingUntil)
		}
		decision = min(decision, min(l.turnAt, forecaster.NotBefore(settled, l.demand))-timing.Turnaround)
	case l.sendingUntil != Never:
		decision = l.sendingUntil
	default:
		decision = min(decision, min(l.turnAt, l.now+timing.SIFS)-timing.Turnaround)
	}
	return min(max(decision, l.now), Never-timing.Turnaround) + timing.Turnaround
}
