// This file spares the slot engine most of its events. Where all stations hear each other, the ZC
// stations that are far from their turns all count the same slots and do nothing else. The engine
// counts once for all of these bystanders. Each is suspended at the start of a transmission, and
// to its link that transmission lasts until it is resumed. Its machine is then given the slots in
// between, and its link the edges of the latest. No result changes.

package sim

import (
	"math"
	"time"

	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

// slotNumber counts virtual slots from the start of a run.
type slotNumber int64

const neverSlot slotNumber = math.MaxInt64

const (
	// A station is suspended only this long after it last acted. By then its turn has ended, even
	// with the slowest reply, and its machine has seen the slot.
	settledSlots = 3
	settledTime  = time.Millisecond
	// shortestSuspension is the fewest slots for which it pays.
	shortestSuspension = 3
	// longestSlotLog bounds the slots that are kept for the suspended stations.
	longestSlotLog = 4096
)

// bystanders is the count that suspended stations share.
type bystanders struct {
	timing  station.Timing
	counter *energy.TimeCounter
	// signals is the number that are sensed, and idleAt when that last fell to zero.
	signals int
	idleAt  time.Duration
	// slot is the number of the latest transmission, and transmissions how many there have been.
	slot          slotNumber
	transmissions int64
	// log holds the slots that some suspended station has yet to be given, and edges those of the
	// latest transmission after its first.
	log   []slotRun
	edges []sensedEdge
	// resumeSlot is the earliest in which a suspended station may have its turn.
	resumeSlot slotNumber
}

type slotRun struct {
	kind  zcmac.Kind
	count int
}

// sensedEdge holds the arguments of station.Link.Sense.
type sensedEdge struct {
	now, at time.Duration
	busy    bool
}

// bystander is one station's part.
type bystander struct {
	// zc is nil for a station that is never suspended.
	zc        *station.ZC
	address   station.Address
	suspended bool
	// given is how much of the log the machine has had, and resumeSlot the earliest of its next turn.
	given      int
	resumeSlot slotNumber
	// The station has settled from this transmission and this time on.
	settledFrom int64
	settledAt   time.Duration
}

func (b *bystanders) start(timing station.Timing) (err error) {
	*b = bystanders{timing: timing, resumeSlot: neverSlot}
	if b.counter, err = energy.NewTimeCounter(timing, b.count); err == nil {
		b.counter.Restart(0)
	}
	return err
}

// suspendableZC returns a member's ZC if nothing but its own slot can bring its turn forward, and
// nothing of the caller's is in it.
func suspendableZC(c *Config, m *member, accessPoint ID) *station.ZC {
	if !m.config.AddressFilter || c.NewMAC != nil || c.Edit != nil || m.spec.Edit != nil || m.config.MAC != station.MAC(m.zc) ||
		c.ZC.Adaptive || accessPoint != Everyone || m.config.Role == station.PowerSaver || c.profile().MarksTurns() {
		return nil
	}
	return m.zc
}

func (b *bystanders) count(kind energy.SlotKind, count int) {
	run := slotRun{zcmac.Idle, count}
	if kind != energy.SlotIdle {
		run.kind, b.edges = zcmac.Unacked, b.edges[:0]
		b.transmissions++
	}
	if kind == energy.SlotAcked {
		run.kind = zcmac.Acked
	}
	b.log, b.slot = append(b.log, run), b.slot+slotNumber(count)
}

// signalBegins reports whether the signal opens a slot.
func (b *bystanders) signalBegins(now, at time.Duration) (opensSlot bool) {
	if b.signals++; b.signals > 1 {
		return false
	}
	before := b.transmissions
	b.counter.Busy(max(at, b.idleAt))
	if opensSlot = b.transmissions != before; !opensSlot {
		b.edges = append(b.edges, sensedEdge{now, at, true})
	}
	return opensSlot
}

func (b *bystanders) signalEnds(now, at time.Duration) {
	if b.signals--; b.signals == 0 {
		b.idleAt, b.edges = at, append(b.edges, sensedEdge{now, at, false})
		b.counter.Idle(at)
	}
}

// resumeAt returns when a suspended station may next have to commit a turn, or Never.
func (b *bystanders) resumeAt() time.Duration {
	if b.signals > 0 || b.resumeSlot == neverSlot {
		return station.Never
	}
	return b.idleAt + b.timing.Gap - b.timing.Turnaround + time.Duration(b.resumeSlot-b.slot-1)*b.timing.Slot
}

// noteActivity keeps a station from being suspended until some slots and some time after it has acted.
func (r *slotRadio) noteActivity(until time.Duration) {
	b := &r.engine.bystanders
	r.settledFrom, r.settledAt = b.transmissions+settledSlots, max(r.settledAt, until+b.timing.Gap+settledTime)
}

// suspendIfFar is called when a station has sensed the start of a slot, with the deadline that it had before.
func (r *slotRadio) suspendIfFar(start, deadline time.Duration) {
	b := &r.engine.bystanders
	if r.zc == nil || !r.engine.allHearAll {
		return
	}
	slotsAhead := slotNumber(math.MaxInt32)
	if deadline != station.Never {
		slotsAhead = min(slotsAhead, slotNumber((deadline-max(start, b.idleAt+b.timing.Gap))/b.timing.Slot)-1)
	}
	switch {
	case slotsAhead < 0: // This slot may be the station's own, and what it holds can change the plan.
		r.noteActivity(0)
	case slotsAhead >= shortestSuspension && b.transmissions >= r.settledFrom && start >= r.settledAt:
		r.suspended, r.given, r.resumeSlot = true, len(b.log), b.slot+slotsAhead
		b.resumeSlot = min(b.resumeSlot, r.resumeSlot)
	}
}

// passesBystanders reports whether a frame can leave every suspended station as it is, but the one
// that it is addressed to. Their address filters would drop it, and its fate takes no random number.
func (r *reception) passesBystanders() bool { return !isForAll(r.frame.PSDU) && r.lossAt(1) == 0 }

func isForAll(frame dot11.Frame) bool {
	return dot11.IsGroup(frame.Receiver()) || frame.Has(dot11.PowerManagement)
}

// resume brings a suspended station up to date.
func (r *slotRadio) resume() {
	if !r.suspended {
		return
	}
	b := &r.engine.bystanders
	r.giveSlots()
	edges := b.edges
	if r.sensing > 0 && b.signals == 0 { // The engine has yet to come to this station with the latest edge.
		edges = edges[:len(edges)-1]
	}
	for _, edge := range edges {
		r.Sense(edge.now, edge.at, edge.busy)
	}
	r.suspended, r.engine.deadlines[r.index] = false, r.Deadline()
}

func (r *slotRadio) giveSlots() {
	log, machine := r.engine.bystanders.log, r.zc.Machine()
	for _, run := range log[r.given:] {
		machine.Observe(run.kind, run.count)
	}
	r.given = len(log)
}

func (r *slotRadio) neverSuspend() {
	r.resume()
	r.zc = nil
}

// machine returns a member's ZC machine, with all the slots that it would have counted by itself.
func (m *member) machine() *zcmac.Machine {
	if r, ok := m.radio.(*slotRadio); ok && r.suspended {
		r.giveSlots()
	}
	return m.zc.Machine()
}

// resumeNearTurn resumes the stations whose turns can come soonest.
func (e *slotEngine) resumeNearTurn() {
	b := &e.bystanders
	due := b.resumeSlot
	b.resumeSlot = neverSlot
	for _, r := range e.radios {
		if r.suspended && r.resumeSlot <= due {
			r.resume()
		} else if r.suspended {
			b.resumeSlot = min(b.resumeSlot, r.resumeSlot)
		}
	}
}

func (e *slotEngine) emptySlotLog() {
	for _, r := range e.radios {
		if r.suspended {
			r.giveSlots()
			r.given = 0
		}
	}
	e.bystanders.log = e.bystanders.log[:0]
}
