// This file is the path of a sample through a station: the energy detector and the PHY's
// demodulator feed the link, and the modulator turns what the link sends into bursts.

package station

import (
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// frameLatency is how long after a frame's end the receiver is sure to have given it out.
	// The link hears of it just then, so that it does not matter how the stream is cut.
	frameLatency = 4 * time.Microsecond
	// settlingTime is how long a new station sends nothing. Its detector may have taken a
	// frame for the noise floor, and needs this long to find out.
	settlingTime = 320 * time.Microsecond
)

// Modulator turns frames into samples. A dsss.Transmitter is one.
type Modulator interface {
	// Modulate appends a frame, which Ramp samples lead into and out of.
	Modulate(dst []complex64, mode dsss.Mode, psdu []byte) ([]complex64, error)
	Ramp() sdr.SampleCount
}

// Station is the sdr.Node that a radio drives. It knows its own samples and nothing else.
type Station struct {
	link      *Link
	detector  *energy.Detector
	receiver  *dsss.Receiver
	modulator Modulator
	// rate is that of the received samples, and of all positions.
	rate, transmitRate sdr.SampleRate

	// position counts the samples received. origin is where the radio puts the first one.
	position, origin sdr.SampleCount
	// receiverStale marks that the receiver has missed samples.
	receiverStale bool
	// arrived holds the frames that the link has yet to hear of, and spare their old memory.
	arrived []dsss.Frame
	spare   [][]byte
	headers headerSense

	bursts   []sdr.Burst
	waveform waveformBuffer

	// pipeline is nil unless the station runs pipelined ZC.
	pipeline *pipeline
}

// New returns a station that starts by listening.
func New(config Config) (*Station, error) {
	s := new(Station)
	var err error
	if config.Pipeline != (Pipeline{}) {
		if s.pipeline, config, err = newPipeline(s, config); err != nil {
			return nil, err
		}
	}
	if s.link, err = NewLink(config, 0, s.modulate); err != nil {
		return nil, err
	}
	config = s.link.config
	s.rate, s.transmitRate, s.modulator = config.SampleRate, config.TransmitRate, config.Modulator
	s.headers.rate = s.rate
	if s.detector, err = energy.NewDetector(detectorConfig(config)); err != nil {
		return nil, err
	}
	if s.receiver, err = dsss.NewReceiver(receiverConfig(s.link)); err != nil {
		return nil, err
	}
	if s.modulator == nil {
		if s.modulator, err = dsss.NewTransmitter(s.transmitRate); err != nil {
			return nil, err
		}
	}
	s.waveform = newWaveformBuffer(config)
	if s.pipeline != nil {
		if err := s.pipeline.attach(); err != nil {
			return nil, err
		}
	}
	s.link.access.notBefore = settlingTime
	s.link.Sense(0, 0, true) // busy until the detector says otherwise
	s.extendLookahead()
	return s, nil
}

func detectorConfig(config Config) energy.DetectorConfig {
	// The noise floor must not follow two bursts that collide end to end.
	const longestFrame = 40 * time.Millisecond
	return energy.DetectorConfig{
		SampleRate: config.SampleRate, Offset: config.Offset, Bits: config.Bits, LongestBusy: longestFrame + 2*config.Burst,
	}
}

func receiverConfig(l *Link) dsss.ReceiverConfig {
	trace := &l.config.Trace
	config := dsss.ReceiverConfig{SampleRate: l.config.SampleRate, Offset: l.config.Offset, OnSymbols: trace.Symbols}
	if l.config.AddressFilter && trace.Frame == nil && trace.Symbols == nil {
		config.Filter = func(head []byte) bool {
			// Markers and pipelined ZC both take their timing from block ACKs for others too.
			timesByReplies := l.carrier.turns != nil || l.config.isPipelined()
			return !l.isBetweenOthers(head) || timesByReplies && dot11.Frame(head).Kind() == dot11.KindBlockACK
		}
	}
	return config
}

// SampleRate returns the rate that the station's radio must have.
func (s *Station) SampleRate() sdr.SampleRate { return s.rate }

// Stats returns the station's counts.
func (s *Station) Stats() Stats { return s.link.Stats() }

// Levels returns the detector's noise floor and the level above which the medium is busy.
func (s *Station) Levels() (noiseFloor, threshold sdr.Decibels) {
	return s.detector.NoiseFloor(), s.detector.Threshold()
}

// Poll makes the station ask its host again, after a change that NextArrival did not foresee.
func (s *Station) Poll() {
	s.link.Poll()
	s.extendLookahead()
}

// Receive implements sdr.Node. It is the path of a sample: through the detector to edges,
// through the receiver to frames, and from both through the link to bursts.
func (s *Station) Receive(block sdr.Block) []sdr.Burst {
	if trace := s.link.config.Trace.Block; trace != nil {
		trace(block)
	}
	clear(s.bursts)
	s.bursts = s.bursts[:0]
	s.waveform.release()
	if s.pipeline != nil {
		s.receivePipelined(block)
	} else {
		s.receiveSensing(block)
	}
	s.extendLookahead()
	return s.bursts
}

// receiveSensing is the path of a sample under a MAC that senses energy.
func (s *Station) receiveSensing(block sdr.Block) {
	skipped := s.position > 0 && block.Start != s.origin+s.position
	s.origin = block.Start - s.position
	if block.AfterLoss || skipped {
		s.receiverStale = true
		s.detector.Lost()
		s.headers.forget()
		s.link.Lose(s.rate.Duration(s.position))
	}
	var edges []energy.Edge
	if block.Deaf {
		s.receiverStale = true
		edges = s.detector.Deaf(sdr.SampleCount(len(block.Samples)))
	} else {
		s.decode(block.Samples)
		s.headers.decoded = append(s.headers.decoded, s.receiver.Headers()...)
		edges = s.detector.Detect(block.Samples)
	}
	s.position += sdr.SampleCount(len(block.Samples))
	s.feedLink(edges)
}

func (s *Station) decode(samples []complex64) {
	if s.receiverStale {
		s.receiverStale = false
		s.receiver.SkipTo(s.position)
	}
	for _, frame := range s.receiver.Receive(samples) {
		if trace := s.link.config.Trace.Frame; trace != nil {
			trace(frame)
		}
		var psdu []byte
		if last := len(s.spare) - 1; last >= 0 {
			psdu, s.spare = s.spare[last][:0], s.spare[:last]
		}
		frame.PSDU = append(psdu, frame.PSDU...)
		s.arrived = append(s.arrived, frame)
	}
}

// feedLink gives the link the block's edges and frames in the order that they became known.
func (s *Station) feedLink(edges []energy.Edge) {
	for _, edge := range edges {
		now := max(s.rate.Duration(edge.Seen), s.link.now)
		s.feedReceiver(now)
		s.headers.sense(s.link, now, edge)
		if edge.State == energy.Unknown && s.link.carrier.turns == nil { // Markers do not depend on the noise floor.
			s.link.resetMAC(LostSamples)
		}
	}
	now := s.rate.Duration(s.position)
	s.feedReceiver(now)
	s.link.Advance(now)
}

// feedReceiver gives the link what the receiver's headers and frames have told by a time.
func (s *Station) feedReceiver(until time.Duration) {
	for at := s.headers.eventAt(); at <= until; at = s.headers.eventAt() {
		s.feedFrames(at)
		s.headers.runEvent(s.link)
	}
	s.feedFrames(until)
}

func (s *Station) feedFrames(until time.Duration) {
	for len(s.arrived) > 0 && s.rate.Duration(s.arrived[0].End)+frameLatency <= until {
		frame := &s.arrived[0]
		in := IncomingFrame{Start: s.rate.Duration(frame.Start), End: s.rate.Duration(frame.End), PSDU: frame.PSDU, OK: frame.FCSOK}
		now := max(in.End+frameLatency, s.link.now)
		if s.link.Receive(now, &in); s.pipeline != nil {
			s.pipeline.hear(now, frame)
		}
		s.spare = append(s.spare, frame.PSDU)
		s.arrived = append(s.arrived[:0], s.arrived[1:]...)
	}
}

// modulate turns a transmission into one burst.
func (s *Station) modulate(t *Transmission) {
	s.waveform.acquire()
	first, at := len(s.waveform.samples), time.Duration(0)
	for _, frame := range t.Frames {
		if silence := first + int(s.transmitRate.Samples(at)) - len(s.waveform.samples); silence > 0 {
			s.waveform.samples = append(s.waveform.samples, make([]complex64, silence)...)
		}
		waveform, err := s.modulator.Modulate(s.waveform.samples, frame.Mode, frame.PSDU)
		if err != nil {
			return // the modes and sizes are valid, so only a caller's own modulator fails; the frames count as lost
		}
		s.waveform.samples = waveform
		at += frame.Mode.Airtime(len(frame.PSDU)) + FrameSpacing
	}
	s.addBurst(t.Start, s.modulator.Ramp(), s.waveform.samples[first:])
}

// addBurst sends samples whose first chip, which follows a ramp, is due at a time.
func (s *Station) addBurst(at time.Duration, ramp sdr.SampleCount, samples []complex64) {
	burst := sdr.Burst{Start: s.burstStart(at, ramp), Samples: samples}
	if s.pipeline == nil || s.pipeline.stream.admit(burst.Start, s.toReceiveClock(sdr.SampleCount(len(samples)))) {
		s.bursts = append(s.bursts, burst)
	}
}

// burstStart returns where on the radio's clock a burst starts whose first chip is due at a time.
func (s *Station) burstStart(at time.Duration, ramp sdr.SampleCount) sdr.SampleCount {
	if s.pipeline != nil {
		at = s.pipeline.sync.TransmitTime(at)
	}
	return s.origin + s.rate.Samples(at) - s.toReceiveClock(ramp)
}

// toReceiveClock converts a number of samples that are sent.
func (s *Station) toReceiveClock(count sdr.SampleCount) sdr.SampleCount {
	if s.transmitRate == s.rate {
		return count
	}
	return s.rate.Samples(s.transmitRate.Duration(count))
}
