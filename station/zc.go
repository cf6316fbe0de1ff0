package station

import (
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

// overdueBeacons is how many intervals without a beacon make a station doubt its access point.
const overdueBeacons = 3

// ZC is the [MAC] that counts virtual slots from energy and lets a zcmac.Machine choose among them.
type ZC struct {
	machine *zcmac.Machine
	counter *energy.Counter
	timing  Timing

	busy bool
	// While the medium is idle, boundary is where the next slot starts, and unsettled is 1
	// if a transmission's slot before it has yet to reach the machine.
	boundary  time.Duration
	unsettled int
	resetAt   time.Duration

	beaconPatience, beaconOverdueAt time.Duration
	element                         []byte

	// OnSlot, if set, sees each slot or run of idle slots, with the place in the round
	// at which it starts.
	OnSlot func(kind zcmac.Kind, count, position int)
}

// NewZC returns ZC for one station, whose [Config] must have the same timing.
func NewZC(config zcmac.Config, timing Timing, random *rand.Rand) (*ZC, error) {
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
	return &ZC{machine: machine, counter: counter, timing: timing, beaconPatience: patience}, nil
}

// Machine returns the state machine, for its Stats, Slots and Held. Only the ZC may drive it.
func (z *ZC) Machine() *zcmac.Machine { return z.machine }

// Busy implements [MAC].
func (z *ZC) Busy(at time.Duration) {
	z.busy = true
	if at == z.resetAt { // its start was missed, so it cannot be told what it is
		z.edge(energy.Unknown, at)
		return
	}
	z.edge(energy.Busy, at)
}

// Idle implements [MAC].
func (z *ZC) Idle(at time.Duration) {
	z.busy = false
	z.edge(energy.Idle, at)
	z.findBoundary()
}

func (z *ZC) edge(state energy.State, at time.Duration) {
	position := sdr.SampleCount(at / counterTick)
	z.observe(z.counter.Count([]energy.Edge{{State: state, Position: position, Seen: position}}, position))
}

func (z *ZC) findBoundary() {
	position, settled := z.counter.NextStart()
	z.boundary, z.unsettled = time.Duration(position)*counterTick, 1
	if settled {
		z.unsettled = 0
	}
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
		if z.OnSlot != nil {
			z.OnSlot(kind, slots[i].Count, z.machine.Position())
		}
		z.machine.Observe(kind, slots[i].Count)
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
	return z.turnAfter(z.boundary, z.unsettled, from, demand)
}

// NotBefore implements [Forecaster]. Energy only ever puts a turn off.
func (z *ZC) NotBefore(from time.Duration, demand Demand) time.Duration {
	if z.busy {
		return z.turnAfter(from+z.timing.Gap, 1, from, demand)
	}
	return z.turnAfter(z.boundary, z.unsettled, from, demand)
}

// turnAfter returns the first slot boundary, from or later, at which the machine must decide.
func (z *ZC) turnAfter(boundary time.Duration, unsettled int, from time.Duration, demand Demand) time.Duration {
	wait, ok := z.machine.Next(unsettled+z.slotsUntil(boundary, from), zcmac.Demand(demand))
	switch {
	case ok:
		wait -= unsettled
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
	// Half a tick more, lest a turnaround that is no whole number of ticks fall short.
	z.observe(z.counter.Count(nil, sdr.SampleCount((at-z.timing.Turnaround+counterTick/2)/counterTick)))
	z.findBoundary()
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
		z.machine.Void()
		return
	}
	z.busy, z.resetAt, z.beaconOverdueAt = false, now, now+z.beaconPatience
	z.edge(energy.Unknown, now)
	z.Idle(now)
	if cause == Woke {
		z.machine.Wake()
	}
}
