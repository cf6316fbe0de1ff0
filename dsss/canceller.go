// This file is successive interference cancellation. It stands behind the receiver, and passes
// most frames straight on. From a frame with evidence of an overlap on, it rebuilds and subtracts
// the receiver's frames, and runs a second receiver over the residual until the overlap is past.
//
// It works on a stretch only when the first receiver can report no more frames that start there,
// so its results do not depend on how the stream is cut, nor on how far ahead that receiver is.

package dsss

import (
	"slices"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// acquisitionMicroseconds covers a long preamble and its header.
	acquisitionMicroseconds = 256
	// A receiver that is not within a PSDU will report no frame that began longer ago than
	// settledMicroseconds, even if it first follows a false lock and then searches again.
	settledMicroseconds = 600
	// A frame may come out truncated to a whole block before another began.
	truncationMicroseconds = maxBlockSymbols + 8
	// The second receiver advances by so much at a time.
	cancelStepMicroseconds = 128
)

// canceller takes a receiver's frames and gives them back, with those that they hid.
// Its positions count from origin.
type canceller struct {
	config ReceiverConfig
	origin sdr.SampleCount
	probe  *overlapProbe

	// incoming are the first receiver's frames, in its order. It has no more that start before
	// settled, and the stream can be read up to available.
	incoming           []*heardFrame
	settled, available sdr.SampleCount
	// held are the frames that the second receiver has reached or found, in order of Start.
	// passed have come out, and may overlap one that has not.
	held, passed, unused []*heardFrame

	// While active, second has taken the residual up to cursor. It looks for frames that
	// start before until.
	active        bool
	second        *Receiver
	cursor, until sdr.SampleCount
	residual      []complex64
	residualStart sdr.SampleCount
	rebuilder     rebuilder
	budget        cancellingBudget
	// streamEnd is never, until a read has met it.
	streamEnd sdr.SampleCount

	// third decodes single frames again, from retrySamples.
	third        *Receiver
	retrySamples []complex64

	frames []Frame
	psdus  []byte
	// added is what the frames that came out add to the first receiver's totals.
	added Stats
}

// heardFrame has its own copy of the PSDU.
type heardFrame struct {
	report
	subtracted, retried bool
}

func newCanceller(probe *overlapProbe) *canceller {
	config := probe.config
	config.CancelInterference, config.OnSymbols = false, nil
	return &canceller{config: config, probe: probe, rebuilder: rebuilder{config: config}}
}

// add takes the first receiver's next frame.
func (c *canceller) add(r report) {
	r.Start, r.End = r.Start-c.origin, r.End-c.origin
	c.incoming = append(c.incoming, c.keep(r))
	c.settled = max(c.settled, r.End-c.config.microseconds(settledMicroseconds))
}

func (c *canceller) keep(r report) *heardFrame {
	if len(c.unused) == 0 {
		c.unused = append(c.unused, &heardFrame{report: report{Frame: Frame{PSDU: []byte{}}}})
	}
	frame := c.unused[len(c.unused)-1]
	c.unused = c.unused[:len(c.unused)-1]
	r.PSDU = append(frame.PSDU[:0], r.PSDU...)
	*frame = heardFrame{report: r}
	return frame
}

// take returns the frames that have come out. They are valid until the next frame does.
func (c *canceller) take() []Frame {
	frames := c.frames
	c.frames, c.psdus = c.frames[:0], c.psdus[:0]
	return frames
}

// addTo returns the first receiver's totals with what the canceller, if any, has added.
func (c *canceller) addTo(stats Stats) Stats {
	if c == nil {
		return stats
	}
	return stats.plus(c.added, 1)
}

// advance does all the work that the frames and samples so far allow.
func (c *canceller) advance() {
	for c.active && c.step() || !c.active && c.passNext() {
		continue
	}
}

// finish ends the stream and lets all frames out.
func (c *canceller) finish() {
	c.settled, c.available = never, never
	c.advance()
	c.unused, c.passed = append(c.unused, c.passed...), c.passed[:0]
	c.settled, c.available, c.budget = 0, 0, cancellingBudget{}
	c.probe.plain, c.probe.uncovered, c.probe.scan = recentNoise{}, recentNoise{}, powerScan{}
}

// oldest returns the first position that may still be read.
func (c *canceller) oldest() sdr.SampleCount {
	oldest := c.settled
	for _, frame := range c.incoming {
		oldest = min(oldest, frame.Start)
	}
	if c.active {
		oldest = min(oldest, c.residualStart)
	}
	return oldest - c.config.microseconds(acquisitionMicroseconds+probeReachMicroseconds)
}

// passNext lets the next frame out, or becomes active before it. It returns false if it must wait.
func (c *canceller) passNext() bool {
	if len(c.incoming) == 0 || !c.ready(c.incoming[0]) {
		return false
	}
	frame := c.incoming[0]
	if !c.suspect(frame) {
		c.incoming = slices.Delete(c.incoming, 0, 1)
		c.pass(frame)
		return true
	}
	// Going back into a frame that has come out could find it again, or one that precedes it.
	c.cursor = max(0, frame.Start-c.config.microseconds(acquisitionMicroseconds))
	for _, earlier := range c.passed {
		c.cursor = max(c.cursor, min(earlier.End, frame.Start))
	}
	if c.second == nil {
		c.second, _ = NewReceiver(c.config) // The first receiver has the same configuration.
		c.third, _ = NewReceiver(c.config)
	}
	c.second.Reset(c.cursor)
	c.residual, c.residualStart = c.residual[:0], c.cursor
	c.active, c.until, c.streamEnd = true, frame.End, never
	return true
}

// ready reports that all is known that decides how a frame is treated.
func (c *canceller) ready(frame *heardFrame) bool {
	return c.available >= frame.End+c.config.microseconds(probeReachMicroseconds) &&
		(frame.FCSOK || c.settled >= c.reach(frame))
}

// reach returns the position before which a signal must have started to have spoilt a frame.
func (c *canceller) reach(frame *heardFrame) sdr.SampleCount {
	if frame.Truncated {
		return frame.End + c.config.microseconds(truncationMicroseconds)
	}
	return frame.End
}

// suspect reports evidence that a frame of the first receiver overlapped another.
func (c *canceller) suspect(frame *heardFrame) bool {
	if frame.ChannelOffset != 0 {
		// Despreading would hide a frame on our own channel from every probe.
		return !frame.Mode.Rate.isCCK()
	}
	if c.underStronger(frame) {
		return true
	}
	c.probe.examine(&frame.Frame, &frame.clues)
	frame.overlapped = frame.overlapped || c.probe.aboveFloor(&frame.report)
	return frame.overlapped && c.budget.allows(frame.Start, &c.config)
}

// underStronger reports a bad frame that a stronger one overlapped.
func (c *canceller) underStronger(frame *heardFrame) bool {
	stronger := func(other *heardFrame) bool {
		return other.Level > frame.Level && other.Start < c.reach(frame) && other.End > frame.Start && other.ChannelOffset == 0
	}
	return !frame.FCSOK && (slices.ContainsFunc(c.incoming, stronger) || slices.ContainsFunc(c.held, stronger))
}

// step takes the second receiver one step on. It returns false if it must wait.
func (c *canceller) step() bool {
	next := c.cursor + c.config.microseconds(cancelStepMicroseconds)
	ahead := next + c.config.microseconds(rebuildBeforeMicroseconds)
	due := func(frame *heardFrame) bool { return frame.Start < ahead }
	if c.settled < ahead || slices.ContainsFunc(c.incoming, func(frame *heardFrame) bool {
		return due(frame) && (!c.ready(frame) || c.available < frame.End+c.config.microseconds(rebuildAfterMicroseconds))
	}) {
		return false
	}
	for i := slices.IndexFunc(c.incoming, due); i >= 0; i = slices.IndexFunc(c.incoming, due) {
		frame := c.incoming[i]
		c.incoming = slices.Delete(c.incoming, i, i+1)
		c.cancel(frame)
	}
	end := min(next, c.extendResidual(next))
	c.merge(c.second.Receive(c.residual[c.cursor-c.residualStart : max(end, c.cursor)-c.residualStart]))
	c.cursor, c.budget.spent = next, c.budget.spent+next-c.cursor

	settled := c.second.settled(next)
	start, receiving := c.second.frameInProgress()
	if end < next {
		c.merge(c.second.Flush())
	}
	if end < next || next >= c.until+c.config.microseconds(acquisitionMicroseconds) && (!receiving || start >= c.until) {
		c.active, settled = false, never
	}
	for len(c.held) > 0 && c.reach(c.held[0]) <= settled {
		frame := c.held[0]
		c.held = slices.Delete(c.held, 0, 1)
		c.pass(frame)
	}
	c.trimResidual(min(settled, next))
	return true
}

// cancel holds a frame of the first receiver, and subtracts it unless its bits are worthless.
// A few wrong symbols in the stronger frame leave little behind.
func (c *canceller) cancel(frame *heardFrame) {
	if c.suspect(frame) {
		c.until = max(c.until, frame.End)
	}
	if !frame.Truncated && (frame.ChannelOffset == 0 || !frame.Mode.Rate.isCCK()) && !c.underStronger(frame) {
		samples, first := c.residualAround(&frame.Frame)
		kernel.Subtract(samples, samples, c.rebuilder.rebuild(&frame.report, samples, first))
		frame.subtracted = true
	}
	c.hold(frame)
}

// residualAround returns the stretch of the residual that a frame is rebuilt from, and its position.
func (c *canceller) residualAround(frame *Frame) ([]complex64, sdr.SampleCount) {
	first := max(c.residualStart, frame.Start-c.config.microseconds(rebuildBeforeMicroseconds))
	end := max(first, frame.End+c.config.microseconds(rebuildAfterMicroseconds))
	c.extendResidual(end)
	return c.residual[first-c.residualStart : end-c.residualStart], first
}

func (c *canceller) hold(frame *heardFrame) {
	at := len(c.held)
	for at > 0 && c.held[at-1].Start > frame.Start {
		at--
	}
	c.held = slices.Insert(c.held, at, frame)
}

// extendResidual makes the residual reach a position. It returns where the stream ends, if that
// is known to be sooner.
func (c *canceller) extendResidual(end sdr.SampleCount) sdr.SampleCount {
	have := len(c.residual)
	if missing := int(end-c.residualStart) - have; missing > 0 {
		c.residual = slices.Grow(c.residual, missing)[:have+missing]
		from := c.residualStart + sdr.SampleCount(have)
		if n := c.probe.stream.read(c.residual[have:], from); n < missing {
			c.streamEnd = min(c.streamEnd, from+sdr.SampleCount(n))
		}
	}
	return c.streamEnd
}

// trimResidual keeps what is needed to rebuild the held frames and any that start from a position
// on. It drops the rest once that is most of the residual.
func (c *canceller) trimResidual(start sdr.SampleCount) {
	if len(c.held) > 0 {
		start = min(start, c.held[0].Start)
	}
	start -= c.config.microseconds(rebuildBeforeMicroseconds)
	if stale := int(start - c.residualStart); 2*stale > len(c.residual) {
		c.residual, c.residualStart = c.residual[:copy(c.residual, c.residual[stale:])], start
	}
}
