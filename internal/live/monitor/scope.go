package monitor

import (
	"time"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/live/metrics"
	"github.com/zcradio/zcradio/internal/wlan/pipelined"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

const (
	binsPerMiniSlot = 8
	// scopeBins covers the longest trace and the delay with which a slot is reported.
	scopeBins = 1 << 13
	// leadBins come before the slot: room for an ACK at 1 Mb/s and the idle slots of a round.
	leadBins       = 36 * binsPerMiniSlot
	quietTraceBins = 44 * binsPerMiniSlot
	maxTraceBins   = scopeBins / 2
	scopeMarks     = 64
	// fieldTraceBins reaches past a claim field of 16 slots into the first turn.
	fieldTraceBins = 256 * binsPerMiniSlot

	// A trace stays for holdRefreshes. The scope then waits up to as long again, and less for a
	// slot that follows many idle ones. After freeRunRefreshes it needs no slot at all.
	holdRefreshes    = 5
	freeRunRefreshes = 60

	silenceDBFS = -120
	deafBin     = -1
)

// Trace is power against time around one virtual slot.
type Trace struct {
	StartSeconds float64 `json:"startSeconds"`
	BinUs        float64 `json:"binUs"`
	MiniSlotUs   float64 `json:"miniSlotUs"`
	// PowerDBFS has the power of each bin without DC, or 99 where the radio was sending.
	PowerDBFS []float32 `json:"powerDbfs"`
	Marks     []Mark    `json:"marks"`
}

// DeafDBFS stands in a trace for time in which the radio heard nothing because it sent.
const DeafDBFS = 99

// Mark is a slot, or a run of idle ones, timed from the start of its trace.
type Mark struct {
	Kind       string  `json:"kind"`
	StartUs    float64 `json:"startUs"`
	DurationUs float64 `json:"durationUs"`
	Count      int     `json:"count"`
}

// scope works like a storage oscilloscope that triggers on the end of a busy slot, or on a claim field.
type scope struct {
	rate       sdr.SampleRate
	binSamples sdr.SampleCount
	bins       []float32
	marks      ring[Slot]

	position, firstBin sdr.SampleCount
	partial            moments
	partialDeaf        bool

	afterIdle, showsField bool
	lastTrace             sdr.SampleCount
	// from and until are the bins of the trace that is triggered but not yet whole.
	from, until sdr.SampleCount
}

// newScope returns a scope whose trigger may come up to delay later than is usual.
func newScope(rate sdr.SampleRate, miniSlot, delay time.Duration) scope {
	binSamples := max(rate.Samples(miniSlot)/binsPerMiniSlot, 2)
	return scope{rate: rate, binSamples: binSamples, bins: make([]float32, scopeBins+rate.Samples(delay)/binSamples), marks: newRing[Slot](scopeMarks)}
}

func (s *scope) size() sdr.SampleCount { return sdr.SampleCount(len(s.bins)) }

// add takes a block and returns a trace if one became whole.
func (s *scope) add(block sdr.Block, refresh sdr.SampleCount) (trace *Trace) {
	if block.Start != s.position {
		s.position, s.firstBin, s.until = block.Start, block.Start/s.binSamples+1, 0
		s.partial = moments{}
	}
	for samples := block.Samples; len(samples) > 0; {
		taken := min(s.binSamples-s.position%s.binSamples, sdr.SampleCount(len(samples)))
		s.partial.add(samples[:taken])
		s.partialDeaf = s.partialDeaf || block.Deaf
		samples, s.position = samples[taken:], s.position+taken
		if s.position%s.binSamples == 0 {
			s.finishBin()
			if s.until > 0 && s.bin() >= s.until {
				trace = s.capture()
			}
		}
	}
	// With nothing to trigger on, show the noise: at once at the start, and now and then later.
	waited := s.position - s.lastTrace
	if s.until == 0 && s.bin() > quietTraceBins && (waited > freeRunRefreshes*refresh || s.lastTrace == 0 && waited > refresh) {
		s.from, s.until = s.bin()+1-quietTraceBins, s.bin()+1
	}
	return trace
}

// bin returns the number of the bin in progress.
func (s *scope) bin() sdr.SampleCount { return s.position / s.binSamples }

func (s *scope) finishBin() {
	power := s.partial.variance()
	if s.partialDeaf {
		power = deafBin
	}
	s.bins[(s.bin()-1)%s.size()] = power
	s.partial, s.partialDeaf = moments{}, false
}

func (s *scope) mark(slot Slot, refresh sdr.SampleCount) {
	if slot.Kind == metrics.IdleSlot && s.afterIdle && s.continues(slot) {
		run := s.marks.newest()
		run.Duration, run.Count = slot.Start+slot.Duration-run.Start, run.Count+slot.Count
		return
	}
	hold := holdRefreshes * refresh
	if s.afterIdle {
		hold += hold / sdr.SampleCount(1+s.marks.newest().Count)
	} else {
		hold *= 2
	}
	slot.Senders = nil
	s.marks.push(slot)
	s.afterIdle = slot.Kind == metrics.IdleSlot
	if s.afterIdle || s.until > 0 || s.lastTrace > 0 && s.position-s.lastTrace < hold {
		return
	}
	s.until = s.rate.Samples(slot.Start+slot.Duration)/s.binSamples + binsPerMiniSlot
	s.from = max(s.rate.Samples(slot.Start)/s.binSamples-leadBins, s.until-maxTraceBins)
}

// markField triggers on a claim field, and marks its first slots.
func (s *scope) markField(round station.Round, refresh sdr.SampleCount) {
	if s.until > 0 || s.showsField && s.position-s.lastTrace < holdRefreshes*refresh {
		return
	}
	const length = pipelined.MiniSlotsPerSlot * pipelined.MiniSlot
	s.marks, s.showsField = newRing[Slot](scopeMarks), true
	for i, slot := range round.Slots[:min(len(round.Slots), scopeMarks)] {
		s.marks.push(Slot{Start: round.Start + time.Duration(i)*length, Duration: length, Kind: claimKind(slot), Count: pipelined.MiniSlotsPerSlot})
	}
	s.from = s.rate.Samples(round.Start)/s.binSamples - 2*binsPerMiniSlot
	s.until = s.from + fieldTraceBins
}

// continues reports whether an idle slot is the next piece of the run
// before it. After lost samples it is not, as slots went by uncounted.
func (s *scope) continues(slot Slot) bool {
	run := s.marks.newest()
	return slot.Start-(run.Start+run.Duration) < s.rate.Duration(binsPerMiniSlot*s.binSamples)
}

func (s *scope) capture() *Trace {
	from, until := max(s.from, s.firstBin, s.bin()-s.size()), s.until
	s.until = 0
	if until-from < binsPerMiniSlot {
		return nil
	}
	s.lastTrace = s.position
	start, end := s.rate.Duration(from*s.binSamples), s.rate.Duration(until*s.binSamples)
	trace := &Trace{StartSeconds: start.Seconds(), BinUs: 1e6 * float64(s.binSamples) / float64(s.rate), Marks: []Mark{}}
	trace.MiniSlotUs = binsPerMiniSlot * trace.BinUs
	for bin := from; bin < until; bin++ {
		trace.PowerDBFS = append(trace.PowerDBFS, traceLevel(s.bins[bin%s.size()]))
	}
	for _, slot := range s.marks.ordered() {
		if slot.Start < end && slot.Start+slot.Duration > start {
			trace.Marks = append(trace.Marks, Mark{
				Kind: string(kindLetters[slot.Kind]), Count: slot.Count,
				StartUs: rounded(microseconds(slot.Start-start), 2), DurationUs: rounded(microseconds(slot.Duration), 2),
			})
		}
	}
	return trace
}

func traceLevel(power float32) float32 {
	if power == deafBin {
		return DeafDBFS
	}
	return float32(rounded(float64(level(float64(power))), 1))
}

// level is a power in decibels, with silence and NaN at a floor that can be drawn.
func level(power float64) sdr.Decibels {
	if decibels := sdr.ToDecibels(power); decibels > silenceDBFS {
		return min(decibels, DeafDBFS-1)
	}
	return silenceDBFS
}

// moments gives the power of some samples without their DC.
type moments struct {
	count  int
	sum    complex64
	energy float32
}

func (m *moments) add(samples []complex64) {
	sum, energy := kernel.Moments(samples)
	m.sum += sum
	m.energy += energy
	m.count += len(samples)
}

func (m *moments) variance() float32 {
	dc := kernel.Power(m.sum) / float32(m.count)
	return max(m.energy-dc, 0) / float32(max(m.count-1, 1))
}
