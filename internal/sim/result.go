package sim

import (
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/sim/radiomodel"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

// Result is a run so far.
type Result struct {
	Duration time.Duration

	// Convergence is the first moment at which every sender present held an acknowledged slot,
	// or zero. Reconvergence is the first such moment after the last sender joined, if that
	// was later. Converged reports that there has been one since that join.
	Converged                  bool
	Convergence, Reconvergence time.Duration
	// Collisions counts groups of transmissions that overlapped where one had to be received.
	Collisions, CollisionsAfterConvergence int64
	LastCollision                          time.Duration

	// GoodputMbps is the MPDU bytes delivered once, from the end of the warm-up.
	// SteadyGoodputMbps starts at convergence if that is later.
	GoodputMbps, SteadyGoodputMbps float64
	// Fairness is Jain's index of the senders' goodputs, each against its equal share while it
	// was present. SteadyFairness marks that it starts at convergence, as it does once a
	// converged ZC has given each sender a turn.
	Fairness       float64
	SteadyFairness bool
	// A figure is undefined, and zero, unless its flag is set here. Goodput needs some time after
	// the warm-up. Fairness needs a delivery, and time for each sender to have a turn.
	HasGoodput, HasSteadyGoodput, HasFairness bool

	Packets
	// Starved is the number of stations that had packets to send and delivered none.
	Starved int

	// Radio adds up what the stations' radios did, if they are not ideal.
	Radio radiomodel.Stats
	Exposure

	DelayResult
	// Stations is indexed by ID.
	Stations []StationResult

	cycle time.Duration
	// attempts counts the data frames whose outcome is known, and failedAttempts those that got no ACK.
	attempts, failedAttempts int64
}

// DelayResult is how long packets and senders waited, from the end of the warm-up.
type DelayResult struct {
	// Delay runs from when a packet was made to its delivery: queueing, access and air time.
	Delay Delays
	// AccessDelay runs from when the link took a packet to the start of the turn that got it
	// through. Under block ACK that includes the wait behind the link's other packets.
	AccessDelay Delays
	// InterAccess runs between the starts of a sender's successful turns.
	InterAccess Delays
}

// StationResult is one station's part of a run.
type StationResult struct {
	ID   ID
	Name string
	// Sender marks a station with traffic of its own, and Present one that is switched on.
	Sender, Present bool
	// GoodputMbps is what it got delivered while it was present, after the warm-up.
	// HasGoodput marks that there was such a time.
	GoodputMbps float64
	HasGoodput  bool
	// Collisions counts its transmissions that were in one.
	Collisions int64
	Packets
	// Backlogged marks that it wanted more than it got: it is saturated, or its queue overflowed.
	Starved, Backlogged bool
	DelayResult

	Link station.Stats
	// ZC, RoundSlots and HeldSlots are zero under any other MAC.
	ZC                    zcmac.Stats
	RoundSlots, HeldSlots int
	// Pipeline is zero but under pipelined ZC, and for a station that has left.
	Pipeline station.PipelineStatus
}

// Result returns the run so far.
func (n *Network) Result() Result {
	t := n.truth
	r := Result{
		Duration: n.now, Converged: t.converged && !t.unsettled, Convergence: t.convergence, Reconvergence: t.reconvergence,
		Collisions: t.collisions, CollisionsAfterConvergence: t.lateCollisions, LastCollision: t.lastCollision,
		DelayResult: n.delays.result(), Exposure: n.exposure.Exposure, cycle: n.cycle(),
	}
	r.attempts, r.failedAttempts = n.attempts, n.failedAttempts
	for _, m := range n.members {
		s := n.stationResult(m, r.cycle)
		r.Stations, r.Packets = append(r.Stations, s), r.Plus(s.Packets)
		if s.Starved {
			r.Starved++
		}
	}
	r.Radio = n.RadioStats()
	if length := n.now - n.measured.from; length > 0 {
		r.GoodputMbps, r.HasGoodput = mbps(n.measured.bytes, length), true
	}
	if length := n.now - n.steady.from; r.Converged && length > 0 && (n.steady.bytes > 0 || length >= r.cycle) {
		r.SteadyGoodputMbps, r.HasSteadyGoodput = mbps(n.steady.bytes, length), true
	}
	switch {
	case r.Converged && n.steadyIsRepresentative(r.cycle):
		r.Fairness, r.HasFairness = n.steady.fairness(n.members, n.now)
		r.SteadyFairness = true
	case n.now-n.measured.from >= r.cycle:
		r.Fairness, r.HasFairness = n.measured.fairness(n.members, n.now)
	}
	return r
}

// steadyIsRepresentative reports whether ZC has run for long enough since it converged. Just
// after convergence, a sender with nothing delivered has only not had its turn.
func (n *Network) steadyIsRepresentative(cycle time.Duration) bool {
	before, since := n.steady.from-n.measured.from, n.now-n.steady.from
	waiting := slices.ContainsFunc(n.members, func(m *member) bool {
		return m.isSender() && m.timePresent(n.steady.from, n.now) > 0 && n.steady.stations[m.id].bytes == 0
	})
	return n.config.Converges() && since >= cycle && (!waiting || since >= before)
}

// minCycles is the shortest time, in cycles, in which a sender can be expected to deliver a packet.
const minCycles = 2

// cycle returns about how long it takes for each sender present to have a turn, with no
// collision. For TDMA, and for ZC with enough slots, that is a round.
func (n *Network) cycle() time.Duration {
	c := &n.config
	if n.schedule.Schedule != nil {
		return n.schedule.Round()
	}
	if c.Pipelined != nil {
		return n.pipelinedCycle()
	}
	var cycle time.Duration
	idleSlots := c.ZC.Slots
	for _, m := range n.members {
		if m.present && m.isSender() {
			cycle += max(c.Burst, m.dataMode.Airtime(m.spec.Traffic.LongestBytes(m.spec.Bytes))) +
				c.Timing.SIFS + c.ACKMode.Airtime(dot11.ACKBytes) + c.Timing.Gap
			idleSlots--
		}
	}
	if c.MAC == ZC && cycle > 0 {
		cycle += time.Duration(max(idleSlots, 0)) * c.Timing.Slot
	}
	return cycle
}

func (n *Network) stationResult(m *member, cycle time.Duration) StationResult {
	r := StationResult{
		ID: m.id, Name: m.spec.Name, Sender: m.isSender(), Present: m.present, Collisions: m.collisions,
		Packets: m.packets(), DelayResult: m.delays.result(), Link: m.lastStats,
	}
	r.GoodputMbps, r.HasGoodput = n.measured.goodput(m, n.now)
	r.Starved, r.Backlogged = n.starved(m, r.Packets, cycle), m.isSaturated() || r.QueueDrops > 0
	if m.present {
		r.Link = m.radio.Stats()
	}
	if s := n.Station(m.id); s != nil && m.duplexRadio != nil {
		r.Pipeline, _ = s.Pipeline()
		r.ZC, r.RoundSlots, r.HeldSlots = r.Pipeline.ZC, n.pipeline.Slots, min(r.Pipeline.Slot+1, 1)
	}
	if m.zc != nil {
		machine := m.machine()
		r.ZC, r.RoundSlots, r.HeldSlots = machine.Stats(), machine.Slots(), len(machine.Held())
	}
	return r
}

func (d *delays) result() DelayResult {
	return DelayResult{Delay: d.total.summary(), AccessDelay: d.access.summary(), InterAccess: d.interAccess.summary()}
}

// countDelivery counts a packet's arrival. A broadcast counts for its first receiver only.
func (n *Network) countDelivery(d Delivery, key packetKey) {
	from, receiver := n.members[d.From], d.To
	if key.to.IsGroup() {
		const sameFrame = 50 * time.Microsecond
		if d.At-from.lastBroadcast < sameFrame {
			return
		}
		from.lastBroadcast, d.To = d.At, Everyone
	}
	if !from.tracker.deliver(key, d.At) {
		return
	}
	d.Airtime = from.dataMode.Airtime(d.Bytes)
	if n.config.Observer.Delivery != nil {
		n.config.Observer.Delivery(d)
	}
	sharedAmong := 0
	if from.isSender() {
		sharedAmong = n.senders
	}
	n.measured.add(d, receiver, sharedAmong)
	n.steady.add(d, receiver, sharedAmong)
	if d.At < n.config.Warmup {
		return
	}
	if d.Known {
		from.delays.total.add(d.Delay())
		n.delays.total.add(d.Delay())
	}
}

// countAttempt counts an attempt, whose times must already be on the true clock.
func (n *Network) countAttempt(m *member, a station.Attempt, key packetKey) {
	if n.config.Observer.Attempt != nil {
		n.config.Observer.Attempt(m.id, a)
	}
	if a.Outcome == station.Dropped || a.Outcome == station.Broadcast {
		m.tracker.giveUp(key, a.Start)
	}
	if n.attempts++; a.Outcome != station.Acked && a.Outcome != station.Broadcast {
		n.failedAttempts++
		return
	}
	previous := m.lastAccess
	m.lastAccess = a.Start
	if a.Start < n.config.Warmup {
		return
	}
	m.delays.access.add(a.Start - a.Taken)
	n.delays.access.add(a.Start - a.Taken)
	if previous > 0 && previous != a.Start {
		m.delays.interAccess.add(a.Start - previous)
		n.delays.interAccess.add(a.Start - previous)
	}
}
