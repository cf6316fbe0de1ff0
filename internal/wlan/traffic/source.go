// Open-loop sources: constant bit rate and Poisson.

package traffic

import (
	"math/rand/v2"
	"time"
)

// A G.711 call sends 30 ms of speech in each packet, in both directions, with no
// silence suppression.
const (
	VoiceInterval = 30 * time.Millisecond
	// VoiceBytes is the MPDU around 240 bytes of speech.
	VoiceBytes = 240 + rtpBytes + udpBytes + ipBytes + macBytes
)

// source sends packets of one size, and does not react to their loss.
type source struct {
	outlet
	bytes int
	next  time.Duration
	gap   func() time.Duration
}

func (s *source) due() time.Duration { return s.next }

func (s *source) wake(now time.Duration) {
	s.send(now, s.bytes, segment{})
	s.next = now + s.gap()
}

// newPeriodic starts at a random phase, so that sources that start together do not
// send together.
func newPeriodic(out outlet, bytes int, start, period time.Duration, random *rand.Rand) *source {
	phase := time.Duration(random.Int64N(int64(period)))
	return &source{out, bytes, start + phase, func() time.Duration { return period }}
}

func newPoisson(out outlet, bytes int, start, mean time.Duration, random *rand.Rand) *source {
	gap := func() time.Duration { return exponential(random, mean) }
	return &source{out, bytes, start + gap(), gap}
}

func exponential(random *rand.Rand, mean time.Duration) time.Duration {
	return time.Duration(random.ExpFloat64() * float64(mean))
}
