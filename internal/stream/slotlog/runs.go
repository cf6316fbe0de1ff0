package slotlog

import (
	"math"

	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/sdr"
)

// runs joins the counter's pieces of an idle run. Unlike a station it need not answer at
// once, so it also joins a run across an edge that the detector later withdraws, and
// drops idle time that it withdraws.
type runs struct {
	miniSlot float64 // in samples
	emit     func(energy.Slot)

	open       bool
	start, end sdr.SampleCount
	// voided marks that a void came after the run's last piece.
	voided bool
}

func (r *runs) add(slots []energy.Slot) {
	for _, slot := range slots {
		switch slot.Kind {
		case energy.SlotVoid:
			r.voided, r.end = true, min(r.end, slot.Start)
		case energy.SlotIdle:
			if r.voided && float64(slot.Start-r.end) > r.miniSlot {
				r.close(slot.Start)
			}
			if !r.open {
				r.open, r.start = true, slot.Start
			}
			r.end, r.voided = slot.End, false
		default:
			r.close(slot.Start)
			r.emit(slot)
		}
	}
}

// close ends the open run, if any, where the next thing begins.
func (r *runs) close(next sdr.SampleCount) {
	if r.voided {
		next = min(next, r.end)
	}
	if count := int(math.Round(float64(next-r.start) / r.miniSlot)); r.open && count > 0 {
		r.emit(energy.Slot{Kind: energy.SlotIdle, Start: r.start, End: next, Count: count})
	}
	r.open, r.voided = false, false
}
