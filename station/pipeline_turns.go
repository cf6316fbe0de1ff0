// This file is pipelined ZC as the link's MAC. It turns the transmit queue into a demand for the
// claim field, and lets the link fill the turns that the layouts grant.

package station

import (
	"time"

	"github.com/zcradio/zcradio/internal/wlan/pipelined"
)

const (
	// standingTime is how long a station goes on claiming short turns after its last packet, so
	// that the next need not wait for a claim. In a full field it does so for standingRounds only.
	standingTime   = 5 * time.Second
	standingRounds = 10
	// bulkFrames is the backlog, in longest frames, from which a station claims long turns.
	bulkFrames = 2
	// replyRounds is how many rounds a turn waits after its own reply interval. A later block ACK
	// covers it too, which saves sending again what did arrive.
	replyRounds = 6

	// maxUnanswered is the number of turns in a row without a reply after which a slot is given up.
	maxUnanswered = 24
)

type pipelineTurns struct {
	listener
	pipeline *pipeline
	arq      *blockACK

	grant grant
	// busyAt is when the station last had a packet, and wasBusy says that it ever had.
	busyAt  time.Duration
	wasBusy bool
	// shortTurn and fieldFull are from the latest field that could be read.
	shortTurn time.Duration
	fieldFull bool

	unanswered int
}

// grant is the station's turn in the round that is being committed.
type grant struct {
	round      pipelined.Round
	slot       int
	start, end time.Duration
	// receiver is the one station that the turn may carry frames for, since it has one reply
	// interval. It is zero until the first.
	receiver Address
	// begunAt is the start of the last transmission that the link was asked for.
	begunAt time.Duration
}

// noteField takes the layout of a field that has just been read.
func (t *pipelineTurns) noteField(plan *pipelined.Plan, full bool) {
	if plan.Known {
		t.shortTurn, t.fieldFull = plan.ShortTurn, full
	}
}

func (t *pipelineTurns) demand() pipelined.Demand {
	link, settings := t.pipeline.station.link, &t.pipeline.settings
	waiting := link.queue.waiting
	if len(waiting)+link.queue.inFlight > 0 {
		t.busyAt, t.wasBusy = link.now, true
	}
	var backlog time.Duration
	for _, m := range waiting {
		backlog += t.arq.airtime(m) + pipelined.Guard
	}
	idleFor := link.now - t.busyAt
	switch {
	case !t.wasBusy || idleFor > standingTime || t.fieldFull && idleFor > standingRounds*settings.Period:
		return pipelined.NoTurn
	case backlog > bulkFrames*(settings.LongestFrame+pipelined.Guard), len(waiting) > 0 && t.arq.airtime(waiting[0])+pipelined.Guard > t.shortTurn:
		return pipelined.BulkTurn
	}
	return pipelined.ShortTurn
}

// open grants the station's turn in a round, if it has one. Under another network it leaves out
// half of them, so that each can hear the other's sync frames.
func (t *pipelineTurns) open(round pipelined.Round, plan *pipelined.Plan) {
	p := t.pipeline
	turn, ok := plan.TurnOf(plan.Own)
	if ok && (!p.fields.classifier.Covered() || p.random.IntN(2) == 0) {
		start := p.settings.Start(round) + turn.Offset
		local := p.sync.LocalTime(start)
		t.grant = grant{round: round, slot: turn.Slot, start: local, end: local + turn.Length}
	}
}

// cancel ends the turn early.
func (t *pipelineTurns) cancel() {
	t.grant.end = 0
	t.pipeline.station.link.plan()
}

// close ends a round's turn, and returns its slot if a reply to it is due, or NoSlot.
func (t *pipelineTurns) close(round pipelined.Round) int {
	ended := t.grant
	if t.grant = (grant{}); ended.round != round || ended.receiver == (Address{}) {
		return pipelined.NoSlot
	}
	return ended.slot
}

// Plan implements [MAC]. A packet that arrives during the turn goes at once, if it still fits.
func (t *pipelineTurns) Plan(from time.Duration, _ Demand) time.Duration {
	link, g := t.pipeline.station.link, &t.grant
	if len(link.queue.waiting) == 0 || g.begunAt > link.schedule.freeAt { // or the window was full
		return Never
	}
	first, start := link.queue.waiting[0], max(from, g.start)
	if start+t.arq.airtime(first)+pipelined.Guard > g.end || !first.to.IsGroup() && g.receiver != (Address{}) && g.receiver != first.to {
		return Never
	}
	return start
}

// Begin implements [MAC].
func (t *pipelineTurns) Begin(at time.Duration, _ Demand) Turn {
	p, g := t.pipeline, &t.grant
	if to := p.station.link.queue.waiting[0].to; !to.IsGroup() {
		g.receiver = to
	}
	g.begunAt, t.busyAt = at, p.station.link.now
	replyRound := g.round + 1 + pipelined.Round(p.settings.Depth)
	return Turn{Data: true, airtime: g.end - at, replyFrom: p.startOf(replyRound), replyBy: p.startOf(replyRound + 1 + replyRounds)}
}

// End implements [MAC].
func (t *pipelineTurns) End(_ time.Duration, outcome Outcome) {
	switch outcome {
	case Acked:
		t.unanswered = 0
	case Unacked, Dropped:
		if t.unanswered++; t.unanswered == maxUnanswered {
			t.unanswered = 0
			t.pipeline.machine.Vacate()
		}
	}
}
