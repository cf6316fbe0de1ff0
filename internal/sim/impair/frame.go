// This file has the impairments that are timed by the test frame of a single link: a burst of
// interference that is aimed at it, and a second frame that overlaps it.

package impair

import (
	"math/rand/v2"
	"time"

	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// longPLCP is the time of the long preamble and its header. After it any frame is in its PSDU.
const longPLCP = 192 * time.Microsecond

// Overlaps reports whether a second frame overlaps each test frame.
func (s Settings) Overlaps() bool { return s.OverlapGain != Off }

func (s Settings) aims() bool {
	return (s.InterfererAt == AtPreamble || s.InterfererAt == AtPSDU) && s.Interferer != NoInterferer && s.Interferer != Oven
}

// Lead returns the longest time by which an aimed burst starts before its frame. The short bursts
// still cover the whole preamble, and an 802.11b frame may be past its own header.
func (s Settings) Lead() time.Duration {
	if !s.aims() || s.InterfererAt != AtPreamble {
		return 0
	}
	return map[string]time.Duration{Bluetooth: 170, OFDM: 100, DSSS: 400}[s.Interferer] * time.Microsecond
}

// Aim sends the burst, if any, that is aimed at a frame with the given positions. It returns where
// both are over.
func (s Settings) Aim(wire *loopback.Wire, random *rand.Rand, start, psdu, end sdr.SampleCount) (sdr.SampleCount, error) {
	if !s.aims() {
		return end, nil
	}
	const leastLead = 10 * time.Microsecond
	from, to := psdu, (psdu+end)/2
	if rate := wire.SampleRate(); s.InterfererAt == AtPreamble {
		from, to = start-rate.Samples(s.Lead()), start-rate.Samples(leastLead)
	}
	over, err := wire.InterfereAt(from+sdr.SampleCount(random.Int64N(int64(to-from+1))), s.interference())
	return max(over, end), err
}
