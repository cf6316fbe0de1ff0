// This file bounds the work that false evidence of overlaps can cause, with a leaky bucket. Tones,
// Bluetooth and fast fading all look like a second frame, and would triple the cost of a stream
// that is already the slowest.

package dsss

import "github.com/zcradio/zcradio/sdr"

const (
	// Cancellation may go on for fruitlessMicroseconds of stream without a good frame to show for
	// it, and from then on for one part in fruitlessShare of the stream.
	fruitlessMicroseconds = 30_000
	fruitlessShare        = 10
)

// cancellingBudget counts the stream that was decoded again since a frame was last recovered.
type cancellingBudget struct {
	spent sdr.SampleCount
	// leakedUntil is the position up to which the bucket has leaked.
	leakedUntil sdr.SampleCount
}

// allows reports whether there is room to look under a frame that starts at a position.
func (b *cancellingBudget) allows(start sdr.SampleCount, config *ReceiverConfig) bool {
	if start > b.leakedUntil {
		b.spent, b.leakedUntil = max(0, b.spent-(start-b.leakedUntil)/fruitlessShare), start
	}
	return b.spent < config.microseconds(fruitlessMicroseconds)
}
