package dsss_test

import (
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// cut splits samples into blocks of random sizes up to longest.
func cut(samples []complex64, seed uint64, longest int) (blocks [][]complex64) {
	for random := seeded(seed); len(samples) > 0; {
		n := min(len(samples), random.IntN(longest+1))
		blocks, samples = append(blocks, samples[:n]), samples[n:]
	}
	return blocks
}

func TestEveryModeAndLengthDecodesHoweverTheStreamIsCut(t *testing.T) {
	for i, mode := range dsss.Modes() {
		s := newScene(t, uint64(i), sdr.NativeRate, noiseAndDC(22))
		lengths := []int{14, 15, 16, 17, 1023, 1024, 1025, 1026, 2346, 4095}
		if testing.Short() {
			lengths = lengths[:5]
		}
		for _, bytes := range lengths {
			s.frame(mode, bytes, s.worst(loopback.Signal{}))
			s.wait(sifs)
		}
		samples := s.samples()
		whole, wholeStats := receiveAll(t, native, samples)
		if countGood(whole, s.psdus) != len(lengths) || len(whole) != len(lengths) || whole[0].Mode != mode {
			t.Fatalf("%v: %s", mode, describe(whole))
		}
		for _, longest := range []int{7, 1000, 100_000} {
			frames, stats := receiveAll(t, native, cut(samples, uint64(i), longest)...)
			if !reflect.DeepEqual(frames, whole) || stats != wholeStats {
				t.Errorf("%v in blocks of up to %d gave %s", mode, longest, describe(frames))
			}
		}
	}
}

func TestAnyFrameDecodesAtAnySampleRate(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		rate := sdr.SampleRate(rapid.OneOf(
			rapid.SampledFrom([]float64{11e6, 12e6, 12.5e6, 15.36e6, 16e6, 20e6, 22e6, 25e6, 40e6, 61.44e6, 100e6}),
			rapid.Float64Range(11e6, 100e6),
		).Draw(r, "rate"))
		mode := rapid.SampledFrom(dsss.Modes()).Draw(r, "mode")
		bytes := rapid.IntRange(14, min(dsss.MaxPSDUBytes, 150*int(mode.Rate.Mbps()))).Draw(r, "bytes")
		s := newScene(t, rapid.Uint64().Draw(r, "seed"), rate, noiseAndDC(22))
		s.frame(mode, bytes, s.worst(loopback.Signal{}))
		frames, _ := receiveAll(t, dsss.ReceiverConfig{SampleRate: rate}, cut(s.samples(), 1, 3000)...)
		if countGood(frames, s.psdus) != 1 || len(frames) != 1 {
			r.Fatal(describe(frames))
		}
	})
}

// A file may hold one frame and nothing else, at any scale.
func TestBareFrameDecodesAtAnyScale(t *testing.T) {
	for _, mode := range dsss.Modes() {
		psdu := randomPSDU(seeded(3), 30)
		chips, err := dsss.AppendChips(nil, mode, psdu)
		if err != nil {
			t.Fatal(err)
		}
		for rate, samples := range map[sdr.SampleRate][]complex64{dsss.ChipRate: chips, sdr.NativeRate: modulate(t, sdr.NativeRate, mode, psdu)} {
			for _, gain := range []complex128{1e-12, 1e-4i, 1, -32767, 2e9, 1e14} {
				scaled := make([]complex64, len(samples))
				kernel.Rotate(scaled, samples, 0, gain, 0)
				if frames, _ := receiveAll(t, dsss.ReceiverConfig{SampleRate: rate}, scaled); countGood(frames, [][]byte{psdu}) != 1 {
					t.Errorf("%v at %v times %g: %s", mode, rate, gain, describe(frames))
				}
			}
		}
	}
}

func TestAnyScramblerSeedDecodes(t *testing.T) {
	s := newScene(t, 4, sdr.NativeRate, noiseAndDC(12))
	for seed := uint8(1); seed < 127; seed++ {
		for _, preamble := range []dsss.Preamble{dsss.LongPreamble, dsss.ShortPreamble} {
			s.psdus = append(s.psdus, randomPSDU(s.random, 40))
			chips := dsss.ForgeChips(dsss.Mode{Rate: dsss.Rate11, Preamble: preamble}, s.psdus[len(s.psdus)-1], dsss.Forgery{Seed: seed})
			s.send(shape(chips), s.worst(loopback.Signal{}))
			s.wait(sifs)
		}
	}
	s.mustDecode()
}

// A station has one SIFS to answer, and plans ahead by EarliestEnd.
func TestFramesComeOutInTimeAndNoSoonerThanPromised(t *testing.T) {
	s := newScene(t, 5, sdr.NativeRate, noiseAndDC(22))
	for range tries(200) {
		s.frame(s.anyMode(), 14+s.random.IntN(60), s.worst(loopback.Signal{DelaySpread: s.upTo(200)}))
		s.wait(sifs + s.upTo(100*time.Microsecond))
	}
	s.mustDecodeInTime()
}

func (s *scene) mustDecodeInTime() {
	t := s.t
	t.Helper()
	receiver, err := dsss.NewReceiver(native)
	if err != nil {
		t.Fatal(err)
	}
	var position, promised sdr.SampleCount
	good := 0
	for block := range slices.Chunk(s.samples(), 4) {
		position += sdr.SampleCount(len(block))
		for _, frame := range receiver.Receive(block) {
			if wait := s.rate.Duration(position - frame.End); wait > 4*time.Microsecond || frame.End < promised {
				t.Errorf("a frame that ended at %d came out %v later, after a promise of %d", frame.End, wait, promised)
			}
			good += countGood([]dsss.Frame{frame}, s.psdus)
		}
		promised = max(promised, receiver.EarliestEnd())
	}
	if good != len(s.psdus) {
		t.Errorf("%d of %d frames decoded", good, len(s.psdus))
	}
}

func TestMeasurements(t *testing.T) {
	for seed := range tries(140) {
		mode, snr := dsss.Modes()[seed%7], sdr.Decibels(10+seed%16)
		frontEnd := noiseAndDC(snr)
		frontEnd.Level = -16
		s := newScene(t, seed, sdr.NativeRate, frontEnd)
		signal := loopback.Signal{Clock: sdr.PPM(100*s.random.Float64() - 50), Carrier: sdr.Frequency(4e5*s.random.Float64() - 2e5)}
		start := s.now + 10
		s.frame(mode, 100*int(mode.Rate.Mbps()), signal)
		end := s.now - 10
		frames, _ := s.mustDecode()
		frame, wantEVM := frames[0], 1/snr.Amplitude()
		wantEVM = math.Hypot(wantEVM, 0.03) // 8 bits and the DC removal leave this much
		if mode.Rate <= dsss.Rate2 {
			wantEVM /= math.Sqrt(11)
		}
		for name, c := range map[string]struct{ got, want, within float64 }{
			"start":   {float64(frame.Start), float64(start), 1},
			"end":     {float64(frame.End), float64(end), 2},
			"SNR":     {float64(frame.SNR), float64(snr), 1},
			"level":   {float64(frame.Level), -16, 0.5},
			"carrier": {float64(frame.CarrierOffset), float64(signal.Carrier), 50},
			"clock":   {float64(frame.ClockOffset), float64(signal.Clock), 4},
			"EVM":     {frame.EVM, wantEVM, 0.2 * wantEVM},
			"clipped": {frame.Clipped, 0, 0},
		} {
			if math.Abs(c.got-c.want) > c.within {
				t.Errorf("%v at %g dB: %s is %g, want %g", mode, snr, name, c.got, c.want)
			}
		}
	}
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	s := newScene(t, 7, sdr.NativeRate, noiseAndDC(9))
	for _, mode := range dsss.Modes() {
		s.frame(mode, 300, s.worst(loopback.Signal{DelaySpread: 100}))
		s.wait(200 * time.Microsecond)
	}
	blocks := cut(s.samples(), 1, 5000)
	receiver, err := dsss.NewReceiver(native)
	if err != nil {
		t.Fatal(err)
	}
	transmitter, err := dsss.NewTransmitter(sdr.NativeRate)
	if err != nil {
		t.Fatal(err)
	}
	var waveform []complex64
	run := func() {
		receiver.Reset(0)
		for _, block := range blocks {
			receiver.Receive(block)
		}
		if waveform, err = transmitter.Modulate(waveform[:0], long11, s.psdus[0]); err != nil {
			t.Fatal(err)
		}
	}
	run() // the receiver takes turns with two sets of buffers
	if allocations := testing.AllocsPerRun(3, run); allocations > 0 || receiver.Stats().GoodFrames == 0 {
		t.Errorf("%g allocations a run, with %+v", allocations, receiver.Stats())
	}
}
