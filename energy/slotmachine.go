// This file is the state machine that counts virtual slots. It splits busy and idle time into
// transmissions and idle mini-slots, and tells an acknowledged transmission by the SIFS in it.
// Counter runs it on sample positions, and TimeCounter on durations.

package energy

import (
	"math"
	"time"
)

// sifsTolerance is the share by which a pause may differ from a SIFS, besides jitter.
const sifsTolerance = 0.65

// slotState is what the channel is doing within a virtual slot.
type slotState uint8

const (
	unsynchronised slotState = iota // the channel's state is unknown
	countingIdle                    // idle mini-slots go by
	transmitting                    // there is energy
	pausing                         // the energy has ended, and an ACK may yet follow
)

// slotMachine counts on a clock whose unit is T. It reports each slot a turnaround before
// the next one starts, so a long idle run comes in pieces.
type slotMachine[T ~int64] struct {
	state slotState
	now   T

	idleStart T     // where the idle run began
	idleCount int64 // its mini-slots that have been reported

	start, end T // of the transmission's energy
	// afterSIFS holds where the latest bursts that followed a SIFS began. The last alone
	// would not do, since a weak ACK can have a dip in it.
	afterSIFS []T

	miniSlot                float64
	gap, turnaround         T
	minPause, maxPause      T
	shortestAck, longestAck T

	report func(kind SlotKind, start, end T, count int)
}

// newSlotMachine takes the length of a mini-slot apart, since it need not be a whole number of units.
func newSlotMachine[T ~int64](timing Timing, units func(time.Duration) T, miniSlot float64, report func(SlotKind, T, T, int)) slotMachine[T] {
	slack := time.Duration(sifsTolerance*float64(timing.SIFS)) + 2*timing.Jitter
	return slotMachine[T]{
		miniSlot: miniSlot, gap: units(timing.Gap), turnaround: units(timing.Turnaround),
		minPause: units(timing.SIFS - slack), maxPause: units(timing.SIFS + slack),
		shortestAck: units(timing.ShortestAck), longestAck: units(timing.LongestAck),
		now: math.MinInt64, afterSIFS: make([]T, 0, 4), report: report,
	}
}

// advance reports the slots that the passing of time settles.
func (m *slotMachine[T]) advance(now T) {
	m.now = max(m.now, now)
	horizon := m.now + m.turnaround // Only differences are compared, so a sum may wrap.
	if m.state == pausing && horizon-m.end >= m.gap {
		m.endTransmission()
	}
	if m.state == countingIdle && horizon-m.boundary(m.idleCount+1) >= 0 {
		total := m.nearestBoundary(horizon)
		if m.boundary(total)-horizon > 0 {
			total--
		}
		m.reportIdle(total)
	}
}

func (m *slotMachine[T]) energyBegins(at T) {
	switch m.state {
	case countingIdle:
		m.reportIdle(m.nearestBoundary(at))
		fallthrough
	case unsynchronised:
		m.start, m.afterSIFS = at, m.afterSIFS[:0]
	case pausing:
		if pause := at - m.end; pause >= m.minPause && pause <= m.maxPause {
			if len(m.afterSIFS) == cap(m.afterSIFS) {
				m.afterSIFS = append(m.afterSIFS[:0], m.afterSIFS[1:]...)
			}
			m.afterSIFS = append(m.afterSIFS, at)
		}
	}
	m.state = transmitting
}

func (m *slotMachine[T]) energyEnds(at T) {
	switch m.state {
	case transmitting:
		m.state, m.end = pausing, at
	case unsynchronised:
		m.beginIdleRun(at)
	}
}

func (m *slotMachine[T]) void(at T) {
	if m.state != unsynchronised {
		m.state = unsynchronised
		m.report(SlotVoid, at, at, 0)
	}
}

// flush reports the slot under way as if it were complete.
func (m *slotMachine[T]) flush() {
	switch m.state {
	case countingIdle:
		m.reportIdle(m.nearestBoundary(m.now))
	case transmitting:
		m.end = m.now
		fallthrough
	case pausing:
		m.endTransmission()
	}
	m.state = unsynchronised
}

func (m *slotMachine[T]) nextStart() (at T, ok bool) {
	switch m.state {
	case countingIdle:
		return m.boundary(m.idleCount), true
	case pausing:
		return m.end + m.gap, false
	}
	if m.now == math.MinInt64 { // Nothing has been counted.
		return m.turnaround, false
	}
	return m.now + m.turnaround, false
}

func (m *slotMachine[T]) beginIdleRun(at T) {
	m.state, m.idleStart, m.idleCount = countingIdle, at, 0
}

// reportIdle reports the mini-slots that bring the run to a total.
func (m *slotMachine[T]) reportIdle(total int64) {
	if counted := m.idleCount; total > counted {
		m.idleCount = total
		m.report(SlotIdle, m.boundary(counted), m.boundary(total), int(total-counted))
	}
}

func (m *slotMachine[T]) endTransmission() {
	kind := SlotUnacked
	for _, start := range m.afterSIFS {
		if length := m.end - start; length >= m.shortestAck && length <= m.longestAck {
			kind = SlotAcked
		}
	}
	m.beginIdleRun(m.end + m.gap)
	m.report(kind, m.start, m.end, 1)
}

// boundary returns where the run's nth mini-slot starts.
func (m *slotMachine[T]) boundary(n int64) T {
	return m.idleStart + T(math.Round(float64(n)*m.miniSlot))
}

func (m *slotMachine[T]) nearestBoundary(at T) int64 {
	return int64(math.Round(float64(at-m.idleStart) / m.miniSlot))
}
