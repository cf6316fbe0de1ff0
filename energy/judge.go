package energy

import "github.com/zcradio/zcradio/sdr"

// Spans of time, in ticks.
const (
	firstLook = 8   // from which a first floor is taken
	guard     = 8   // the latest idle ticks may yet prove to be a frame, so are not learnt
	echoTicks = 2   // nor are the first after a frame, where no edge is looked for either
	reviewGap = 384 // between reviews, once the floor is no longer new
	lesson    = 64  // the most that is learnt at a time: a long idle run need not all be
)

// judge is the detector's state machine. It weighs every tick, and now and then reviews the
// floor. Reviews fall on ticks fixed by the stream, never by how it was cut.
//
//	Unknown ── a first floor ──> Idle ── rise ──> Busy
//	   ^                          │ ^──── fall ────┘│
//	   └──── the floor proves wrong: recover.go ────┘
//
// A stretch is the ticks since the last edge. A review lets the floor learn from an idle
// stretch, or finds it wrong. A collapse is power that stays far below the floor.
type judge struct {
	meter       *meter
	margin      float64
	longestBusy tick
	// shortestPause parts the pauses between frames from chance dips.
	shortestPause sdr.SampleCount

	floor    noiseFloor
	evidence evidence
	trust    trust

	state    State
	since    sdr.SampleCount // the latest edge's position
	edgeTick tick            // no later edge lies before this tick
	resuming bool            // samples were lost, and those since have shown nothing yet

	next      tick // to be weighed
	unlearned tick // the first idle tick that the floor has not been offered
	reviewAt  tick

	edges []Edge
}

// catchUp weighs all the ticks that the meter has measured.
func (j *judge) catchUp() {
	for j.next < j.meter.end() {
		ticks := j.meter.between(j.next, min(j.meter.end(), j.reviewAt))
		switch {
		case j.floor.count == 0:
			j.next += tick(len(ticks))
		case j.state == Busy:
			j.next += tick(j.evidence.weighBusy(ticks))
		default:
			j.next += tick(j.evidence.weighIdle(ticks))
		}
		switch {
		case j.evidence.risen():
			j.rise()
		case j.evidence.fallen():
			j.fall()
		case j.evidence.collapsed():
			j.collapse()
		case j.next == j.reviewAt:
			j.review()
		}
	}
}

func (j *judge) rise() {
	from, ticks := j.recent()
	after := locateRise(ticks, float32(j.floor.mean), j.evidence.threshold)
	position := j.meter.positionOf(from, after)
	if position-j.since < j.shortestPause {
		j.trust.doubt += doubtPerDip
	}
	j.learn(from + tick(after) - 1)
	j.enter(Busy, position)
	j.beginStretch(from + tick(after))
	j.trust.rose(&j.floor)
	if j.trust.onTrial {
		j.reviewAt = j.next + trialTicks
	}
}

func (j *judge) fall() {
	from, ticks := j.recent()
	after := locateFall(ticks, float32(j.floor.mean), j.evidence.fallThreshold())
	j.enter(Idle, j.meter.positionOf(from, after))
	j.beginStretch(from + tick(after))
	j.trust.onTrial = false
}

func (j *judge) review() {
	switch {
	case j.floor.count == 0:
		j.adopt(j.next-firstLook, j.meter.positionOf(j.next-firstLook, 0))
	case j.next-j.trust.confirmed > j.longestBusy:
		j.startAfresh()
	case j.state != Busy:
		j.learn(j.next - guard)
		j.reviewIdle()
	case j.trust.onTrial:
		j.endTrial()
	}
	j.scheduleReview()
}

// assume enters a state that the samples cannot show, at the end of those measured so far.
func (j *judge) assume(state State, position sdr.SampleCount) {
	if j.state != Busy && j.floor.count > 0 {
		j.learn(j.next - guard)
	}
	if j.state != state {
		j.record(Edge{State: state, Position: position, Seen: position})
	}
	j.beginStretch(j.next)
	j.resuming = state == Unknown
	j.trust.provisional, j.trust.onTrial = false, false
	if j.resuming {
		j.reviewAt = j.next + firstLook
	}
}

// enter reports a new state, as seen at the end of the latest tick.
func (j *judge) enter(state State, position sdr.SampleCount) {
	seen := j.now()
	if j.state != Unknown {
		position = max(position, j.since)
	}
	if j.state != state {
		j.record(Edge{State: state, Position: min(position, seen), Seen: seen})
	}
}

func (j *judge) record(edge Edge) {
	j.state, j.since, j.resuming = edge.State, edge.Position, false
	j.edges = append(j.edges, edge)
}

// beginStretch starts to gather evidence anew, after an edge in the given tick.
func (j *judge) beginStretch(edge tick) {
	j.edgeTick, j.unlearned = min(edge+1+echoTicks, j.next), edge+1+echoTicks
	j.evidence.clear()
	j.scheduleReview()
}

func (j *judge) scheduleReview() {
	gap := tick(reviewGap)
	if j.state != Busy && j.floor.count < youngFloor*2 {
		gap = min(max(tick(j.floor.count)/2, firstLook), lesson)
	}
	j.reviewAt = j.next + gap
}

// learn offers the floor the idle ticks up to an end.
func (j *judge) learn(end tick) {
	if end <= j.unlearned {
		return
	}
	idle := momentsOf(j.meter.between(max(j.unlearned, end-lesson), end), j.evidence.ceiling)
	j.unlearned = end
	j.trust.weigh(idle, &j.floor, j.next)
	if !j.floor.mayBeDip(idle) {
		j.floor.learn(idle)
		j.evidence.tune(&j.floor, j.margin)
	}
}

// recent returns the ticks in which a new edge can lie.
func (j *judge) recent() (from tick, ticks []float32) {
	from = max(j.edgeTick, j.next-edgeReach)
	return from, j.meter.between(from, j.next)
}

func (j *judge) now() sdr.SampleCount { return j.meter.positionOf(j.next, 0) }
