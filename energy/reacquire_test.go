package energy_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

func amplify(samples []complex64, gain sdr.Decibels) {
	factor := float32(gain.Amplitude())
	for i, x := range samples {
		samples[i] = complex(real(x)*factor, imag(x)*factor)
	}
}

func shifted(slots []energy.Slot, by sdr.SampleCount) []energy.Slot {
	for i := range slots {
		slots[i].Start, slots[i].End = slots[i].Start+by, slots[i].End+by
	}
	return slots
}

// Wherever in an exchange a stream starts, the count is right from the next but one.
func TestStreamThatStartsBusy(t *testing.T) {
	for _, frontEnd := range []loopback.FrontEnd{{SNR: 4}, {SNR: 6, Bandwidth: 12e6}, {SNR: 12}, {SNR: 40}, {SNR: 200}} {
		s := newScene(sdr.NativeRate, 9, frontEnd)
		s.wait(µs)
		for range 5 {
			s.exchange(300, true, 0, 0)
		}
		samples := s.record()
		for cut := s.slots[0].Start; cut < s.slots[1].Start; cut += sdr.SampleCount(3700 / scaled(100)) {
			if faults := s.compare(t, shifted(observeNative(samples[cut:]), cut), s.slots[2].Start-200, 9*µs); faults > 0 {
				t.Errorf("%v dB, from sample %d: %d faults", frontEnd.SNR, cut, faults)
			}
		}
	}
}

func TestFirstFrameIsReportedAfterTheFact(t *testing.T) {
	for _, snr := range []sdr.Decibels{6, 20, 200} {
		s := newScene(sdr.NativeRate, 10, loopback.FrontEnd{SNR: snr})
		s.wait(µs)
		s.exchange(2000, true, 0, 0)
		const cut = 1000
		slots := observeNative(s.record()[cut:])
		got := transmissions(slots)
		if len(got) != 1 || got[0].Kind != energy.SlotAcked || got[0].Start != 0 || math.Abs(float64(got[0].End+cut-s.slots[0].End)) > 100 {
			t.Errorf("%v dB: got %v", snr, slots)
		}
	}
}

// A station that joins during a frame must not take it for a round of idle slots.
func TestJoinerDoesNotCountAFrameAsIdle(t *testing.T) {
	s := newScene(sdr.NativeRate, 11, loopback.FrontEnd{SNR: 15})
	s.wait(µs)
	s.exchange(2346, true, 0, 0)
	samples := s.record()
	for cut := 100; cut < 30000; cut += 997 {
		slots := observeNative(samples[cut:])
		if slots[0].Kind != energy.SlotAcked {
			t.Errorf("from sample %d: %v", cut, slots)
		}
	}
}

// A few flips of the last bit can fold like the Barker code, or stop like the end of a frame.
func TestNoiseUnderAQuantiserStepIsIdleAtOnce(t *testing.T) {
	for _, rate := range []sdr.SampleRate{11e6, 20e6, 40e6} {
		block := make([]complex64, rate.Samples(200*µs))
		for level := sdr.Decibels(-62); level <= -50; level++ {
			for seed := range uint64(scaled(100)) {
				must(must(loopback.NewWire(rate, seed, loopback.FrontEnd{Level: level})).Read(block))
				edges := must(energy.NewDetector(energy.DetectorConfig{SampleRate: rate})).Detect(block)
				if len(edges) != 1 || edges[0].State != energy.Idle {
					t.Errorf("%v, %v dBFS, seed %d: want one idle edge, got %v", rate, level, seed, edges)
				}
			}
		}
	}
}

// The Barker code still shows in a frame that only flips the last bit.
func TestFirstFrameUnderAQuantiserStepIsNotIdle(t *testing.T) {
	for _, level := range []sdr.Decibels{-46, -44, -42} {
		s := newScene(sdr.NativeRate, 23, loopback.FrontEnd{SNR: 10, Level: level})
		s.wait(µs)
		s.frame(dsss.Mode{Rate: dsss.Rate1}, 100, 0)
		detector := must(energy.NewDetector(energy.DetectorConfig{SampleRate: sdr.NativeRate}))
		for _, edge := range detector.Detect(s.record()[100 : s.now-100]) {
			if edge.State == energy.Idle {
				t.Errorf("%v dBFS: %v within the frame", level, edge)
			}
		}
	}
}

func TestChannelThatIsAlmostAlwaysBusy(t *testing.T) {
	for _, snr := range []sdr.Decibels{4, 30} {
		s := newScene(sdr.NativeRate, 12, loopback.FrontEnd{SNR: snr})
		s.wait(µs)
		for range scaled(40) + 3 { // 0.4% idle, for longer than any frame
			start := s.now
			s.frame(dsss.Mode{Rate: dsss.Rate2}, 1800, 0)
			s.slots = append(s.slots, energy.Slot{Kind: energy.SlotUnacked, Start: start, End: s.now, Count: 1})
			s.wait(30 * µs)
		}
		if faults := s.compare(t, shifted(observeNative(s.record()[100:]), 100), s.slots[1].Start-200, 9*µs); faults > 0 {
			t.Errorf("%v dB: %d faults", snr, faults)
		}
	}
}

// Below 0 dB the count may slip, but the floor must not creep up into the frames.
func TestWeakFramesDoNotRaiseTheFloor(t *testing.T) {
	s := newScene(sdr.NativeRate, 22, loopback.FrontEnd{SNR: -1, Level: -30})
	s.wait(time.Millisecond)
	for range 6 {
		s.frame(dsss.Mode{Rate: dsss.Rate1}, 1024, 0)
		s.wait(100 * µs)
	}
	var busy sdr.SampleCount
	for _, slot := range transmissions(observeNative(s.record())) {
		busy += slot.End - slot.Start
	}
	if share := float64(busy) / float64(s.now); share < 0.95 {
		t.Errorf("only %.2f of the time is busy", share)
	}
}

func TestLongestFrameIsOneSlot(t *testing.T) {
	s := newScene(sdr.NativeRate, 13, loopback.FrontEnd{SNR: 10})
	s.wait(100 * µs)
	for range 3 {
		s.frame(dsss.Mode{Rate: dsss.Rate1}, dsss.MaxPSDUBytes, 0)
		s.wait(30 * µs)
	}
	if slots := observeNative(s.record()); len(slots) != 4 || len(transmissions(slots)) != 3 {
		t.Errorf("got %v", slots)
	}
}

func TestDigitalSilence(t *testing.T) {
	for name, silent := range map[string][2]time.Duration{
		"at the start":  {0, time.Millisecond},
		"in the middle": {time.Millisecond, 2 * time.Millisecond},
		"briefly":       {2 * time.Millisecond, 2*time.Millisecond + 3*µs},
		"up to a frame": {time.Millisecond, 2990 * µs},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(sdr.NativeRate, 14, loopback.FrontEnd{SNR: 10})
			s.wait(3 * time.Millisecond)
			s.traffic(10, 0, 0)
			samples := s.record()
			clear(samples[s.rate.Samples(silent[0]):s.rate.Samples(silent[1])])
			slots := slices.DeleteFunc(observeNative(samples), func(s energy.Slot) bool { return s.Kind == energy.SlotVoid })
			from := sdr.SampleCount(0)
			if name == "up to a frame" { // the noise and the frame seem to begin together
				from = s.slots[1].Start - 200
			}
			if faults := s.compare(t, slots, from, 3*µs); faults > 0 {
				t.Errorf("%d faults in %v", faults, slots)
			}
		})
	}
}

func TestFollowsAChangeOfGain(t *testing.T) {
	for _, c := range []struct {
		step    sdr.Decibels
		settles time.Duration
	}{
		{-30, 2 * time.Millisecond}, {-6, 2 * time.Millisecond}, {-2, 2 * time.Millisecond}, {0.5, 0},
		{1.5, 80 * time.Millisecond}, {2, 80 * time.Millisecond}, {2.5, 80 * time.Millisecond}, {3, 80 * time.Millisecond},
		{16, 80 * time.Millisecond},
	} {
		s := newScene(sdr.NativeRate, 15, loopback.FrontEnd{SNR: 10, Float: true})
		s.wait(100 * µs)
		s.traffic(20, 0, 0)
		change := s.now - 4000
		for s.now < change+s.rate.Samples(c.settles+10*time.Millisecond) {
			s.traffic(1, 0, 0)
		}
		samples := s.record()
		amplify(samples[change:], c.step)
		_, slots := observe(energy.DetectorConfig{SampleRate: s.rate, Bits: 24}, samples)
		if faults := s.compare(t, slots, change+s.rate.Samples(c.settles), 4*µs); faults > 0 {
			t.Errorf("a step of %v dB: %d faults", c.step, faults)
		}
	}
}

func TestChangeOfGainOnNoiseIsNoFrame(t *testing.T) {
	for _, step := range []sdr.Decibels{-20, -4, 4, 20} {
		s := newScene(sdr.NativeRate, 16, loopback.FrontEnd{SNR: 10, Float: true})
		s.wait(50 * time.Millisecond)
		samples := s.record()
		amplify(samples[s.rate.Samples(5*time.Millisecond):], step)
		if _, slots := observe(energy.DetectorConfig{SampleRate: s.rate, Bits: 24}, samples); len(transmissions(slots)) > 0 {
			t.Errorf("a step of %v dB gave %v", step, slots)
		}
	}
}

func TestImpulsesAndNaNDoNoHarm(t *testing.T) {
	s := newScene(sdr.NativeRate, 17, loopback.FrontEnd{SNR: 6})
	s.wait(2 * time.Millisecond)
	s.traffic(10, 0, 0)
	clean := s.record()
	for _, bad := range []float32{float32(math.NaN()), float32(math.Inf(-1)), 3e38, 1} {
		for _, first := range []int{3, 1000} {
			samples := slices.Clone(clean)
			for i := first; i < 38000; i += 5000 {
				samples[i] = complex(bad, 0)
			}
			if faults := s.compare(t, observeNative(samples), 0, 5*µs); faults > 0 {
				t.Errorf("%v from sample %d on: %d faults", bad, first, faults)
			}
		}
	}
}

// Whatever came before, edges stay in order, and clean traffic is counted again.
func TestRecoversFromAnything(t *testing.T) {
	s := newScene(sdr.NativeRate, 18, loopback.FrontEnd{SNR: 12})
	s.wait(100 * µs)
	s.traffic(12, 0, 0)
	clean := s.record()
	rapid.Check(t, func(t *rapid.T) {
		detector := must(energy.NewDetector(energy.DetectorConfig{SampleRate: s.rate, LongestBusy: time.Millisecond}))
		var edges []energy.Edge
		for range rapid.IntRange(1, 12).Draw(t, "events") {
			n := rapid.IntRange(0, 6000).Draw(t, "samples")
			switch rapid.IntRange(0, 5).Draw(t, "event") {
			case 0:
				edges = append(edges, detector.Sending(sdr.SampleCount(n))...)
			case 1:
				edges = append(edges, detector.Deaf(sdr.SampleCount(n))...)
			case 2:
				edges = append(edges, detector.Lost()...)
			default:
				piece := slices.Clone(clean[rapid.IntRange(0, 20000).Draw(t, "from"):][:n])
				amplify(piece, rapid.SampledFrom([]sdr.Decibels{0, 3, -3, 20, -20, 400, -1000, sdr.Decibels(math.NaN())}).Draw(t, "gain"))
				edges = append(edges, detector.Detect(piece)...)
			}
		}
		start := detector.Position()
		edges = append(edges, detector.Detect(clean)...)
		for i, edge := range edges[1:] {
			before := edges[i]
			if edge.State == before.State || edge.Seen < before.Seen || edge.Position > edge.Seen ||
				edge.Position < before.Position && before.State != energy.Unknown {
				t.Fatalf("%+v follows %+v", edge, before)
			}
		}
		for i, burst := range s.bursts[len(s.bursts)-5:] {
			if got := edges[max(len(edges)-10+2*i, 0)]; got.State != energy.Busy || math.Abs(float64(got.Position-start-burst[0])) > 60 {
				t.Fatalf("burst at %d gave %+v", start+burst[0], got)
			}
		}
	})
}
