// Package monitor collects what a run does, for its metrics, its live page and its report.
//
// The sample path tells a [Monitor] about slots, frames and deliveries, and hands one
// receiver's samples to a [Probe]. A reader takes a [Snapshot]. The sample path never
// waits for a reader, and all history is bounded.
package monitor

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/live/metrics"
	"github.com/zcradio/zcradio/sdr"
)

// backlogEvents is several seconds of a busy network; a reader holds the lock for microseconds.
const backlogEvents = 1 << 14

// StationID numbers a station within a run.
type StationID int

// Config says what a monitor watches.
type Config struct {
	// Title names the run, as in "8 stations in 16 slots".
	Title string
	// RoundSlots is the number of virtual slots that the grid shows as one round.
	RoundSlots int
	// Span is the stream time that the goodput and delay charts cover. Zero means 12 s.
	Span time.Duration
}

// Slot is a virtual slot, or a run of idle ones.
type Slot struct {
	Start, Duration time.Duration
	Kind            metrics.SlotKind
	// Count is the number of mini-slots in an idle run, and otherwise 1.
	Count int
	// Senders are the stations known to have sent in the slot. The monitor does not keep the slice.
	Senders []StationID
}

// Monitor is safe for use by any number of goroutines.
type Monitor struct {
	metrics *metrics.Metrics

	// mutex guards history. Writers only ever try it, and leave their
	// event in backlog when a reader or another writer has it.
	mutex   sync.Mutex
	history history
	backlog chan event
	missed  atomic.Uint64
}

type event func(*history)

// New returns a monitor that has seen nothing.
func New(config Config) *Monitor {
	return &Monitor{metrics: metrics.New(), history: newHistory(config), backlog: make(chan event, backlogEvents)}
}

// Metrics returns the run's metrics, for the counts that the page does not show.
func (m *Monitor) Metrics() *metrics.Metrics { return m.metrics }

// Join adds a station to the page.
func (m *Monitor) Join(id StationID, name string, at time.Duration) {
	m.post(func(h *history) { h.traffic.join(id, name, at) })
}

// Leave marks a station as gone. It stays on the page while the charts show its traffic.
func (m *Monitor) Leave(id StationID, at time.Duration) {
	m.post(func(h *history) { h.traffic.leave(id, at) })
}

// Slot records the next virtual slot.
func (m *Monitor) Slot(slot Slot) {
	m.metrics.Slots(slot.Kind, slot.Count)
	content, start, end, count := newCell(slot), slot.Start, slot.Start+slot.Duration, slot.Count
	m.post(func(h *history) {
		h.rounds.add(content, start, end, count)
		h.countSlots(content.kind, end, count)
	})
}

// SetRoundSlots changes the length of a round from the next slot on.
func (m *Monitor) SetRoundSlots(slots int) {
	m.post(func(h *history) { h.rounds.resize(slots) })
}

// Delivered records that a station's frame, which took the given air time, reached its destination.
func (m *Monitor) Delivered(from StationID, at, airtime time.Duration, mpduBytes int) {
	m.metrics.Delivered(mpduBytes)
	m.post(func(h *history) { h.traffic.deliver(from, at, airtime, int64(mpduBytes)) })
}

// SetPackets records what has become of the stations' packets so far, in all and for each.
// The monitor keeps the slice.
func (m *Monitor) SetPackets(total Packets, stations []StationPackets) {
	m.post(func(h *history) {
		h.packets = &total
		for i := range stations {
			if s := h.traffic.senders[stations[i].ID]; s != nil {
				s.packets = &stations[i].Packets
			}
		}
	})
}

// SetWarnings records what a reader must know beside the figures. The monitor keeps the slice.
func (m *Monitor) SetWarnings(warnings []string) {
	m.post(func(h *history) { h.warnings = warnings })
}

// Accessed records how long a station's frame waited for the turn that got it through.
func (m *Monitor) Accessed(from StationID, at, delay time.Duration) {
	m.metrics.Accessed(delay)
	m.post(func(h *history) { h.traffic.record(from, at, tally{accesses: 1, delay: delay}) })
}

// Heard records a frame that the watched receiver heard. It does not keep the PSDU.
func (m *Monitor) Heard(frame dsss.Frame, at time.Duration) {
	m.metrics.Received(frame)
	heard := newHeardFrame(frame, at)
	m.post(func(h *history) { h.hear(heard) })
}

// Advance records how far the stream has come, so that the charts move in silence too.
func (m *Monitor) Advance(now time.Duration) {
	m.metrics.SetStreamTime(now)
	m.post(func(h *history) { h.traffic.advance(now) })
}

// SetMargin records the share of the wall clock that the work leaves.
func (m *Monitor) SetMargin(ratio float64) {
	m.metrics.SetMargin(ratio)
	m.post(func(h *history) { h.margin = finite(ratio) })
}

// SetLevels records the watched detector's noise floor and busy threshold. A floor that is not
// finite, as digital silence's, shows as unknown.
func (m *Monitor) SetLevels(noiseFloor, threshold sdr.Decibels) {
	floor, busy := finite(float64(noiseFloor)), finite(float64(threshold))
	if floor == nil {
		noiseFloor = 0
	}
	m.metrics.SetNoiseFloor(noiseFloor)
	m.post(func(h *history) { h.noiseFloor, h.threshold = floor, busy })
}

func (m *Monitor) post(e event) {
	if m.mutex.TryLock() {
		m.catchUp()
		e(&m.history)
		m.mutex.Unlock()
		return
	}
	select {
	case m.backlog <- e:
	default:
		m.missed.Add(1)
	}
}

func (m *Monitor) catchUp() {
	for range len(m.backlog) {
		(<-m.backlog)(&m.history)
	}
}
