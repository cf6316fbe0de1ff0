// Package live joins the things that run, which are a simulated network, a stream of
// samples or a station on a radio, to the monitor that shows them, to the wall clock,
// to the page's controls and to TAP interfaces.
package live

import (
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/live/metrics"
	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/wlan/pipelined"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

// levelsInterval is the stream time between two looks at the noise floor.
const levelsInterval = 10 * time.Millisecond

var countedKinds = map[energy.SlotKind]metrics.SlotKind{
	energy.SlotIdle: metrics.IdleSlot, energy.SlotAcked: metrics.AckedSlot, energy.SlotUnacked: metrics.UnackedSlot,
}

// listener shows what one radio hears. It has a detector and a slot counter
// of its own, so that watching changes nothing in what is watched.
type listener struct {
	monitor  *monitor.Monitor
	probe    *monitor.Probe
	rate     sdr.SampleRate
	detector *energy.Detector
	counter  *energy.Counter // nil under pipelined ZC, which has no virtual slots on the air
	// onSlot, if set, sees the slots too.
	onSlot func(monitor.Slot)

	// sendFrom and sendUntil bound the radio's own latest transmission.
	sendFrom, sendUntil sdr.SampleCount
	levelsAt            sdr.SampleCount
}

func newListener(m *monitor.Monitor, config energy.DetectorConfig, timing energy.Timing) (*listener, error) {
	detector, err := energy.NewDetector(config)
	if err != nil {
		return nil, err
	}
	counter, err := energy.NewCounter(config.SampleRate, timing)
	if err != nil {
		return nil, err
	}
	return &listener{monitor: m, probe: m.NewProbe(config.SampleRate, timing.Slot, 0), rate: config.SampleRate, detector: detector, counter: counter}, nil
}

// newPipelinedListener tells the monitor that the run is pipelined ZC, and shows claim fields in place of slots.
func newPipelinedListener(m *monitor.Monitor, rate sdr.SampleRate, settings pipelined.Settings) (*listener, error) {
	m.SetPipeline(settings)
	detector, err := energy.NewDetector(detectorFor(rate, energy.StandardTiming()))
	// A simulation reports a field once all stations have read it, which takes up to a lead.
	probe := m.NewProbe(rate, pipelined.MiniSlot, settings.LongestLead()+settings.Period)
	return &listener{monitor: m, probe: probe, rate: rate, detector: detector}, err
}

// now is the time since the first sample.
func (l *listener) now() time.Duration { return l.rate.Duration(l.detector.Position()) }

func (l *listener) hear(block sdr.Block) {
	block.Start = l.detector.Position()
	l.probe.Block(block)
	if block.AfterLoss {
		l.count(l.detector.Lost())
	}
	if block.Deaf {
		// A real radio is deaf for some time before and after it sends.
		from := min(max(l.sendFrom, block.Start), block.End())
		until := min(max(l.sendUntil, from), block.End())
		l.skip(l.detector.Deaf, from-block.Start)
		l.skip(l.detector.Sending, until-from)
		l.skip(l.detector.Deaf, block.End()-until)
	} else {
		l.count(l.detector.Detect(block.Samples))
	}
	if block.End() >= l.levelsAt && l.detector.State() != energy.Unknown {
		l.levelsAt = block.End() + l.rate.Samples(levelsInterval)
		floor := l.detector.NoiseFloor()
		if l.detector.Silent() {
			floor = sdr.ToDecibels(0)
		}
		l.monitor.SetLevels(floor, l.detector.Threshold())
	}
}

func (l *listener) skip(pass func(sdr.SampleCount) []energy.Edge, samples sdr.SampleCount) {
	if samples > 0 {
		l.count(pass(samples))
	}
}

func (l *listener) count(edges []energy.Edge) {
	if l.counter == nil {
		return
	}
	for _, counted := range l.counter.Count(edges, l.detector.Position()) {
		kind, isSlot := countedKinds[counted.Kind]
		if !isSlot {
			continue
		}
		slot := monitor.Slot{Start: l.rate.Duration(counted.Start), Duration: l.rate.Duration(counted.End - counted.Start), Kind: kind, Count: counted.Count}
		l.probe.Slot(slot)
		if l.onSlot != nil {
			l.onSlot(slot)
		}
	}
}

func (l *listener) hearFrame(frame dsss.Frame) { l.monitor.Heard(frame, l.rate.Duration(frame.Start)) }

// trace makes the listener hear what a station does.
func (l *listener) trace(config *station.Config) {
	trace := &config.Trace
	trace.Block = both(trace.Block, l.hear)
	if l.counter == nil {
		echoes := &echoFilter{listener: l}
		trace.Frame, trace.Symbols, trace.Transmit = both(trace.Frame, echoes.hearFrame), echoes.holdSymbols, both(trace.Transmit, echoes.transmit)
		trace.Round = both(trace.Round, func(round *station.Round) { l.probe.Round(*round) })
		return
	}
	trace.Frame, trace.Symbols = both(trace.Frame, l.hearFrame), l.probe.Symbols
	trace.Transmit = both(trace.Transmit, func(t *station.Transmission) {
		l.sendFrom, l.sendUntil = l.rate.Samples(t.Start), l.rate.Samples(t.End)
	})
}

// detectorFor allows for the long bursts that go with a stretched timing.
func detectorFor(rate sdr.SampleRate, timing energy.Timing) energy.DetectorConfig {
	const gapsPerBurst, longestFrame = 8, 40 * time.Millisecond
	return energy.DetectorConfig{SampleRate: rate, LongestBusy: max(longestFrame, gapsPerBurst*timing.Gap)}
}
