// The ZC paper's model of carrier-sense errors, p1 and p2, as a wrapper around any MAC.

package sim

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/zcradio/zcradio/station"
)

// faultySensing stands between a link and any MAC, and makes the paper's two errors in idle
// mini-slots. A false busy slot is half a mini-slot of energy that is not there. A double
// count is the MAC's clock jumping a mini-slot ahead.
type faultySensing struct {
	station.MAC
	timing station.Timing
	random *rand.Rand
	// chance is that of either error, and busyShare the false busy slots' part of it.
	chance, busyShare float64

	// lead is how far the MAC's clock has jumped.
	lead time.Duration
	// errorAt is the start of the next mini-slot with an error, or Never while there is energy.
	errorAt time.Duration
	// lastEdge is the end of the latest false busy slot. No later edge may be dated before it.
	lastEdge time.Duration
}

func (n *Network) withSensingErrors(mac station.MAC, id ID) station.MAC {
	sum := n.config.FalseBusy + n.config.DoubleCount
	if mac == nil || sum == 0 {
		return mac
	}
	return &faultySensing{
		MAC: mac, timing: n.config.Timing, random: n.random(forSensing, id),
		chance: min(sum, 1), busyShare: n.config.FalseBusy / sum,
	}
}

// drawError finds the first mini-slot with an error in a run that starts at the given time.
func (f *faultySensing) drawError(runStart time.Duration) {
	const longestRun = 1 << 28
	errorFree := math.Floor(f.random.ExpFloat64() / -math.Log1p(-f.chance))
	f.errorAt = runStart + time.Duration(min(errorFree, longestRun))*f.timing.Slot
}

// injectErrors makes the errors of the mini-slots that have ended by the given time.
func (f *faultySensing) injectErrors(until time.Duration) {
	for f.errorAt <= until-f.timing.Slot {
		if f.random.Float64() >= f.busyShare {
			f.lead += f.timing.Slot
			f.drawError(f.errorAt + f.timing.Slot)
			continue
		}
		f.lastEdge = f.errorAt + f.timing.Slot/2
		f.MAC.Busy(f.errorAt + f.lead)
		f.MAC.Idle(f.lastEdge + f.lead)
		f.drawError(f.lastEdge + f.timing.Gap)
	}
}

func (f *faultySensing) Busy(at time.Duration) {
	f.injectErrors(at + f.timing.Slot/4)
	f.errorAt = station.Never
	f.MAC.Busy(max(at, f.lastEdge) + f.lead)
}

func (f *faultySensing) Idle(at time.Duration) {
	at = max(at, f.lastEdge)
	f.MAC.Idle(at + f.lead)
	f.drawError(at + f.timing.Gap)
}

func (f *faultySensing) Hear(frame *station.Heard) {
	shifted := *frame
	shifted.Start, shifted.End = frame.Start+f.lead, frame.End+f.lead
	f.MAC.Hear(&shifted)
}

// Plan stops at the end of a mini-slot with an error, as the MAC will then plan otherwise.
func (f *faultySensing) Plan(from time.Duration, demand station.Demand) time.Duration {
	f.injectErrors(from)
	at := f.planned(from, demand)
	if f.errorAt != station.Never {
		at = min(at, f.errorAt+f.timing.Slot)
	}
	return at
}

func (f *faultySensing) planned(from time.Duration, demand station.Demand) time.Duration {
	at := f.MAC.Plan(from+f.lead, demand)
	if at == station.Never {
		return at
	}
	return at - f.lead
}

func (f *faultySensing) Begin(at time.Duration, demand station.Demand) station.Turn {
	if f.errorAt <= at-f.timing.Slot {
		// A MAC whose turn a double count has jumped over takes it now, a slot late.
		lead := f.lead
		f.injectErrors(at)
		if due := f.MAC.Plan(at+lead, demand); due <= at+f.lead {
			f.lead = due - at
		} else {
			return station.Turn{}
		}
	}
	return f.MAC.Begin(at+f.lead, demand)
}

func (f *faultySensing) End(now time.Duration, outcome station.Outcome) {
	f.MAC.End(now+f.lead, outcome)
}

func (f *faultySensing) Reset(now time.Duration, cause station.Cause) {
	f.MAC.Reset(now+f.lead, cause)
	f.drawError(now)
}
