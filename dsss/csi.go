// This file reports the channel estimate as channel state information (CSI).

package dsss

import (
	"math"
	"math/cmplx"
	"time"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// ImpulseResponse is the response to one chip, estimated over a frame's preamble. Beside the
// echoes it includes the sender's pulse, the filters of both radios, and this receiver's
// interpolation filter. Taps that hold only noise are shrunk toward zero.
type ImpulseResponse struct {
	// Taps span about 1.5 µs before the strongest path to 2.5 after it. They are in units of full
	// scale: their energy, over the number of taps in a chip, is the frame's Level. The carrier's
	// phase is unknown, so the strongest tap is made real and positive.
	Taps []complex64
	// TapRate is the number of taps in a second: two a chip.
	TapRate sdr.SampleRate
	// FirstDelay is the first tap's delay after the strongest tap, and so negative.
	FirstDelay time.Duration
}

// impulseResponse scales the estimate to a frame's level. mirror undoes swapped I and Q.
func (c *channelEstimate) impulseResponse(level sdr.Decibels, mirror bool) *ImpulseResponse {
	const tapRate = oversampling * ChipRate
	taps := make([]complex64, len(c.buffer))
	strongest := response{taps: c.buffer[:]}.peak()
	gain := cmplx.Rect(math.Sqrt(oversampling*level.Power()), -cmplx.Phase(complex128(c.buffer[strongest])))
	for i, tap := range c.buffer {
		if taps[i] = kernel.Mul(tap, complex64(gain)); mirror {
			taps[i] = kernel.Conj(taps[i])
		}
	}
	return &ImpulseResponse{Taps: taps, TapRate: tapRate, FirstDelay: -sdr.SampleRate(tapRate).Duration(sdr.SampleCount(strongest))}
}
