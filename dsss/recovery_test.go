package dsss_test

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// Each mishap leaves the scene where its last energy ends.
var mishaps = map[string]func(s *scene, signal loopback.Signal){
	"collision": func(s *scene, signal loopback.Signal) {
		start := s.now
		s.send(s.other(s.anyMode(), 14+s.random.IntN(100)), signal)
		s.now = start + sdr.SampleCount(s.random.IntN(int(s.now-start))>>s.random.IntN(10))
		s.send(s.other(s.anyMode(), 14+s.random.IntN(100)), s.worst(loopback.Signal{Gain: sdr.Decibels(6 * s.random.NormFloat64())}))
		s.now = s.end
	},
	"cut-off frame": func(s *scene, signal loopback.Signal) {
		waveform := s.other(s.anyMode(), 1500)
		s.send(waveform[:20*(1+s.random.IntN(500))], signal)
	},
	"frame with no start": func(s *scene, signal loopback.Signal) {
		waveform := s.other(s.anyMode(), 200)
		s.send(waveform[s.random.IntN(4000):], signal)
	},
	"header that claims too much": func(s *scene, signal loopback.Signal) {
		mode := s.anyMode()
		s.send(shape(dsss.ForgeChips(mode, make([]byte, s.random.IntN(30)), dsss.Forgery{Fields: func(fields []byte) {
			binary.LittleEndian.PutUint16(fields[2:], uint16(4000*80/int(mode.Rate)))
		}})), signal)
	},
	"bad header": func(s *scene, signal loopback.Signal) {
		s.send(shape(dsss.ForgeChips(s.anyMode(), randomPSDU(s.random, 50), dsss.Forgery{BadCRC: true})), signal)
	},
}

func TestNextFrameDecodesAfterAMishap(t *testing.T) {
	for name, mishap := range mishaps {
		t.Run(name, func(t *testing.T) {
			for seed := range tries(300) {
				s := newScene(t, seed, sdr.NativeRate, noiseAndDC(sdr.Decibels(11+seed%15)))
				// Half of the time both come from one ideal sender, in step with each other.
				var first, second loopback.Signal
				if seed%2 == 0 {
					first, second = s.worst(loopback.Signal{Gain: sdr.Decibels(s.random.IntN(16) - 10)}), s.worst(second)
				}
				mishap(s, first)
				s.wait(sifs)
				s.frame(s.anyMode(), 14+s.random.IntN(50), second)
				s.mustDecode()
			}
		})
	}
}

func TestStrongerFrameTakesOver(t *testing.T) {
	for seed := range tries(700) {
		s := newScene(t, seed, sdr.NativeRate, loopback.FrontEnd{SNR: 20, Level: -22})
		start := s.now
		s.send(s.other(s.anyMode(), 1000)[:16000], s.worst(loopback.Signal{}))
		s.now = start + sdr.SampleCount(s.random.IntN(8000))
		s.frame(s.anyMode(), 14+s.random.IntN(100), s.worst(loopback.Signal{Gain: 10}))
		s.mustDecode()
	}
}

func TestWeakerFrameDoesNotTakeOver(t *testing.T) {
	for seed := range tries(200) {
		s := newScene(t, seed, sdr.NativeRate, noiseAndDC(25))
		start := s.now
		s.frame(s.anyMode(), 200, s.worst(loopback.Signal{}))
		s.now = start + sdr.SampleCount(s.random.IntN(int(s.now-start)))
		s.send(s.other(s.anyMode(), 30), s.worst(loopback.Signal{Gain: -12}))
		s.mustDecode()
	}
}

func TestCutOffFrameComesOutWithWhatWasReceived(t *testing.T) {
	for _, mode := range dsss.Modes() {
		for _, silence := range []time.Duration{0, time.Millisecond} {
			s := newScene(t, 11, sdr.NativeRate, noiseAndDC(20))
			psdu := randomPSDU(s.random, 1000)
			s.send(modulate(t, s.rate, mode, psdu)[:s.rate.Samples(mode.Airtime(500))], s.worst(loopback.Signal{}))
			s.wait(silence)
			frames, _ := receiveAll(t, native, s.samples())
			if len(frames) != 1 || !frames[0].Truncated || frames[0].FCSOK || len(frames[0].PSDU) > 550 || !bytes.HasPrefix(frames[0].PSDU, psdu[:450]) {
				t.Errorf("%v: %s", mode, describe(frames))
			}
		}
	}
}

func TestUnsupportedHeadersGiveNoFrame(t *testing.T) {
	for name, forge := range map[string]func(fields []byte){
		"PBCC":       func(fields []byte) { fields[1] |= 1 << 3 },
		"22 Mb/s":    func(fields []byte) { fields[0] = 220 },
		"no rate":    func(fields []byte) { fields[0] = 0 },
		"no length":  func(fields []byte) { fields[2], fields[3] = 0, 0 },
		"over 4095B": func(fields []byte) { fields[2], fields[3] = 0xff, 0xff },
	} {
		s := newScene(t, 12, sdr.NativeRate, noiseAndDC(20))
		s.send(shape(dsss.ForgeChips(long11, randomPSDU(s.random, 200), dsss.Forgery{Fields: forge})), s.worst(loopback.Signal{}))
		s.wait(sifs)
		s.frame(long11, 50, s.worst(loopback.Signal{}))
		if _, stats := s.mustDecode(); stats != (dsss.Stats{Preambles: 2, Unsupported: 1, Frames: 1, GoodFrames: 1}) {
			t.Errorf("%s: %+v", name, stats)
		}
	}
}

func TestOtherSignalsGiveNoFrameAndNoStall(t *testing.T) {
	for name, c := range map[string]struct {
		frontEnd     loopback.FrontEnd
		interference loopback.Interference
		duration     time.Duration
	}{
		"noise":     {noiseAndDC(20), loopback.Interference{}, time.Minute},
		"DC alone":  {loopback.FrontEnd{SNR: sdr.Decibels(math.Inf(1)), DC: 0.25, DCDrift: 0.01}, loopback.Interference{}, time.Second},
		"tone":      {loopback.FrontEnd{SNR: 20, Tone: loopback.Tone{Frequency: 1e6, Gain: -10}}, loopback.Interference{}, time.Second},
		"Bluetooth": {noiseAndDC(20), loopback.Interference{Kind: loopback.Bluetooth, Duty: 0.6}, time.Second},
		"OFDM":      {noiseAndDC(20), loopback.Interference{Kind: loopback.OFDM, Duty: 0.6}, time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() {
				c.duration = 20 * time.Millisecond
			} else if kernel.Active() == kernel.Go {
				c.duration = time.Second
			}
			s := newScene(t, 13, sdr.NativeRate, c.frontEnd)
			receiver, err := dsss.NewReceiver(native)
			if err != nil || s.wire.Interfere(c.interference) != nil {
				t.Fatal("cannot set the scene", err)
			}
			for block := make([]complex64, 1<<14); s.wire.Position() < s.rate.Samples(c.duration); receiver.Receive(block) {
				if _, err := s.wire.Read(block); err != nil {
					t.Fatal(err)
				}
			}
			if err := s.wire.Interfere(loopback.Interference{}); err != nil {
				t.Fatal(err)
			}
			s.now = s.wire.Position() + s.rate.Samples(2*time.Millisecond)
			s.frame(long11, 100, s.worst(loopback.Signal{}))
			if countGood(receiver.Receive(s.samples()), s.psdus) != 1 || receiver.Stats().Frames != 1 {
				t.Errorf("want only the frame at the end, got %+v", receiver.Stats())
			}
		})
	}
}

func TestFrameDecodesAfterSamplesThatAreNotNumbers(t *testing.T) {
	for seed := range tries(200) {
		s := newScene(t, seed, sdr.NativeRate, noiseAndDC(20))
		s.send(s.other(s.anyMode(), 60), s.worst(loopback.Signal{}))
		spoiled := int(s.now)
		s.wait(5 * sifs)
		s.frame(s.anyMode(), 30, s.worst(loopback.Signal{}))
		samples := s.samples()
		bad := []float64{math.NaN(), math.Inf(1), math.MaxFloat32, 1e20}[seed%4]
		copy(samples[s.random.IntN(spoiled-10):], slices.Repeat([]complex64{complex(float32(bad), 0)}, 1+s.random.IntN(10)))
		frames, _ := receiveAll(t, native, samples)
		if countGood(frames, s.psdus) != 1 {
			t.Fatalf("seed %d: %s", seed, describe(frames))
		}
		mustBeSane(t, frames, len(samples))
	}
}
