package energy_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

func TestReportsBusyWithin15Microseconds(t *testing.T) {
	for _, rate := range []sdr.SampleRate{11e6, 12.345e6, 20e6, 22e6, 23e6, 44e6, 61.44e6, 100e6} {
		t.Run(rate.String(), func(t *testing.T) {
			s := newScene(rate, 1, loopback.FrontEnd{SNR: 3, DC: 0.1 - 0.2i})
			s.wait(200 * µs)
			s.traffic(scaled(100), 0, 0)
			edges, slots := observe(energy.DetectorConfig{SampleRate: rate}, s.record())
			for _, burst := range s.bursts {
				if !s.seenInTime(edges, burst[0]) {
					t.Errorf("no busy edge within 15 µs of sample %d", burst[0])
				}
			}
			if faults := s.compare(t, slots, 0, 9*µs); faults > 1 {
				t.Errorf("%d faults", faults)
			}
		})
	}
}

// Nearly all the faults are at the ends of CCK frames, which have only their energy to show.
func TestCountsFramesAt0dB(t *testing.T) {
	for _, c := range []struct {
		rate       sdr.SampleRate
		data       dsss.Rate
		exchanges  int
		mostFaults float64
	}{{20e6, dsss.Rate1, 2000, 0.007}, {20e6, dsss.Rate11, 1000, 0.015}, {11e6, dsss.Rate1, 300, 0.015}, {44e6, dsss.Rate1, 100, 0.02}} {
		s := newScene(c.rate, 28, loopback.FrontEnd{SNR: 0, DC: 0.1})
		s.dataRate = c.data
		s.wait(time.Millisecond)
		detector, counter := must(energy.NewDetector(energy.DetectorConfig{SampleRate: c.rate})), must(energy.NewCounter(c.rate, energy.StandardTiming()))
		var slots []energy.Slot
		missed := 0
		for range scaled(c.exchanges) {
			s.wait(time.Duration(s.random.IntN(4))*20*µs + µs) // The next ramp must not have been read.
			before := len(s.bursts)
			s.exchange(20, s.random.IntN(5) > 0, 0, 0)
			edges := detector.Detect(s.record())
			slots = append(slots, counter.Count(edges, detector.Position())...)
			for _, burst := range s.bursts[before:] {
				if !s.seenInTime(edges, burst[0]) {
					missed++
				}
			}
		}
		if faults := s.compare(t, slots, 0, 9*µs); float64(faults) > max(c.mostFaults*float64(len(s.slots)), 1) || missed > max(len(s.bursts)/1000, 1) {
			t.Errorf("%v at %v: %d faults in %d exchanges, and %d bursts missed", c.data, c.rate, faults, len(s.slots), missed)
		}
	}
}

func TestCountsSlotsThroughEveryImpairment(t *testing.T) {
	type frontEnd = loopback.FrontEnd
	for name, c := range map[string]struct {
		frontEnd  frontEnd
		spread    time.Duration
		data, ack sdr.Decibels
		tolerance time.Duration
	}{
		"10 dB":               {frontEnd: frontEnd{SNR: 10}, tolerance: 2 * µs},
		"20 dB":               {frontEnd: frontEnd{SNR: 20}, tolerance: µs / 2},
		"45 dB":               {frontEnd: frontEnd{SNR: 45}, tolerance: µs / 2},
		"no noise":            {frontEnd: frontEnd{SNR: 200, DC: 0.1}, tolerance: µs / 2},
		"ACK 30 dB down":      {frontEnd: frontEnd{SNR: 5, Level: -36}, data: 30, tolerance: 5 * µs},
		"ACK 30 dB up":        {frontEnd: frontEnd{SNR: 5, Level: -36}, ack: 30, tolerance: 5 * µs},
		"clipped":             {frontEnd: frontEnd{SNR: 35, Level: 10}, tolerance: µs},
		"multipath at 45 dB":  {frontEnd: frontEnd{SNR: 45}, spread: 200 * time.Nanosecond, tolerance: 3 * µs / 2},
		"multipath at 4 dB":   {frontEnd: frontEnd{SNR: 4}, spread: 100 * time.Nanosecond, tolerance: 9 * µs},
		"filtered to 10 MHz":  {frontEnd: frontEnd{SNR: 4, Bandwidth: 10e6}, tolerance: 9 * µs},
		"filtered to 15 MHz":  {frontEnd: frontEnd{SNR: 3, Bandwidth: 15e6}, tolerance: 9 * µs},
		"drifting DC":         {frontEnd: frontEnd{SNR: 4, DC: 0.25i, DCDrift: 0.25}, tolerance: 9 * µs},
		"noise below a step":  {frontEnd: frontEnd{SNR: 20, Level: -35}, tolerance: µs},
		"a toggling last bit": {frontEnd: frontEnd{SNR: 30, Level: -33, DC: (0.5 + 0.5i) / 128}, tolerance: µs},
		"a tone 10 dB down":   {frontEnd: frontEnd{SNR: 10, Tone: loopback.Tone{Frequency: 3e6, Gain: -10}}, tolerance: 3 * µs},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(sdr.NativeRate, 2, c.frontEnd)
			s.signal.DelaySpread = c.spread
			s.wait(100 * µs)
			s.traffic(scaled(150), c.data, c.ack)
			if faults := s.compare(t, observeNative(s.record()), 0, c.tolerance); faults > 0 {
				t.Errorf("%d faults", faults)
			}
		})
	}
}

func TestFindsAChannelOffCentre(t *testing.T) {
	s := newScene(80e6, 3, loopback.FrontEnd{SNR: 4, Offset: -20e6, DC: 0.2})
	s.wait(100 * µs)
	s.traffic(scaled(30), 0, 0)
	_, slots := observe(energy.DetectorConfig{SampleRate: 80e6, Offset: -20e6}, s.record())
	if faults := s.compare(t, slots, 0, 9*µs); faults > 0 {
		t.Errorf("%d faults", faults)
	}
}

func TestNoiseIsNotBusy(t *testing.T) {
	for name, c := range map[string]struct {
		frontEnd  loopback.FrontEnd
		miniSlots int
	}{
		"white":        {loopback.FrontEnd{DC: 0.2, DCDrift: 0.1}, 3_000_000},
		"coloured":     {loopback.FrontEnd{Bandwidth: 10e6}, 200_000},
		"rare flips":   {loopback.FrontEnd{Level: -57}, 200_000},
		"common flips": {loopback.FrontEnd{Level: -53}, 200_000},
	} {
		t.Run(name, func(t *testing.T) {
			wire := must(loopback.NewWire(sdr.NativeRate, 4, c.frontEnd))
			detector := must(energy.NewDetector(energy.DetectorConfig{SampleRate: sdr.NativeRate}))
			block := make([]complex64, 5*400)
			var edges []energy.Edge
			for range scaled(scaled(c.miniSlots)) / 5 {
				must(wire.Read(block))
				edges = append(edges, detector.Detect(block)...)
			}
			if len(edges) != 1 || edges[0].State != energy.Idle {
				t.Errorf("want one idle edge, got %v", edges)
			}
		})
	}
}

func TestMeasuresTheFloor(t *testing.T) {
	for _, rate := range []sdr.SampleRate{11e6, 20e6, 100e6} {
		s := newScene(rate, 5, loopback.FrontEnd{SNR: 20, Level: -10, DC: 0.2})
		s.wait(100 * µs)
		s.traffic(scaled(40)+10, 0, 0)
		detector := must(energy.NewDetector(energy.DetectorConfig{SampleRate: rate}))
		detector.Detect(s.record())
		want := -30 + sdr.ToDecibels(float64(rate)/11e6)
		if floor, threshold := detector.NoiseFloor(), detector.Threshold(); math.Abs(float64(floor-want)) > 0.3 || threshold < floor+1 || threshold > floor+4 {
			t.Errorf("%v: floor %.2f dB, threshold %.2f dB, want a floor of %.2f dB", rate, floor, threshold, want)
		}
	}
}

func TestAnyCutGivesTheSameEdges(t *testing.T) {
	for _, rate := range []sdr.SampleRate{20e6, 50e6} {
		s := newScene(rate, 6, loopback.FrontEnd{SNR: -1, DC: 0.1}) // so weak that many decisions are close
		s.wait(µs)
		s.traffic(3, 0, 6)
		s.wait(time.Millisecond)
		samples := s.record()
		bytes := sdr.ToIQ8(make([]sdr.IQ8, len(samples)), samples)
		config := energy.DetectorConfig{SampleRate: rate}
		wantEdges, wantSlots := observe(config, samples)
		rapid.Check(t, func(t *rapid.T) {
			detector, counter := must(energy.NewDetector(config)), must(energy.NewCounter(rate, energy.StandardTiming()))
			sizes := rapid.SliceOfN(rapid.IntRange(1, 30000), 1, 5).Draw(t, "sizes")
			asBytes := rapid.Bool().Draw(t, "8 bits")
			var edges []energy.Edge
			var slots []energy.Slot
			for i, done := 0, 0; done < len(samples); i++ {
				end := min(done+sizes[i%len(sizes)], len(samples))
				var found []energy.Edge
				if asBytes {
					found = detector.DetectIQ8(bytes[done:end])
				} else {
					found = detector.Detect(samples[done:end])
				}
				edges, slots, done = append(edges, found...), append(slots, counter.Count(found, detector.Position())...), end
			}
			slots = append(slots, counter.Flush()...)
			if !slices.Equal(edges, wantEdges) || !slices.Equal(joinIdle(slots), joinIdle(wantSlots)) {
				t.Fatalf("got %v\n%v\nwant %v\n%v", edges, joinIdle(slots), wantEdges, joinIdle(wantSlots))
			}
		})
	}
}

func joinIdle(slots []energy.Slot) (joined []energy.Slot) {
	for _, slot := range slots {
		if last := len(joined) - 1; last >= 0 && slot.Kind == energy.SlotIdle && joined[last].Kind == energy.SlotIdle {
			joined[last].End, joined[last].Count = slot.End, joined[last].Count+slot.Count
		} else {
			joined = append(joined, slot)
		}
	}
	return joined
}

func TestScaleDoesNotMatter(t *testing.T) {
	for _, level := range []sdr.Decibels{-100, -60, 60} {
		s := newScene(sdr.NativeRate, 7, loopback.FrontEnd{SNR: 6, Level: level, Float: true, DC: 0.5})
		s.wait(100 * µs)
		s.traffic(scaled(20), 0, 0)
		_, slots := observe(energy.DetectorConfig{SampleRate: sdr.NativeRate, Bits: 24}, s.record())
		if faults := s.compare(t, slots, 0, 5*µs); faults > 0 {
			t.Errorf("%v dBFS: %d faults", level, faults)
		}
	}
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	s := newScene(sdr.NativeRate, 8, loopback.FrontEnd{SNR: 20})
	s.wait(100 * µs)
	s.traffic(5, 0, 0)
	samples := s.record()
	detector := must(energy.NewDetector(energy.DetectorConfig{SampleRate: sdr.NativeRate}))
	counter := must(energy.NewCounter(sdr.NativeRate, energy.StandardTiming()))
	if n := testing.AllocsPerRun(10, func() { counter.Count(detector.Detect(samples), detector.Position()) }); n > 0 {
		t.Errorf("%v allocations a block", n)
	}
}

func TestRefusesImpossibleConfigs(t *testing.T) {
	for cause, config := range map[string]energy.DetectorConfig{
		"not 0 sps":    {},
		"not 101 Msps": {SampleRate: 101e6},
		"NaN":          {SampleRate: sdr.SampleRate(math.NaN())},
		"off centre":   {SampleRate: 20e6, Offset: 10e6},
		"bits":         {SampleRate: 20e6, Bits: -1},
		"busy time":    {SampleRate: 20e6, LongestBusy: -1},
	} {
		if _, err := energy.NewDetector(config); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("want an error about %q, got %v", cause, err)
		}
	}
}

func TestAnyOriginGivesTheSameEdges(t *testing.T) {
	s := newScene(sdr.NativeRate, 23, loopback.FrontEnd{SNR: 4})
	s.wait(100 * µs)
	s.traffic(3, 0, 0)
	samples := s.record()
	edgesFrom := func(origin sdr.SampleCount) ([]energy.Edge, sdr.SampleCount) {
		detector := must(energy.NewDetector(energy.DetectorConfig{SampleRate: s.rate}))
		detector.Deaf(-origin) // no time passes
		detector.Sending(origin)
		return detector.Detect(samples), detector.Position()
	}
	first, _ := edgesFrom(1)
	if len(first) < 7 {
		t.Fatalf("only %v", first)
	}
	rapid.Check(t, func(t *rapid.T) {
		origin := sdr.SampleCount(rapid.OneOf(rapid.Int64Min(1), rapid.Int64Min(math.MaxInt64-int64(len(samples)))).Draw(t, "origin"))
		moved := func(position sdr.SampleCount) sdr.SampleCount { return origin + min(position, math.MaxInt64-origin) }
		want := slices.Clone(first)
		for i, edge := range want {
			want[i].Position, want[i].Seen = moved(edge.Position-1), moved(edge.Seen-1)
		}
		if got, end := edgesFrom(origin); !slices.Equal(got, want) || end != moved(sdr.SampleCount(len(samples))) {
			t.Fatalf("got %v up to %d, want %v", got, end, want)
		}
	})
}
