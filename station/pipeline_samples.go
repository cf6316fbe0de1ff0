// This file is pipelined ZC's path of a sample. A notch removes the station's own carrier leak,
// the receiver finds the frames, and a correlator reads each claim field. It also sends the pulses.

package station

import (
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/pulse"
	"github.com/zcradio/zcradio/internal/wlan/pipelined"
	"github.com/zcradio/zcradio/sdr"
)

// searchedRise is how far above the quietest mini-slot of a field one must be to be searched for a pulse.
const searchedRise = 1.2

// fieldReader measures the mini-slots of a claim field.
type fieldReader struct {
	correlator   *pulse.Correlator
	classifier   pipelined.Classifier
	measurements []pipelined.Measurement
}

// windowAt returns the correlator's window for a pulse that is due at a time.
func (p *pipeline) windowAt(due time.Duration) []complex64 {
	before, length := p.fields.correlator.Window()
	return p.history.slice(p.station.rate.Samples(due)-sdr.SampleCount(before), length)
}

// receivePipelined takes a block in chunks that end at the pipeline's deadlines.
func (s *Station) receivePipelined(block sdr.Block) {
	p := s.pipeline
	if s.position == 0 {
		s.origin = block.Start
	}
	// A radio that stamps its samples tells the length of a gap, so time goes on across it.
	gap := block.Start - (s.origin + s.position)
	if block.AfterLoss || gap < 0 || gap > s.rate.Samples(longestKnownGap) {
		gap, s.origin, s.receiverStale = 0, block.Start-s.position, true
		s.link.stats.Losses++
		p.lose(s.link.now, s.rate.Duration(s.position+sdr.SampleCount(len(block.Samples))))
	}
	samples := block.Samples
	if block.Deaf {
		gap, samples = gap+sdr.SampleCount(len(samples)), nil
	}
	for gap > 0 || len(samples) > 0 {
		count := max(s.rate.Samples(p.deadline())+1-s.position, 1)
		if gap > 0 {
			count = min(count, gap)
			gap, s.receiverStale = gap-count, true
			p.leak.Restart()
		} else {
			count = min(count, sdr.SampleCount(len(samples)), chunkSamples-s.position%chunkSamples)
			cleaned := p.history.add(s.position, samples[:count])
			p.leak.Apply(cleaned)
			s.decode(cleaned)
			s.detector.Detect(cleaned) // for Levels alone
			samples = samples[count:]
		}
		s.position += count
		s.feedLink(nil)
		p.run(s.link.now)
	}
}

// longestKnownGap bounds the rounds that one jump in the stream can make a station step through.
const longestKnownGap = time.Minute

// pulseAt returns when the first chip of a mini-slot's pulse is due.
func (p *pipeline) pulseAt(round pipelined.Round, miniSlot int) time.Duration {
	return p.sync.LocalTime(p.settings.Start(round) + time.Duration(miniSlot)*pipelined.MiniSlot + pulse.Margin)
}

// readField measures a round's claim field, and gives it to the clocks and the machine.
func (p *pipeline) readField(now time.Duration, round pipelined.Round) {
	r, rate := &p.fields, p.station.rate
	if !p.sync.InNetwork() || !p.history.holds(rate.Samples(p.startOf(round)), rate.Samples(p.readAt())) {
		return
	}
	for i := range r.measurements {
		r.measurements[i] = pipelined.Measurement{Power: r.correlator.Power(p.windowAt(p.pulseAt(round, i)))}
	}
	quietest := pipelined.Quietest(r.measurements)

	var own sentPulses
	if sent := p.sentPulses.Get(round); sent != nil && !sent.offGrid {
		own = *sent
	}
	arrivals := pipelined.Arrivals{SentOwn: len(own.miniSlots) > 0, Sent: own.firstAt}
	for i, m := range r.measurements {
		if m.Power <= searchedRise*quietest {
			continue
		}
		due := p.pulseAt(round, i)
		found := r.correlator.Find(p.windowAt(due), i)
		r.measurements[i] = pipelined.Measurement{Found: found.Found, Power: found.Power}
		switch heard, index := rate.Duration(rate.Samples(due)+sdr.SampleCount(found.Late)), slices.Index(own.miniSlots, i); {
		case index == 0:
			arrivals.Heard = heard
		case index < 0 && found.Found:
			arrivals.Others, arrivals.Late = arrivals.Others+1, arrivals.Late+heard-due
		}
	}
	field := r.classifier.Classify(r.measurements)
	if arrivals.SentOwn {
		arrivals.Own = field[own.miniSlots[0]]
	}
	if p.sync.HearField(now, arrivals); p.sync.State(now) == pipelined.Recovering {
		return // The field may have been looked for in the wrong place.
	}
	// A pick holds for one field, so a station that cannot yet send in it makes none.
	mayClaim := p.machine.Slot() != pipelined.NoSlot || p.sync.State(now) == pipelined.Synchronised
	plan := p.machine.Read(round, field, mayClaim && p.turns.demand() != pipelined.NoTurn)
	p.turns.noteField(plan, field.IsFull())
	p.reportRound(round, field, plan)
}

// pulseSender holds the pulses at the transmit rate, and the amplitude that gives them a frame's power.
type pulseSender struct {
	bank      *pulse.Bank
	amplitude float64
	report    Transmission
}

// sendPulse commits the pulse of a mini-slot, whose first chip is due at a time.
func (p *pipeline) sendPulse(at time.Duration, miniSlot int) {
	s, pulses := p.station, &p.pulses
	if trace := s.link.config.Trace.Transmit; trace != nil {
		pulses.report = Transmission{Start: at, End: at + pulse.Length, To: broadcast}
		trace(&pulses.report)
	}
	s.waveform.acquire()
	first := len(s.waveform.samples)
	s.waveform.samples = append(s.waveform.samples, pulses.bank.Waveform(miniSlot)...)
	samples := s.waveform.samples[first:]
	kernel.Rotate(samples, samples, 0, complex(pulses.amplitude, 0), 0)
	s.addBurst(at, sdr.SampleCount(pulses.bank.Ramp), samples)
}
