package station

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/zcmac"
)

// The slot counter runs on a clock of its own, since a Link need not have samples.
const (
	counterTick                = 10 * time.Nanosecond
	counterRate sdr.SampleRate = 100e6
)

// maxEdges bounds the edges that wait, on a medium that flickers.
const maxEdges = 16

// overdueBeacons is how many intervals without a beacon make a station doubt its access point.
const overdueBeacons = 3

// ZC is the [MAC] that counts virtual slots from energy and lets a zcmac.Machine choose among them.
type ZC struct {
	machine *zcmac.Machine
	counter *energy.Counter
	timing  Timing
	role    zcmac.Role

	// edges wait for the counter until they can settle a slot.
	edges []energy.Edge
	busy  bool
	// While the medium is idle, boundary is where the next slot starts. slotOpen marks that
	// a transmission's slot before it has yet to reach the machine.
	boundary time.Duration
	slotOpen bool
	// partial says what to do with the slot that was under way when the station began to
	// listen. Half of one can look free when it is not, so the listening round starts after it.
	partial partialSlot

	beaconPatience, beaconOverdueAt time.Duration
	element                         []byte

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
	machine, err := zcmac.New(config, random)
	if err != nil {
		return nil, err
	}
	counter, err := energy.NewCounter(counterRate, timing)
	if err != nil {
		return nil, err
	}
	// Until a beacon gives the interval, allow for one of up to a third of a second.
	patience := max(time.Second, overdueBeacons*timing.Gap)
	return &ZC{machine: machine, counter: counter, timing: timing, role: config.Role, beaconPatience: patience}, nil
}

// suits says why z cannot be the MAC of a station, or returns nil.
func (z *ZC) suits(config Config) error {
	switch {
	case config.Timing != z.timing:
		return errors.New("a station and its ZC need the same timing")
	case (config.Role == AccessPoint) != (z.role == zcmac.AccessPoint), (config.Role == PowerSaver) != (z.role == zcmac.PowerSaver):
		return errors.New("an access point or a power saver needs that role in both station.Config and zcmac.Config")
	}
	return nil
}

// Machine returns the state machine, for its Stats, Slots and Held. Only the ZC may drive it.
func (z *ZC) Machine() *zcmac.Machine { return z.machine }

// Busy implements [MAC].
func (z *ZC) Busy(at time.Duration) {
	z.busy = true
	// Noise can date the end of a frame some microseconds late. A pause that is nearer to the
	// gap than to a SIFS is the gap all the same.
	if z.slotOpen && at >= z.boundary-(z.timing.Gap-z.timing.SIFS)/2 {
		at = max(at, z.boundary-z.timing.Turnaround+2*counterTick) // just after the counter settles a slot
	}
	z.note(energy.Busy, at)
	// Energy within the gap belongs to the slot under way, and settles nothing.
	if !z.slotOpen || at >= z.boundary-z.timing.Turnaround || len(z.edges) >= maxEdges {
		z.count(at)
	}
	z.slotOpen = true
}

// Idle implements [MAC].
func (z *ZC) Idle(at time.Duration) {
	z.busy, z.boundary = false, at/counterTick*counterTick+z.timing.Gap
	z.note(energy.Idle, at)
}

func (z *ZC) note(state energy.State, at time.Duration) {
	position := sdr.SampleCount(at / counterTick)
	z.edges = append(z.edges, energy.Edge{State: state, Position: position, Seen: position})
}

// count gives the machine the slots that the edges so far, and the time, have settled.
func (z *ZC) count(now time.Duration) {
	z.observe(z.counter.Count(z.edges, sdr.SampleCount(now/counterTick)))
	z.edges = z.edges[:0]
	if z.busy {
		return
	}
	position, settled := z.counter.NextStart()
	z.boundary, z.slotOpen = time.Duration(position)*counterTick, !settled
}

func (z *ZC) observe(slots []energy.Slot) {
	for i := range slots {
		kind := zcmac.Idle
		switch slots[i].Kind {
		case energy.SlotVoid:
			continue
		case energy.SlotAcked:
			kind = zcmac.Acked
		case energy.SlotUnacked:
			kind = zcmac.Unacked
		}
		if z.partial == dropPartial {
			z.partial = noPartial
			continue
		}
		if z.OnSlot != nil {
			z.OnSlot(kind, slots[i].Count, z.machine.Position())
		}
		z.machine.Observe(kind, slots[i].Count)
		if z.partial == countPartial {
			z.partial = noPartial
			z.machine.Void()
		}
	}
}

// Hear implements [MAC]. Only infrastructure mode looks at frames.
func (z *ZC) Hear(frame *Heard) {
	switch {
	case frame.Beacon:
		z.machine.HearBeacon(frame.Element)
		z.beaconPatience = overdueBeacons * frame.BeaconInterval
		z.beaconOverdueAt = frame.End + z.beaconPatience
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

// NotBefore implements [Forecaster]. Energy only ever puts a turn off.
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
	// A tick more, lest a timing that is no whole number of ticks fall short.
	z.count(at - z.timing.Turnaround + counterTick)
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
	z.note(energy.Unknown, now)
	z.note(energy.Busy, now)
	z.Idle(now)
	z.count(now)
	z.partial, z.beaconOverdueAt = dropPartial, now+z.beaconPatience
	if cause == Woke {
		z.machine.Wake()
	}
}
