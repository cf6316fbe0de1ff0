// The sample engine: whole stations, with their detectors and receivers, on a channel of I/Q samples.

package sim

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/sim/radiomodel"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
	"github.com/zcradio/zcradio/station"
)

// sampleStep is the longest time between two merges of the stations' events, and so bounds their number.
const sampleStep = 10 * time.Millisecond

// sampleEngine runs whole stations on the loopback channel.
type sampleEngine struct {
	network *Network
	channel *loopback.Network
	radios  []*sampleRadio
	// byPort keeps a radio that has left too, since its last burst may still be on the air.
	byPort  map[loopback.PortID]*sampleRadio
	monitor *loopback.Port
	events  []event
	rounds  roundReporter
}

// event is one thing that happened in a step. Stations run in parallel, so each keeps its
// own events until the step has ended, and they are then counted in the order of time.
type event struct {
	at     time.Duration
	member *member
	kind   eventKind

	transmission transmission
	delivery     Delivery
	attempt      station.Attempt
	packet       packetKey
}

type eventKind uint8

const (
	transmitted eventKind = iota
	packetDelivered
	attemptEnded
)

// sampleRadio is a station on the sample engine.
type sampleRadio struct {
	*station.Station
	engine *sampleEngine
	member *member
	port   *loopback.Port
	clock  clock
	// heard counts the samples that the station has been given.
	heard sdr.SampleCount

	events []event
	rounds []station.Round
	// scheduled holds what the station has decided to send, with times on its own clock.
	scheduled []transmission
}

// clock is a station's time against the true one, since its rate last changed.
type clock struct {
	localAt, trueAt time.Duration
	rate            float64
}

func (c clock) trueTime(local time.Duration) time.Duration {
	return c.trueAt + time.Duration(math.Round(float64(local-c.localAt)/c.rate))
}

func (c clock) retuned(now time.Duration, skew sdr.PPM) clock {
	return clock{c.localAt + time.Duration(float64(now-c.trueAt)*c.rate), now, 1 + skew.Fraction()}
}

func newSampleEngine(n *Network) (*sampleEngine, error) {
	c := &n.config
	e := &sampleEngine{network: n, byPort: map[loopback.PortID]*sampleRadio{}}
	var err error
	e.channel, err = loopback.NewNetwork(loopback.Config{
		SampleRate: c.SampleRate, Seed: c.Seed, Workers: c.Workers, OnTransmission: e.noteTransmission,
		OnInterference: n.exposure.addInterference,
	})
	if err != nil {
		return nil, err
	}
	if err := c.Channel.Interfere(e.channel, c.SampleRate, c.Seed); err != nil {
		return nil, err
	}
	if c.Observer.Samples != nil || c.Observer.Frame != nil {
		err = e.addMonitor()
	}
	return e, err
}

func (e *sampleEngine) addMonitor() error {
	c := &e.network.config
	receiver, err := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: c.SampleRate, Offset: c.Channel.Offset})
	if err != nil {
		return err
	}
	e.monitor, err = e.channel.Add(loopback.Monitor(func(block sdr.Block) {
		if c.Observer.Samples != nil {
			c.Observer.Samples(block)
		}
		if c.Observer.Frame != nil {
			for _, frame := range receiver.Receive(block.Samples) {
				c.Observer.Frame(frame)
			}
		}
	}), e.drawRadio(Everyone, new(sdr.PPM(0))))
	return err
}

// drawRadio gives a station the same share of each impairment's bound whenever it is asked.
func (e *sampleEngine) drawRadio(id ID, skew *sdr.PPM) loopback.Radio {
	radio := e.network.config.Channel.Radio(e.network.random(forRadio, id))
	if skew != nil {
		radio.Clock = *skew
	}
	return radio
}

// radioOf returns a station's radio as the caller has edited it.
func (e *sampleEngine) radioOf(m *member) (radio loopback.Radio, err error) {
	n := e.network
	if radio = e.drawRadio(m.id, m.spec.Clock); n.config.EditRadio != nil {
		err = catch("the radio's editor", func() { n.config.EditRadio(n.setup(m, forEditedRadio), &radio) })
		if invalid := radio.Validate(n.config.SampleRate); err == nil && invalid != nil {
			err = fmt.Errorf("the edited radio: %w", invalid)
		}
	}
	return radio, err
}

func (e *sampleEngine) attach(m *member) error {
	n := e.network
	hardware, err := e.radioOf(m)
	if err != nil {
		return err
	}
	r := &sampleRadio{engine: e, member: m, clock: clock{trueAt: n.now}.retuned(n.now, hardware.Clock)}
	m.radio = r
	config, err := r.stationConfig()
	if err != nil {
		return err
	}
	if r.Station, err = station.New(config); err != nil {
		return err
	}
	var node sdr.Node = r.Station
	if model := n.config.Radio; model != nil {
		m.slowRadio = radiomodel.New(*model, n.config.SampleRate, node, n.config.Timing.Jitter, n.random(forLatency, m.id))
		node = m.slowRadio
	} else if n.config.Pipelined != nil {
		m.duplexRadio = e.newDuplexRadio(m, node)
		node = m.duplexRadio
	}
	if r.port, err = e.channel.Add(node, hardware); err != nil {
		return err
	}
	if err := e.tuneTransmitter(r); err != nil {
		return err
	}
	for _, other := range e.radios {
		if err := cmp.Or(e.connect(r, other), e.connect(other, r)); err != nil {
			r.port.Remove()
			return err
		}
	}
	e.radios, e.byPort[r.port.ID()] = append(e.radios, r), r
	return nil
}

func (r *sampleRadio) stationConfig() (config station.Config, err error) {
	n := r.engine.network
	config = r.member.config
	config.ShareMemory = true
	callers := config.Trace
	config.Trace.Transmit = func(t *station.Transmission) {
		if callers.Transmit != nil {
			callers.Transmit(t)
		}
		a := n.describe(r.member, t)
		a.start, a.end = t.Start, t.End
		if n.config.Channel.HasInterference() {
			a.dataFrames = dataFrames(t)
		}
		r.scheduled = append(r.scheduled, a)
	}
	impair, err := n.newGuardedImpairment(r.member)
	if err != nil {
		return config, err
	}
	config.Trace.Block = func(block sdr.Block) {
		if impair != nil {
			impair(block)
		}
		if callers.Block != nil {
			callers.Block(block)
		}
		r.heard += sdr.SampleCount(len(block.Samples))
	}
	config.Trace.Round = r.traceRounds(callers.Round)
	if config.Modulator == nil {
		config.Modulator, err = n.config.Channel.Modulator(config.SampleRate)
	}
	return config, err
}

func (e *sampleEngine) connect(from, to *sampleRadio) error {
	if from == to {
		return nil
	}
	link := e.network.path(from.member.id, to.member.id)
	if link.Gain == 0 && link.Delay == 0 && !link.Blocked && link.InRangeAt == 0 {
		return nil
	}
	return e.channel.SetLink(from.port, to.port, loopback.Link{Gain: link.Gain, Delay: link.Delay, Blocked: link.Blocked})
}

func (e *sampleEngine) retune() error {
	for _, r := range e.radios {
		hardware, err := e.radioOf(r.member)
		if err := cmp.Or(err, r.port.SetRadio(hardware), e.tuneTransmitter(r)); err != nil {
			return err
		}
		for _, other := range e.radios {
			if err := e.connect(r, other); err != nil {
				return err
			}
		}
		r.clock = r.clock.retuned(e.network.now, hardware.Clock)
	}
	if e.monitor == nil {
		return nil
	}
	return e.monitor.SetRadio(e.drawRadio(Everyone, new(sdr.PPM(0))))
}

func (r *sampleRadio) remove() {
	r.port.Remove()
	r.engine.radios = slices.DeleteFunc(r.engine.radios, func(other *sampleRadio) bool { return other == r })
	r.Station = nil
}

func (r *sampleRadio) trueTime(local time.Duration) time.Duration {
	return r.clock.trueTime(local + r.member.slowRadio.Slip() + r.member.duplexRadio.Slip())
}

func (r *sampleRadio) now() time.Duration { return r.trueTime(r.SampleRate().Duration(r.heard)) }

func (r *sampleRadio) delivered(d Delivery, key packetKey) {
	r.events = append(r.events, event{at: d.At, kind: packetDelivered, delivery: d, packet: key})
}

func (r *sampleRadio) attempted(a station.Attempt, key packetKey) {
	r.events = append(r.events, event{at: a.Start, member: r.member, kind: attemptEnded, attempt: a, packet: key})
}

// noteTransmission takes a burst's times from the channel, and what it was from the station. A
// radio may have moved the burst a little, or dropped those before it.
func (e *sampleEngine) noteTransmission(t loopback.Transmission) {
	r := e.byPort[t.Sender]
	if r == nil || len(r.scheduled) == 0 {
		return
	}
	start, nearest := e.network.config.SampleRate.Duration(t.Position)-r.member.slowRadio.Slip(), 0
	for i, a := range r.scheduled {
		if (a.start - start).Abs() < (r.scheduled[nearest].start - start).Abs() {
			nearest = i
		}
	}
	if r.member.duplexRadio != nil {
		nearest = firstOfLength(r.scheduled, t)
	}
	a := r.scheduled[nearest]
	r.scheduled = slices.Delete(r.scheduled, 0, nearest+1)
	a.start, a.end = t.Start, t.End
	e.network.exposure.addTransmission(&a)
	e.events = append(e.events, event{at: t.End, kind: transmitted, transmission: a})
}

func (e *sampleEngine) advance(until time.Duration) {
	for e.channel.Now() < until {
		e.channel.Advance(min(until-e.channel.Now(), sampleStep))
		e.mergeEvents()
		e.reportRounds()
	}
}

func (e *sampleEngine) mergeEvents() {
	n := e.network
	for _, r := range e.radios {
		e.events, r.events = append(e.events, r.events...), r.events[:0]
		// Forget the transmissions that a radio dropped, or they would pile up.
		r.scheduled = slices.DeleteFunc(r.scheduled, func(a transmission) bool { return r.trueTime(a.end) < e.channel.Now()-longestTransmission })
		if last := len(r.scheduled) - 1; last >= 0 {
			n.truth.slots.expect(r.trueTime(r.scheduled[last].end))
		}
	}
	slices.SortStableFunc(e.events, func(a, b event) int { return cmp.Compare(a.at, b.at) })
	for i := range e.events {
		switch r := &e.events[i]; r.kind {
		case transmitted:
			n.truth.add(r.transmission)
		case attemptEnded:
			n.countAttempt(r.member, r.attempt, r.packet)
		case packetDelivered:
			n.countDelivery(r.delivery, r.packet)
		}
	}
	e.events = e.events[:0]
}
