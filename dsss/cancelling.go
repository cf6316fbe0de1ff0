// This file joins a Receiver to its canceller.

package dsss

import "github.com/zcradio/zcradio/sdr"

// cancellation is what a Receiver keeps for [ReceiverConfig.CancelInterference].
type cancellation struct {
	store sampleStore
	probe overlapProbe
	// canceller is nil without that option, and in the receivers that share a recording.
	canceller *canceller
	// clues has an entry for each of the receiver's own frames. They tell of overlaps only if
	// tracesBlocks is set.
	clues        []clues
	tracesBlocks bool
}

func (c *cancellation) configure(config ReceiverConfig) {
	if config.CancelInterference {
		c.probe = overlapProbe{config: config, stream: &c.store}
		c.canceller, c.tracesBlocks = newCanceller(&c.probe), true
	}
}

// frameInProgress returns the Start of the frame whose PSDU is coming in.
func (r *Receiver) frameInProgress() (start sdr.SampleCount, receiving bool) {
	return r.time.toStream(r.front.toInput(r.current.start)), r.receiving
}

// settled returns a position before which no frame that has yet to come out starts, when the
// receiver has taken the stream up to end.
func (r *Receiver) settled(end sdr.SampleCount) sdr.SampleCount {
	settled := end - r.config.microseconds(settledMicroseconds)
	if start, receiving := r.frameInProgress(); receiving {
		return min(settled, start)
	}
	return settled
}

// cancel passes the latest samples and their frames through the canceller. Without one it only
// completes their clues, if the option is set.
func (r *Receiver) cancel(samples input) []Frame {
	if !r.config.CancelInterference {
		return r.frames
	}
	r.store.attach(samples)
	frames, end := r.frames, r.store.end()
	oldest := end - r.config.microseconds(settledMicroseconds)
	if c := r.canceller; c != nil {
		r.handOver()
		c.available, c.settled = end, max(c.settled, r.settled(r.time.origin+end)-r.time.origin)
		c.advance()
		if frames = c.take(); r.store.recording == nil {
			oldest = c.oldest()
		}
	}
	for i := range r.frames {
		r.probe.examine(&r.frames[i], &r.clues[i])
	}
	// A long frame is scanned while its samples are still in the CPU's cache.
	if start, receiving := r.frameInProgress(); receiving {
		frame := r.current.frame
		frame.Start = start - r.time.origin
		r.probe.findStep(&frame, end)
	}
	r.store.release(oldest)
	return frames
}

func (r *Receiver) handOver() {
	for i, frame := range r.frames {
		r.canceller.add(report{frame, r.clues[i]})
	}
	r.frames = r.frames[:0]
}

// restartCanceller finishes the frames that the canceller holds, which then come out with the
// next ones. The stream goes on at a position, which is not before its origin.
func (r *Receiver) restartCanceller(origin, next sdr.SampleCount) {
	if c := r.canceller; c != nil {
		r.handOver()
		c.finish()
		c.origin = origin
		r.store.reset(next - origin)
	}
}
