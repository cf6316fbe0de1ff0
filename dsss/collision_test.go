package dsss_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

var cancelling = dsss.ReceiverConfig{SampleRate: sdr.NativeRate, CancelInterference: true}

// usualBytes is 1024 at the CCK rates and 200 below.
func usualBytes(mode dsss.Mode) int {
	if mode.Rate >= dsss.Rate5p5 {
		return 1024
	}
	return 200
}

// sender is one side of a collision.
type sender struct {
	mode   dsss.Mode
	bytes  int
	signal loopback.Signal
}

func (s sender) airtime() time.Duration { return s.mode.Airtime(s.bytes) }

// anySender has a carrier and a clock of its own, within the standard's limits.
func (s *scene) anySender(mode dsss.Mode, gain sdr.Decibels) sender {
	return sender{mode, usualBytes(mode), loopback.Signal{
		Gain: gain, Delay: s.upTo(200 * time.Nanosecond),
		Clock: sdr.PPM(100*s.random.Float64() - 50), Carrier: sdr.Frequency(240e3*s.random.Float64() - 120e3),
	}}
}

// collide sends a frame and another that starts so much later, or earlier if that is negative.
// Their PSDUs are noted in the order of the arguments.
func (s *scene) collide(a, b sender, later time.Duration) {
	start := s.now + s.rate.Samples(max(0, -later))
	s.now = start
	s.frame(a.mode, a.bytes, a.signal)
	s.now = start + s.rate.Samples(later)
	s.frame(b.mode, b.bytes, b.signal)
	s.now = s.end
}

// anyOverlap returns how much later b starts than a, evenly over all that makes them overlap.
func (s *scene) anyOverlap(a, b sender) time.Duration {
	return s.upTo(a.airtime()+b.airtime()) - b.airtime()
}

// collisionFrontEnd leaves room for a frame 10 dB above one of 15 dB.
var collisionFrontEnd = loopback.FrontEnd{SNR: 15, Level: -24, DC: 0.02 - 0.01i}

func TestSharedCollisionsGiveBothFrames(t *testing.T) {
	want := readPSDUs(t, "moving/collision_11m.hex")
	frames, stats := receiveAll(t, cancelling, readSamples(t, "moving/collision_11m_20Msps.cs8"))
	if len(want) != 16 || !slices.EqualFunc(frames, want, func(f dsss.Frame, psdu []byte) bool { return f.FCSOK && bytes.Equal(f.PSDU, psdu) }) {
		t.Fatalf("got %s", describe(frames))
	}
	if stats != (dsss.Stats{Preambles: 16, Frames: 16, GoodFrames: 16, Recovered: 8}) {
		t.Errorf("the totals are %+v", stats)
	}
}
