package dsss

import (
	"fmt"
	"math"

	"github.com/zcradio/zcradio/sdr"
)

// ReceiverConfig describes the stream. The receiver estimates all else from the signal.
type ReceiverConfig struct {
	// SampleRate is from [MinSampleRate] to [MaxSampleRate].
	SampleRate sdr.SampleRate
	// Offset is how far the channel's centre lies above the stream's.
	Offset sdr.Frequency
	// SwapIQ is for a stream that has Q before I.
	SwapIQ bool
	// OnSymbols, if set, sees a PSDU's decision points as they are made, for a constellation
	// display: despread symbols at 1 and 2 Mb/s, equalised chips at 5.5 and 11.
	// It must not keep the slice.
	OnSymbols func(rate Rate, points []complex64)
	// Filter, if set, may be shown a PSDU's first ten bytes, which end with an 802.11 frame's
	// receiver, when they are decoded reliably. If it returns false the frame is neither decoded
	// further nor counted, which saves most of its cost. Other frames are not affected.
	Filter func(head []byte) bool
	// CSI gives each frame its channel's impulse response.
	CSI bool
	// CancelInterference recovers the weaker of two overlapping frames, by rebuilding the stronger
	// and subtracting it. It is for analysis and not for a station: a good frame comes out 8 µs of
	// stream after its end, and one that is bad or may have collided about 1 ms after the overlap.
	// OnSymbols does not see the frames that are recovered.
	CancelInterference bool
}

func (c ReceiverConfig) microseconds(n int) sdr.SampleCount {
	return sdr.SampleCount(float64(c.SampleRate) * float64(n) / 1e6)
}

// radiansPerSample returns the turn, in the stream as it is, of a carrier so far above the
// channel's centre.
func (c ReceiverConfig) radiansPerSample(carrier sdr.Frequency) float64 {
	radians := 2 * math.Pi * float64(c.Offset+carrier) / float64(c.SampleRate)
	if c.SwapIQ {
		return -radians
	}
	return radians
}

func (c ReceiverConfig) validate() error {
	if err := checkSampleRate(c.SampleRate); err != nil {
		return err
	}
	if limit := sdr.Frequency(c.SampleRate-ChipRate) / 2; !(c.Offset >= -limit && c.Offset <= limit) {
		return fmt.Errorf("a channel %v off centre does not fit in %v: the most is %v", c.Offset, c.SampleRate, limit)
	}
	return nil
}
