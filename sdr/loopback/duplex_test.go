package loopback_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// toneSender sends a steady carrier from position 20,000 to 30,000, and keeps all that it hears.
type toneSender struct {
	heard []complex64
	sent  bool
}

func (s *toneSender) Receive(block sdr.Block) []sdr.Burst {
	if s.heard = append(s.heard, block.Samples...); s.sent || block.End() < 19_000 {
		return nil
	}
	s.sent = true
	return []sdr.Burst{{Start: 20_000, Samples: slices.Repeat([]complex64{1}, 10_000)}}
}

func (s *toneSender) QuietUntil() sdr.SampleCount {
	if s.sent {
		return math.MaxInt64
	}
	return 20_000
}

// toneIn returns the level and the frequency of a stretch that holds one tone.
func toneIn(samples []complex64) (level sdr.Decibels, hertz float64) {
	var turn complex128
	for i := range len(samples) - 1 {
		turn += complex128(samples[i+1]) * cmplx.Conj(complex128(samples[i]))
	}
	return sdr.ToDecibels(cmplx.Abs(turn) / float64(len(samples)-1)), cmplx.Phase(turn) / (2 * math.Pi) * 20e6
}

func TestAFullDuplexRadioHearsItselfAndAllHearItsLeak(t *testing.T) {
	network, err := loopback.NewNetwork(loopback.Config{})
	if err != nil {
		t.Fatal(err)
	}
	radio := loopback.Radio{FrontEnd: loopback.FrontEnd{SNR: 200, Level: -50, Float: true}}
	own, other := new(toneSender), &toneSender{sent: true}
	if _, err := network.Add(other, radio); err != nil {
		t.Fatal(err)
	}
	radio.Clock = 10
	port, err := network.Add(own, radio)
	if err != nil {
		t.Fatal(err)
	}
	if port.SetDuplex(loopback.Duplex{Leak: 2}) == nil || port.SetDuplex(loopback.Duplex{Skew: 20, SelfGain: 40, Leak: 0.01}) != nil {
		t.Fatal("a leak above the signal was taken, or a small one refused")
	}
	network.Advance(2 * time.Millisecond)
	for name, c := range map[string]struct {
		samples []complex64
		level   sdr.Decibels
		ppm     float64
	}{
		"own leak":          {own.heard[:19_900], -50, 20},
		"own burst's start": {own.heard[20_020:20_120], -10, 20},
		"another's leak":    {other.heard[31_000:], -90, 30},
		"another's burst":   {other.heard[21_000:29_000], -50, 30},
	} {
		if level, hertz := toneIn(c.samples); math.Abs(float64(level-c.level)) > 0.2 || math.Abs(hertz-2437*c.ppm) > 700 {
			t.Errorf("%s: %.1f dBFS at %.0f Hz, want %v at %.0f", name, level, hertz, c.level, 2437*c.ppm)
		}
	}
}
