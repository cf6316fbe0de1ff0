// This file joins a Receiver to its canceller.

package dsss

import "github.com/zcradio/zcradio/sdr"

// cancellation is what a Receiver keeps for [ReceiverConfig.CancelInterference].
type cancellation struct {
	// canceller is nil without that option. It reads from store.
	canceller *canceller
	store     sampleStore
	// clues has an entry for each of the receiver's own frames. They tell of overlaps only if
	// tracesBlocks is set.
	clues        []clues
	tracesBlocks bool
}

func (c *cancellation) configure(config ReceiverConfig) {
	if config.CancelInterference {
		c.canceller, c.tracesBlocks = newCanceller(config, &c.store), true
	}
}

// frameInProgress returns the Start of the frame whose PSDU is coming in.
func (r *Receiver) frameInProgress() (start sdr.SampleCount, receiving bool) {
	return r.time.toStream(r.current.frame.Start), r.receiving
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

// cancel passes the latest samples and their frames through the canceller, if there is one.
func (r *Receiver) cancel(samples []complex64) []Frame {
	c := r.canceller
	if c == nil {
		return r.frames
	}
	r.store.attach(samples)
	r.handOver()
	c.available = r.store.end()
	c.settled = max(c.settled, r.settled(c.origin+c.available)-c.origin)
	c.advance()
	r.store.release(c.oldest())
	return c.take()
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
