package hackrf

import (
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// driftAllowance is how far each transfer may move the estimate of the origin later.
// It is far above the drift of any crystal and far below the jitter of USB.
const driftAllowance = 20 * time.Microsecond

// sampleClock relates positions in the stream to the host's clock, with a minimum-delay
// filter on the arrival times of transfers.
type sampleClock struct {
	rate   sdr.SampleRate
	origin time.Duration // when position 0 was at the antenna
}

func (c sampleClock) position(at time.Duration) sdr.SampleCount { return c.rate.Samples(at - c.origin) }

func (c sampleClock) time(position sdr.SampleCount) time.Duration {
	return c.origin + c.rate.Duration(position)
}

// observe notes that the samples before end had arrived by the given time, and that up to
// mostLost of the stream went missing since the last call. Transfers come late but never early,
// so the least delay gives the origin. It returns how far the origin moved later, leaving out drift.
func (c *sampleClock) observe(end sdr.SampleCount, arrival, mostLost time.Duration) (slip time.Duration) {
	moved := min(arrival-c.rate.Duration(end)-c.origin, mostLost+driftAllowance)
	c.origin += moved
	return min(moved, mostLost)
}
