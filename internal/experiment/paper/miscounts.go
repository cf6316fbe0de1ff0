package paper

import (
	"time"

	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

// This file measures the paper's three sensing errors by aligning what each station sensed with
// what was on the air.

// edgeTolerance is how far from a transmission's true start a station may date it.
const edgeTolerance = 10 * time.Microsecond

// miscounts compares the slots that stations counted with those on the air.
type miscounts struct {
	// IdleSlots and Transmissions are the true ones, once for each station.
	IdleSlots     int64 `json:"idle_slots"`
	Transmissions int64 `json:"transmissions"`
	// FalseBusy counts energy sensed in idle mini-slots: the paper's p1.
	FalseBusy int64 `json:"false_busy"`
	// Slips counts the times that a station counted too many or too few slots from one
	// transmission to the next with no false energy between: the paper's p2.
	Slips int64 `json:"slips"`
	// Missed counts transmissions whose start a station did not sense: the paper's p3.
	Missed int64 `json:"missed"`
}

func (m *miscounts) add(other miscounts) {
	m.IdleSlots += other.IdleSlots
	m.Transmissions += other.Transmissions
	m.FalseBusy += other.FalseBusy
	m.Slips += other.Slips
	m.Missed += other.Missed
}

// onset is a start of energy on a station's clock, and how many slots it had counted before.
type onset struct {
	at      time.Duration
	counted int
}

// recordingZC is a ZC that logs the onsets that it senses. It learns nothing from the simulator.
type recordingZC struct {
	*station.ZC
	counted int
	onsets  []onset
}

func newRecordingZC(zc *station.ZC) *recordingZC {
	w := &recordingZC{ZC: zc}
	zc.OnSlot = func(_ zcmac.Kind, count, _ int) { w.counted += count }
	return w
}

func (w *recordingZC) Busy(at time.Duration) {
	w.ZC.Busy(at)
	w.onsets = append(w.onsets, onset{at, w.counted})
}

// compare aligns a station's log with the true slots. It tracks the station's clock offset from
// one transmission to the next, and starts to count at the first that the station sensed.
func compare(truth []sim.Slot, onsets []onset) (m miscounts) {
	var clockOffset time.Duration
	var counted, trueCount int
	started, explained := false, false
	for _, slot := range truth {
		for len(onsets) > 0 && onsets[0].at-clockOffset < slot.Start-edgeTolerance {
			onsets = onsets[1:] // an ACK, or a second onset within a transmission
		}
		if slot.Kind == sim.Idle {
			for ; len(onsets) > 0 && onsets[0].at-clockOffset < slot.End-edgeTolerance; onsets = onsets[1:] {
				if explained = true; started {
					m.FalseBusy++
				}
			}
			if trueCount += slot.Count; started {
				m.IdleSlots += int64(slot.Count)
			}
			continue
		}
		m.Transmissions++
		if len(onsets) == 0 || onsets[0].at-clockOffset > slot.Start+edgeTolerance {
			m.Missed++
			explained = true
			continue
		}
		if started && !explained && onsets[0].counted-counted != trueCount {
			m.Slips++
		}
		clockOffset, counted, trueCount = onsets[0].at-slot.Start, onsets[0].counted, 1
		onsets, started, explained = onsets[1:], true, false
	}
	return m
}
