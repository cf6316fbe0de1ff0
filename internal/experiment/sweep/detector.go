package sweep

import (
	"cmp"
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/sdr"
)

// Detector measures the energy detector and the slot counter.
var Detector = &Experiment{
	Name: "detector", Defaults: linkDefaults(100), DefaultAxis: "snr=-4:4:1", Trials: "exchanges", DefaultTrials: 10_000,

	title:        "Energy detector",
	trialsPerJob: 500,
	metrics: []metric{
		{
			name: "missed_busy", label: "Frames missed at 15 µs", share: true, log: true, of: func(o outcome) tally { return o.MissedBusy },
			idealName: "ideal", ideal: Setup.idealMiss,
		},
		{name: "false_busy", label: "Mini-slots falsely busy", share: true, correlated: true, log: true, of: func(o outcome) tally { return o.FalseBusy }},
		{name: "miscount", label: "Exchanges miscounted", share: true, log: true, of: func(o outcome) tally { return o.Miscount }},
		{name: "wrong_kind", label: "Slots of the wrong kind", share: true, log: true, of: func(o outcome) tally { return o.WrongKind }},
		{
			name: "idle_in_frame", label: "First frames counted as idle", share: true, log: true, of: func(o outcome) tally { return o.IdleInFrame },
			only: func(s Setup) bool { return s.ColdStart },
		},
	},
	extra: func(s *Setup) []impair.Parameter {
		return []impair.Parameter{impair.Toggle("cold-start", "also start a new detector just before or within each frame, and measure idle_in_frame", &s.ColdStart)}
	},
	airtime: func(s Setup) time.Duration { return s.mode().Airtime(s.Bytes) + 2*time.Millisecond },
	run:     senseExchanges,
}

const (
	// senseTime is the standard's limit for clear-channel assessment, aCCATime.
	senseTime = 15 * time.Microsecond
	// Each exchange follows up to three idle mini-slots. False alarms are too rare to be
	// measured in those, so noise follows: this many mini-slots for each exchange.
	mostIdleSlots         = 3
	noiseSlotsPerExchange = 100
)

// detectorTrials is a detector and a counter on a link, and how often they were wrong.
type detectorTrials struct {
	job
	link   *link
	timing energy.Timing
	slotSensor

	next sdr.SampleCount // where the next slot truly starts
	// cold, if set, has heard nothing before coldFrom.
	cold     *slotSensor
	coldFrom sdr.SampleCount

	missed, falseBusy, miscounted, wrongKind, idleInFrame tally
}

// slotSensor is a detector and a counter, and what they have reported lately.
type slotSensor struct {
	detector *energy.Detector
	counter  *energy.Counter
	edges    []energy.Edge
	slots    []energy.Slot
}

func newSlotSensor(s Setup, timing energy.Timing) (slotSensor, error) {
	detector, detectorErr := energy.NewDetector(energy.DetectorConfig{SampleRate: s.SampleRate, Offset: s.Channel.Offset, Bits: s.Channel.Bits()})
	counter, counterErr := energy.NewCounter(s.SampleRate, timing)
	return slotSensor{detector: detector, counter: counter}, cmp.Or(detectorErr, counterErr)
}

func (s *slotSensor) sense(samples []complex64) {
	edges := s.detector.Detect(samples)
	s.edges = append(s.edges, edges...)
	s.slots = append(s.slots, s.counter.Count(edges, s.detector.Position())...)
}

func senseExchanges(j job) (outcome, error) {
	s := &detectorTrials{job: j, timing: energy.StandardTiming()}
	var err error
	if s.link, err = newLink(j); err != nil {
		return outcome{}, err
	}
	if s.slotSensor, err = newSlotSensor(j.Setup, s.timing); err != nil {
		return outcome{}, err
	}
	s.next = j.SampleRate.Samples(noiseSlotsPerExchange * s.timing.Slot)
	s.listenUntilNext()
	for range j.trials {
		if err := s.exchange(); err != nil {
			return outcome{}, err
		}
	}
	s.senseNoise(int64(j.trials) * noiseSlotsPerExchange)
	return outcome{MissedBusy: s.missed, FalseBusy: s.falseBusy, Miscount: s.miscounted, WrongKind: s.wrongKind, IdleInFrame: s.idleInFrame}, j.ctx.Err()
}

// exchange sends a frame, mostly with an ACK, and checks what a station would have known
// when it had to decide on the next slot.
func (s *detectorTrials) exchange() error {
	const ackBytes = 14
	rate, idle, kind := s.SampleRate, s.random.IntN(mostIdleSlots+1), energy.SlotUnacked
	first, end, err := s.link.send(s.next+rate.Samples(time.Duration(idle)*s.timing.Slot), s.mode(), s.Bytes)
	if err != nil {
		return err
	}
	starts, dataEnd := []sdr.SampleCount{first}, end
	if s.ColdStart {
		if err := s.startCold(first, end); err != nil {
			return err
		}
	}
	if s.random.IntN(4) > 0 {
		var start sdr.SampleCount
		if start, end, err = s.link.send(end+rate.Samples(s.timing.SIFS), dsss.Mode{Rate: dsss.Rate1}, ackBytes); err != nil {
			return err
		}
		starts, kind = append(starts, start), energy.SlotAcked
	}
	before := s.detector.State()
	s.next = end + rate.Samples(s.timing.Gap)
	s.listenUntilNext()

	for _, start := range starts {
		s.missed.count(stateAt(start+rate.Samples(senseTime), before, s.edges) != energy.Busy)
	}
	counted, transmissions, got := 0, 0, energy.SlotVoid
	for _, slot := range s.slots {
		if counted += slot.Count; slot.Kind != energy.SlotIdle {
			transmissions, got = transmissions+1, slot.Kind
		}
	}
	s.miscounted.count(counted != idle+1 || transmissions != 1)
	s.wrongKind.count(got != kind)
	if s.cold != nil {
		s.idleInFrame.count(slices.ContainsFunc(s.cold.slots, func(slot energy.Slot) bool {
			return slot.Kind == energy.SlotIdle && min(slot.End, dataEnd-s.coldFrom)-max(slot.Start, first-s.coldFrom) > rate.Samples(senseTime)
		}))
		s.cold = nil
	}
	return nil
}

// startCold starts a new detector within a mini-slot of a frame's start, or as often in its first half.
func (s *detectorTrials) startCold(start, end sdr.SampleCount) error {
	slot := s.SampleRate.Samples(s.timing.Slot)
	from, to := max(start-slot, s.link.wire.Position()), start+slot
	if s.random.IntN(2) == 0 {
		from, to = start, (start+end)/2
	}
	cold, err := newSlotSensor(s.Setup, s.timing)
	s.cold, s.coldFrom = &cold, from+sdr.SampleCount(s.random.Int64N(int64(to-from)))
	return err
}

// listenUntilNext gathers edges and slots until a ramp before the next slot, by when the
// last one should be settled.
func (s *detectorTrials) listenUntilNext() {
	s.edges, s.slots = s.edges[:0], s.slots[:0]
	s.link.listen(s.next-s.link.modulator.Ramp(), func(samples []complex64) {
		if s.sense(samples); s.cold != nil {
			heard := min(max(s.detector.Position()-s.coldFrom, 0), sdr.SampleCount(len(samples)))
			s.cold.sense(samples[len(samples)-int(heard):])
		}
	})
}

// senseNoise counts the mini-slots in which the detector was not idle at any time.
func (s *detectorTrials) senseNoise(miniSlots int64) {
	length := s.SampleRate.Samples(s.timing.Slot)
	before := s.detector.State()
	s.next += sdr.SampleCount(miniSlots) * length
	s.listenUntilNext()
	s.falseBusy.Of = miniSlots
	since := s.next - sdr.SampleCount(miniSlots)*length
	for _, edge := range append(s.edges, energy.Edge{Seen: s.next}) {
		if before != energy.Idle {
			s.falseBusy.Sum += float64((edge.Seen-since)/length + 1)
		}
		before, since = edge.State, edge.Seen
	}
	s.falseBusy.Sum = min(s.falseBusy.Sum, float64(miniSlots))
}

// stateAt returns what the detector said when the stream had reached a position.
func stateAt(position sdr.SampleCount, state energy.State, edges []energy.Edge) energy.State {
	for _, edge := range edges {
		if edge.Seen <= position {
			state = edge.State
		}
	}
	return state
}

func (t *tally) count(hit bool) {
	if t.Of++; hit {
		t.Sum++
	}
}
