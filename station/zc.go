// This file fits ZC, the zero-collision MAC, to the link. It counts virtual slots from busy/idle
// transitions, feeds them to the protocol in package zcmac, and converts the slot chosen into a time.

package station

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/zcmac"
)

// overdueBeacons is the number of beacon intervals without a beacon after which a station
// takes its access point to be gone.
const overdueBeacons = 3

// ZC is the [MAC] that counts virtual slots from energy and lets a zcmac.Machine choose among them.
type ZC struct {
	machine *zcmac.Machine
	counter *energy.TimeCounter
	timing  Timing
	role    zcmac.Role

	busy bool
	// While the medium is idle, boundary is where the next slot starts. slotOpen marks that
	// a transmission's slot before it has yet to reach the machine.
	boundary time.Duration
	slotOpen bool
	// partial says what to do with the slot that was under way when the station began to
	// listen. Half of one can look free when it is not, so the listening round starts after it.
	partial partialSlot

	beaconTimeout, beaconOverdueAt time.Duration
	element                        []byte

	// OnSlot, if set, sees each slot or run of idle slots, with the place in the round
	// at which it starts.
	OnSlot func(kind zcmac.Kind, count, position int)
}

type partialSlot uint8

const (
	noPartial partialSlot = iota
	// dropPartial keeps the slot from the machine, which has no count yet.
	dropPartial
	// countPartial lets the slot keep the machine's count right, and has it listen afresh after.
	countPartial
)

// NewZC returns ZC for one station, whose [Config] must have the same timing and role.
// The zero timing is the standard one.
func NewZC(config zcmac.Config, timing Timing, random *rand.Rand) (*ZC, error) {
	timing = cmp.Or(timing, StandardTiming())
	// Until a beacon gives the interval, allow for one of up to a third of a second.
	z := &ZC{timing: timing, role: config.Role, beaconTimeout: max(time.Second, overdueBeacons*timing.Gap)}
	var err error
	if z.machine, err = zcmac.New(config, random); err != nil {
		return nil, err
	}
	if z.counter, err = energy.NewTimeCounter(timing, z.observe); err != nil {
		return nil, err
	}
	return z, nil
}

// checkConfig implements configChecker.
func (z *ZC) checkConfig(config Config) error {
	switch {
	case config.Timing != z.timing:
		return errors.New("a station and its ZC need the same timing")
	case config.Lead > 0:
		return errors.New("ZC senses each slot before it sends in the next, so its station can have no lead")
	case (config.Role == AccessPoint) != (z.role == zcmac.AccessPoint), (config.Role == PowerSaver) != (z.role == zcmac.PowerSaver):
		return errors.New("an access point or a power saver needs that role in both station.Config and zcmac.Config")
	}
	return nil
}

// Machine returns the state machine, for its Stats, Slots and Held. Only the ZC may drive it.
func (z *ZC) Machine() *zcmac.Machine { return z.machine }

// Busy implements [MAC].
func (z *ZC) Busy(at time.Duration) {
	z.busy, z.slotOpen = true, true
	z.counter.Busy(at)
}

// Idle implements [MAC].
func (z *ZC) Idle(at time.Duration) {
	z.busy, z.boundary = false, at+z.timing.Gap
	z.counter.Idle(at)
}

// count gives the machine the slots that have been settled by now.
func (z *ZC) count(now time.Duration) {
	if z.counter.Advance(now); !z.busy {
		boundary, settled := z.counter.NextStart()
		z.boundary, z.slotOpen = boundary, !settled
	}
}

func (z *ZC) observe(slot energy.SlotKind, count int) {
	if z.partial == dropPartial {
		z.partial = noPartial
		return
	}
	kind := zcmac.Idle
	switch slot {
	case energy.SlotAcked:
		kind = zcmac.Acked
	case energy.SlotUnacked:
		kind = zcmac.Unacked
	}
	if z.OnSlot != nil {
		z.OnSlot(kind, count, z.machine.Position())
	}
	z.machine.Observe(kind, count)
	if z.partial == countPartial {
		z.partial = noPartial
		z.machine.Void()
	}
}

// Hear implements [MAC]. Only infrastructure mode looks at frames.
func (z *ZC) Hear(frame *Heard) {
	switch {
	case frame.Beacon:
		z.machine.HearBeacon(frame.Element)
		z.beaconTimeout = overdueBeacons * frame.BeaconInterval
		z.beaconOverdueAt = frame.End + z.beaconTimeout
	case frame.PowerSave && !frame.To.IsGroup():
		z.machine.HearSleeper(frame.From)
	}
}

// Plan implements [MAC].
func (z *ZC) Plan(from time.Duration, demand Demand) time.Duration {
	if z.busy {
		return Never
	}
	return z.turnAfter(z.boundary, z.slotOpen, from, demand)
}

// NotBefore implements [Forecaster]. Energy can only delay a turn.
func (z *ZC) NotBefore(from time.Duration, demand Demand) time.Duration {
	if z.busy {
		return z.turnAfter(from+z.timing.Gap, true, from, demand)
	}
	return z.turnAfter(z.boundary, z.slotOpen, from, demand)
}

// turnAfter returns the first slot boundary, from or later, at which the machine must decide.
func (z *ZC) turnAfter(boundary time.Duration, slotOpen bool, from time.Duration, demand Demand) time.Duration {
	behind := 0 // slots before the boundary that the machine is still to see
	if slotOpen && z.partial != dropPartial {
		behind = 1
	}
	wait, ok := z.machine.Next(behind+z.slotsUntil(boundary, from), zcmac.Demand(demand))
	switch {
	case ok:
		wait -= behind
	case z.beaconOverdueAt != Never:
		wait = z.slotsUntil(boundary, max(from, z.beaconOverdueAt))
	default:
		return Never
	}
	return boundary + time.Duration(wait)*z.timing.Slot
}

func (z *ZC) slotsUntil(boundary, at time.Duration) int {
	if at <= boundary {
		return 0
	}
	return int((at - boundary + z.timing.Slot - 1) / z.timing.Slot)
}

// Begin implements [MAC].
func (z *ZC) Begin(at time.Duration, demand Demand) Turn {
	z.count(at - z.timing.Turnaround)
	if at >= z.beaconOverdueAt {
		z.beaconOverdueAt = Never
		z.machine.MissBeacons()
	}
	switch z.machine.Decide(zcmac.Demand(demand)) {
	case zcmac.SendData:
		return Turn{Data: true}
	case zcmac.SendBeacon:
		z.element = z.machine.AppendBeacon(z.element[:0])
		return Turn{Beacon: true, Element: z.element}
	}
	return Turn{}
}

// End implements [MAC].
func (z *ZC) End(_ time.Duration, outcome Outcome) {
	switch outcome {
	case Acked:
		z.machine.Report(zcmac.Success)
	case Broadcast:
		z.machine.Report(zcmac.Unknown)
	default:
		z.machine.Report(zcmac.Failure)
	}
}

// Reset implements [MAC].
func (z *ZC) Reset(now time.Duration, cause Cause) {
	if cause == LostSamples {
		// A short loss leaves the count right, so it goes on as the best guess.
		z.count(now)
		if z.slotOpen && z.partial == noPartial {
			z.partial = countPartial
		}
		z.machine.Void()
		return
	}
	// Energy may have ended just now, so the first slot starts a gap later at the earliest.
	z.counter.Restart(now)
	z.busy = false
	z.count(now)
	z.partial, z.beaconOverdueAt = dropPartial, now+z.beaconTimeout
	if cause == Woke {
		z.machine.Wake()
	}
}
