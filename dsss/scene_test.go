package dsss_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

const sifs = 10 * time.Microsecond

// scene lays waveforms on a simulated wire, one after another or over each other.
type scene struct {
	t      testing.TB
	random *rand.Rand
	rate   sdr.SampleRate
	wire   *loopback.Wire
	// now is where the next waveform starts, and end is the end of them all.
	now, end sdr.SampleCount
	// psdus are those of the frames that should decode.
	psdus [][]byte
}

func newScene(t testing.TB, seed uint64, rate sdr.SampleRate, frontEnd loopback.FrontEnd) *scene {
	t.Helper()
	wire, err := loopback.NewWire(rate, seed, frontEnd)
	if err != nil {
		t.Fatal(err)
	}
	s := &scene{t: t, random: seeded(seed), rate: rate, wire: wire}
	s.wait(s.upTo(64 * time.Microsecond))
	return s
}

// noiseAndDC is a front end with no other impairment.
func noiseAndDC(snr sdr.Decibels) loopback.FrontEnd {
	return loopback.FrontEnd{SNR: snr, DC: 0.04 - 0.03i}
}

func (s *scene) upTo(d time.Duration) time.Duration { return time.Duration(s.random.Int64N(int64(d))) }

func (s *scene) wait(d time.Duration) { s.now += s.rate.Samples(d) }

// worst gives a signal 50 ppm and 120 kHz with unrelated signs, and a fraction of a chip's delay.
func (s *scene) worst(signal loopback.Signal) loopback.Signal {
	signal.Clock = sdr.PPM(100*s.random.IntN(2) - 50)
	signal.Carrier = sdr.Frequency(240e3*s.random.IntN(2) - 120e3)
	signal.Delay = s.upTo(200 * time.Nanosecond)
	return signal
}

func (s *scene) send(waveform []complex64, signal loopback.Signal) {
	s.t.Helper()
	if err := s.wire.Send(s.now, waveform, signal); err != nil {
		s.t.Fatal(err)
	}
	s.now += sdr.SampleCount(math.Round(float64(len(waveform)) / (1 + signal.Clock.Fraction())))
	s.end = max(s.end, s.now)
}

// frame sends a frame that should decode.
func (s *scene) frame(mode dsss.Mode, bytes int, signal loopback.Signal) {
	s.psdus = append(s.psdus, randomPSDU(s.random, bytes))
	s.send(modulate(s.t, s.rate, mode, s.psdus[len(s.psdus)-1]), signal)
}

// other returns the waveform of a frame that need not decode.
func (s *scene) other(mode dsss.Mode, bytes int) []complex64 {
	return modulate(s.t, s.rate, mode, randomPSDU(s.random, bytes))
}

func (s *scene) anyMode() dsss.Mode { return dsss.Modes()[s.random.IntN(len(dsss.Modes()))] }

var chipShaper = resample.New(resample.RootRaisedCosine(0.5, 5), 0.55, 20)

// shape returns the waveform of any chips at 20 Msps.
func shape(chips []complex64) []complex64 {
	padded := append(append(make([]complex64, 20), chips...), make([]complex64, 30)...)
	waveform := make([]complex64, len(chips)*20/11+16)
	chipShaper.Run(waveform, padded, 16, 0.55)
	return waveform
}

// samples returns what is left of the scene, up to a little after its last waveform.
func (s *scene) samples() []complex64 {
	s.t.Helper()
	s.end = max(s.end, s.now) + s.rate.Samples(sifs/2)
	samples := make([]complex64, s.end-s.wire.Position())
	if _, err := s.wire.Read(samples); err != nil {
		s.t.Fatal(err)
	}
	s.now = s.end
	return samples
}

// mustDecode receives the scene, and fails unless every frame that should decode does.
func (s *scene) mustDecode() ([]dsss.Frame, dsss.Stats) {
	s.t.Helper()
	frames, stats := receiveAll(s.t, dsss.ReceiverConfig{SampleRate: s.rate}, s.samples())
	if good := countGood(frames, s.psdus); good < len(s.psdus) {
		s.t.Fatalf("%d of %d frames decoded, among %s", good, len(s.psdus), describe(frames))
	}
	return frames, stats
}

// tries is how often to repeat a random trial.
func tries(n int) uint64 {
	if testing.Short() {
		return uint64(max(1, n/20))
	}
	return uint64(n)
}
