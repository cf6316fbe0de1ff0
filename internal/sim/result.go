package sim

import (
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/sim/radiomodel"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

// Result is a run so far.
type Result struct {
	Duration time.Duration

	// Converged reports that every sender present has, at one moment, held an acknowledged
	// slot. Convergence is the first such moment.
	Converged   bool
	Convergence time.Duration
	// Collisions counts groups of transmissions that overlapped where one had to be received.
	Collisions, CollisionsAfterConvergence int64
	LastCollision                          time.Duration

	// GoodputMbps is the MPDU bytes delivered once, from the end of the warm-up.
	// SteadyGoodputMbps starts at convergence if that is later, and is 0 without it.
	GoodputMbps, SteadyGoodputMbps float64
	// Fairness is Jain's index of the senders' goodputs while they were present: the steady
	// ones if ZC has converged, unless the run ended before each had had a turn.
	Fairness float64

	// Radio adds up what the stations' radios did, if they are not ideal.
	Radio radiomodel.Stats

	DelayResult
	// Stations is indexed by ID.
	Stations []StationResult
}

// DelayResult is how long packets and senders waited, from the end of the warm-up.
type DelayResult struct {
	// Delay runs from when a packet was made to its delivery.
	Delay Delays
	// AccessDelay runs from when a packet reached the head of its queue to the start of the
	// turn that got it through.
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
	// GoodputMbps is what it got delivered while it was present.
	GoodputMbps float64
	// Collisions counts its transmissions that were in one.
	Collisions int64
	// QueueDrops counts the packets that found its traffic's queue full.
	QueueDrops int
	DelayResult

	Link station.Stats
	// ZC, RoundSlots and HeldSlots are zero under any other MAC.
	ZC                    zcmac.Stats
	RoundSlots, HeldSlots int
}

// Result returns the run so far.
func (n *Network) Result() Result {
	t := n.truth
	r := Result{
		Duration: n.now, Converged: t.converged, Convergence: t.convergence,
		Collisions: t.collisions, CollisionsAfterConvergence: t.lateCollisions, LastCollision: t.lastCollision,
		DelayResult: n.delays.result(),
	}
	measured, steady := n.config.Warmup, max(n.config.Warmup, t.convergence)
	var bytes, steadyBytes int64
	var shares, steadyShares []float64
	for _, m := range n.members {
		result := m.result(m.timePresent(measured, n.now))
		r.Stations = append(r.Stations, result)
		m.slowRadio.AddTo(&r.Radio)
		bytes, steadyBytes = bytes+m.bytes, steadyBytes+m.steadyBytes
		if present := m.timePresent(measured, n.now); result.Sender && present > 0 {
			shares = append(shares, mbps(m.bytes, present))
		}
		if present := m.timePresent(steady, n.now); result.Sender && present > 0 && t.converged && m.zc != nil {
			steadyShares = append(steadyShares, mbps(m.steadyBytes, present))
		}
	}
	// Just after convergence, a sender with nothing delivered has only not had its turn.
	if tooSoon := slices.Contains(steadyShares, 0) && steady-measured > n.now-steady; len(steadyShares) > 0 && !tooSoon {
		shares = steadyShares
	}
	r.GoodputMbps, r.SteadyGoodputMbps, r.Fairness = mbps(bytes, n.now-measured), mbps(steadyBytes, n.now-steady), jain(shares)
	return r
}

func (m *member) result(present time.Duration) StationResult {
	r := StationResult{
		ID: m.id, Name: m.spec.Name, Sender: m.isSender(), Present: m.present,
		GoodputMbps: mbps(m.bytes, present), Collisions: m.collisions, QueueDrops: m.traffic.Dropped(),
		DelayResult: m.delays.result(), Link: m.lastStats,
	}
	if m.present {
		r.Link = m.radio.Stats()
	}
	if m.zc != nil {
		machine := m.zc.Machine()
		r.ZC, r.RoundSlots, r.HeldSlots = machine.Stats(), machine.Slots(), len(machine.Held())
	}
	return r
}

func (d *delays) result() DelayResult {
	return DelayResult{Delay: d.total.summary(), AccessDelay: d.access.summary(), InterAccess: d.interAccess.summary()}
}

func mbps(bytes int64, over time.Duration) float64 {
	if over <= 0 {
		return 0
	}
	return float64(8*bytes) / over.Seconds() / 1e6
}

// jain returns 1 when all shares are equal, 1/n when one has all, and 0 when none has any.
func jain(shares []float64) float64 {
	var sum, squares float64
	for _, share := range shares {
		sum, squares = sum+share, squares+share*share
	}
	if squares == 0 {
		return 0
	}
	return min(sum*sum/(float64(len(shares))*squares), 1)
}

// countDelivery counts a packet's arrival. A broadcast counts for its first receiver only.
func (n *Network) countDelivery(d Delivery, group bool) {
	from := n.members[d.From]
	if group {
		const sameFrame = 50 * time.Microsecond
		if d.At-from.lastBroadcast < sameFrame {
			return
		}
		from.lastBroadcast, d.To = d.At, Everyone
	}
	if n.config.Observer.Delivery != nil {
		n.config.Observer.Delivery(d)
	}
	if d.At < n.config.Warmup {
		return
	}
	from.bytes += int64(d.Bytes)
	if n.truth.converged {
		from.steadyBytes += int64(d.Bytes)
	}
	if d.Known {
		from.delays.total.add(d.Delay())
		n.delays.total.add(d.Delay())
	}
}

// countAttempt counts an attempt, whose times must already be on the true clock.
func (n *Network) countAttempt(m *member, a station.Attempt) {
	if n.config.Observer.Attempt != nil {
		n.config.Observer.Attempt(m.id, a)
	}
	if a.Outcome != station.Acked && a.Outcome != station.Broadcast {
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
