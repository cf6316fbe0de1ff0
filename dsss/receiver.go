// This file is the Receiver. It takes blocks of samples and interleaves the acquisition of the
// next frame with the demodulation of the current one.

package dsss

import (
	"math"
	"slices"

	"github.com/zcradio/zcradio/sdr"
)

// Receiver finds and decodes the frames in a stream. It gives the same result however the
// stream is cut into blocks, and allocates nothing once its buffers have grown.
// It is not safe for concurrent use.
type Receiver struct {
	config ReceiverConfig
	front  frontEnd
	time   timebase
	// begun is false until the first sample after a reset.
	begun bool

	// Acquisition goes from search to sync to the candidate's header, and back to search.
	stage     stage
	search    search
	sync      synchroniser
	preamble  *preambleFit
	candidate *reception

	// current is the frame whose PSDU is coming in, if receiving. The search pauses meanwhile,
	// except up to searchUntil after a disturbance.
	current     *reception
	receiving   bool
	searchUntil position
	refiner     refiner

	// onIdle is for parallel.go, which joins receivers where they are idle. If set, it is
	// asked before each window that is searched while idle, and false pauses the receiver.
	onIdle func(window int64) bool

	cancellation

	stats Stats
	// lastHeader keeps a header that is tried again from being counted again.
	lastHeader    position
	lastHeaderBad bool

	frames  []Frame
	headers []Header
	psdus   []byte
}

const (
	// margin covers how far back from a position the filters and the excisor reach.
	marginMicroseconds = 20 + excisionBins/samplesPerBarker
	margin             = marginMicroseconds * microsecond
	// captureSpan is how long the search goes on after a disturbance.
	captureSpan = 2 * searchPeriod
	never       = sdr.SampleCount(math.MaxInt64)
)

// NewReceiver returns a receiver whose first sample has position 0.
func NewReceiver(config ReceiverConfig) (*Receiver, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	offset := config.Offset
	if config.SwapIQ {
		offset = -offset
	}
	r := &Receiver{config: config, front: newFrontEnd(config.SampleRate, offset)}
	r.search, r.sync, r.preamble = newSearch(&r.front), newSynchroniser(&r.front), new(preambleFit)
	r.time = newTimebase(&r.front)
	shared := demodulator{front: &r.front, work: new(blockWork)}
	r.candidate = &reception{demodulator: shared, mirror: config.SwapIQ}
	r.current = &reception{demodulator: shared, mirror: config.SwapIQ}
	r.configure(config)
	r.Reset(0)
	return r, nil
}

// Reset drops any frame in progress and starts a new stream, as after a gap of unknown length.
// The next sample has the given position, which may be any, such as Unix time in samples: it
// is added to the positions of frames and changes nothing else. Positions stop at the end of
// int64. The [Stats] go on.
func (r *Receiver) Reset(next sdr.SampleCount) {
	r.restartCanceller(next, next)
	r.startAt(next, 0)
}

// SkipTo drops any frame in progress and goes on with the same stream at a later position, as
// after the radio has been sending. Unlike after Reset, a frame whose preamble began in the gap
// gets its true Start. A position before the stream's first starts a new stream.
func (r *Receiver) SkipTo(next sdr.SampleCount) {
	elapsed := next - r.time.origin
	if next < r.time.origin || elapsed < 0 || elapsed > math.MaxInt64/2 {
		r.Reset(next)
		return
	}
	r.restartCanceller(r.time.origin, next)
	first := elapsed % r.time.epochSamples
	r.time.epoch, r.search.window = int64(elapsed/r.time.epochSamples), firstWindowFrom(position(float64(first)/r.front.inputPerSample))
	r.restart(first)
}

// restart makes the receiver idle, with no samples before first.
func (r *Receiver) restart(first sdr.SampleCount) {
	r.stage, r.begun, r.receiving, r.lastHeader = searching, false, false, position(math.Inf(-1))
	r.search.excise = false
	r.front.history.reset(first)
	r.front.excisor.forget()
}

// Receive takes the stream's next samples and returns the frames that they complete, which
// are valid until the next call. A frame comes out within 4 µs of stream after its end.
func (r *Receiver) Receive(samples []complex64) []Frame { return r.receive(input{floats: samples}) }

func (r *Receiver) receive(samples input) []Frame {
	r.frames, r.psdus, r.clues = r.frames[:0], r.psdus[:0], r.clues[:0]
	r.take(samples)
	return r.cancel(samples)
}

// Flush ends the stream and returns the frames that were still in progress.
func (r *Receiver) Flush() []Frame {
	r.frames, r.psdus, r.clues = r.frames[:0], r.psdus[:0], r.clues[:0]
	end := r.time.toStream(r.front.history.end())
	if r.receiving || r.stage != searching {
		// The filters reach past the last chip, so the stream goes on as its bare DC.
		tuner := &r.sync.tuner
		if r.receiving {
			tuner = &r.current.tuner
		}
		r.take(input{floats: slices.Repeat([]complex64{tuner.dc.value + tuner.inputDC.value}, int(r.front.toInput(3*searchPeriod)))})
	}
	if r.receiving {
		r.finishFrame()
	}
	for i := range r.frames {
		r.frames[i].End = min(r.frames[i].End, end)
	}
	r.SkipTo(end)
	return r.cancel(input{})
}

// Stats returns the totals since the receiver was made.
func (r *Receiver) Stats() Stats { return r.canceller.addTo(r.stats) }

// EarliestEnd returns a position before which no good frame that has yet to come out will
// end, so that a station can tell how soon it may owe an ACK. Only a frame whose preamble
// was partly hidden by another signal can end sooner.
func (r *Receiver) EarliestEnd() sdr.SampleCount {
	const shortestHeader, shortestPreamble = 24, 96 // µs
	var earliest position
	switch {
	case r.stage == readingHeader:
		earliest = r.candidate.fieldEnd()
	case r.stage == synchronising && r.sync.locked:
		earliest = r.sync.symbolStart(len(r.sync.points) + shortestHeader)
	case r.stage == synchronising:
		earliest = position(r.sync.first) + (shortestPreamble-searchPeriodSymbols)*microsecond
	default:
		earliest = r.search.start() + (shortestPreamble-searchPeriodSymbols)*microsecond
	}
	if r.receiving {
		earliest = min(earliest, r.current.fieldEnd()+r.current.peakDelay-microsecond)
	}
	return r.time.toStream(r.front.toInput(earliest))
}

func (r *Receiver) take(samples input) {
	r.headers = r.headers[:0]
	if samples.len() == 0 {
		return
	}
	if !r.begun {
		var first [1]complex64
		samples.copyTo(first[:])
		r.front.history.pad(first[0], int(r.front.toInput(margin))+1)
		r.begun = true
	}
	r.front.history.attach(samples)
	for r.step() {
		continue
	}
	oldest := r.search.start()
	if r.stage != searching {
		oldest = position(r.sync.first)
	}
	if r.receiving {
		oldest = min(oldest, r.current.position())
	}
	r.front.history.release(r.front.toInput(oldest - margin))
}

// step does the piece of work that needs the fewest samples, if they are in. That order
// depends on the stream alone, and not on how it was cut.
func (r *Receiver) step() bool {
	if r.search.window >= epochWindows && r.idle() {
		r.advanceEpoch()
	}
	acquisition, payload := r.acquisitionNeeds(), never
	if r.receiving {
		payload = r.current.needs()
	}
	switch {
	case min(acquisition, payload) > r.front.history.end():
		return false
	case payload <= acquisition:
		r.stepPayload()
	case r.onIdle != nil && r.idle() && !r.onIdle(r.window()):
		return false
	default:
		r.stepAcquisition()
	}
	return true
}

// idle reports that the receiver has no state but the number of the search's next window.
func (r *Receiver) idle() bool {
	return r.stage == searching && !r.search.excise && !r.receiving && r.lastHeader < r.search.start()
}

func (r *Receiver) stepPayload() {
	frame, before := r.current, len(r.current.symbols)
	quality, done := frame.step()
	if !done {
		return
	}
	if r.config.OnSymbols != nil {
		r.config.OnSymbols(frame.rate, quality.points)
	}
	if r.tracesBlocks {
		frame.trace.add(quality)
	}
	subtractable := r.leavesToCanceller(frame) && quality.holdsSignal()
	if frame.monitor.observe(quality) && !subtractable {
		r.searchUntil = max(r.searchUntil, frame.position()+captureSpan)
	} else if r.search.start() >= r.searchUntil {
		r.search.skipTo(frame.position())
	}
	if frame.done() || frame.monitor.signalGone() {
		r.finishFrame()
	} else if frame.unwanted(r.config.Filter, before) {
		r.receiving = false
	}
}

func (r *Receiver) finishFrame() {
	var swapped bool
	r.psdus, swapped = r.current.finish(r.psdus, &r.refiner)
	frame := r.current.frame
	frame.Start, frame.End = r.time.toStream(frame.Start), r.time.toStream(frame.End)
	r.current.clues.overlapped = r.current.trace.hasStep()
	r.frames, r.clues = append(r.frames, frame), append(r.clues, r.current.clues)
	r.stats.countFrame(frame, swapped)
	r.receiving = false
}
