// This file maps the receiver's positions to the stream's. Inside the receiver a position is a
// float64, which loses the fractions of a sample as it grows. So it counts from the start of
// an epoch, and the epoch's place in the stream is an integer. Decoding then depends neither
// on the position of the stream's first sample nor on how long the stream has run.

package dsss

import (
	"math"

	"github.com/zcradio/zcradio/internal/dsp"
	"github.com/zcradio/zcradio/sdr"
)

// epochWindows is the length of an epoch in search windows: 10 s. Its positions resolve a
// millionth of a sample, and its input samples fit 32 bits at the highest rate.
const epochWindows = 1 << 18

// timebase places the receiver's position 0 in the stream.
type timebase struct {
	origin       sdr.SampleCount // the stream's position at the last reset
	epoch        int64           // counted from there
	epochSamples sdr.SampleCount
}

func newTimebase(front *frontEnd) timebase {
	return timebase{epochSamples: front.toInput(epochWindows * searchPeriod)}
}

// toStream returns the stream's position for an input sample of the epoch. It is never before the
// origin, and stops at the end of int64.
func (t timebase) toStream(p sdr.SampleCount) sdr.SampleCount {
	return dsp.AddSaturating(t.origin, max(0, sdr.SampleCount(t.epoch)*t.epochSamples+p))
}

// window returns the number of the search's next window, counted from the origin.
func (r *Receiver) window() int64 { return r.time.epoch*epochWindows + r.search.window }

// startAt makes the receiver idle before a window, counted from origin. It returns the
// position of the first sample that the receiver then needs.
func (r *Receiver) startAt(origin sdr.SampleCount, window int64) sdr.SampleCount {
	r.time.origin, r.time.epoch, r.search.window = origin, window/epochWindows, window%epochWindows
	var first sdr.SampleCount
	if window > 0 {
		first = r.front.toInput(r.search.start() - margin)
	}
	r.restart(first)
	return r.time.toStream(first)
}

// advanceEpoch moves an idle receiver to the epoch of its next window. The epoch follows from
// the window alone, so receivers that started at different places compute the same bits.
func (r *Receiver) advanceEpoch() {
	epochs := r.search.window / epochWindows
	r.time.epoch, r.search.window = r.time.epoch+epochs, r.search.window%epochWindows
	r.front.history.renumber(sdr.SampleCount(epochs) * r.time.epochSamples)
	r.front.excisor.forget()
	r.lastHeader = position(math.Inf(-1))
}
