//go:build linux

package soapy_test

import (
	"context"
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/stream/radios"
	"github.com/zcradio/zcradio/internal/testkit/radiotest"
	"github.com/zcradio/zcradio/internal/testkit/soapybench"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/soapy"
)

func TestConformance(t *testing.T) {
	for _, kind := range timestamped {
		t.Run(kind.String(), func(t *testing.T) {
			t.Parallel()
			radiotest.Run(t, func(t *testing.T, body func(radiotest.Rig)) {
				bench := soapybench.NewInProcess(t, soapybench.Options{Devices: kinds{kind}})
				device := bench.Device(0)
				body(radiotest.Rig{
					Radio:       radios.Soapy{Radio: open(t, bothWays(bench.Args(0)))},
					BurstStarts: func() []time.Duration { return bench.BurstStarts(0) },
					Idle:        device.Idle,
					Overrun:     func(gap time.Duration) { device.OverrunTicks.Store(bench.Ticks(gap)) },
					Underrun:    func(gap time.Duration) { device.UnderrunTicks.Store(bench.Ticks(gap)) },
					Unplug:      func() { device.Unplugged.Store(1) },
				})
			})
		})
	}
}

const lead = 60_000 // 3 ms

// script is a node that commits each of its bursts one lead ahead, and keeps all that it hears.
type script struct {
	bursts []sdr.Burst
	until  sdr.SampleCount
	stop   func()
	heard  []complex64
	marks  int
}

func (s *script) QuietUntil() sdr.SampleCount { return sdr.SampleCount(len(s.heard)) + lead }

func (s *script) Receive(block sdr.Block) (due []sdr.Burst) {
	if s.heard = append(s.heard, block.Samples...); block.AfterLoss {
		s.marks++
	}
	if block.End() >= s.until {
		s.stop()
	}
	for len(s.bursts) > 0 && s.bursts[0].Start < s.QuietUntil() {
		due, s.bursts = append(due, s.bursts[0]), s.bursts[1:]
	}
	return due
}

func play(t *testing.T, radio *soapy.Radio, until sdr.SampleCount, bursts ...sdr.Burst) *script {
	t.Helper()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	s := &script{bursts: bursts, until: until, stop: stop}
	must(t, radio.Drive(ctx, s))
	return s
}

// round returns 12 µs pulses 20 µs apart, a frame close behind, a long turn that is decided later, and a lone pulse.
func round(start sdr.SampleCount) []sdr.Burst {
	pulse := tone(0.5, 240)
	return []sdr.Burst{
		{Start: start, Samples: pulse}, {Start: start + 400, Samples: pulse}, {Start: start + 801, Samples: pulse},
		{Start: start + 2500, Samples: tone(0.5, 12_000)}, {Start: start + 14_700, Samples: tone(0.5, 160_000)},
		{Start: start + 190_003, Samples: pulse},
	}
}

// The device hears each burst after its own fixed delay, and nothing between them: before a gap,
// after it, and whether its clock starts at zero or at Unix time.
func TestBurstsLeaveOnTheirSampleAndCloseOnesAreJoined(t *testing.T) {
	forEach(t, timestamped, func(t *testing.T, kind soapybench.Kind, bench *soapybench.Bench, radio *soapy.Radio) {
		device := bench.Device(0)
		if kind == soapybench.Lime {
			device.EpochNs.Store(0)
		}
		device.LongestWrite.Store(1000)
		device.OverrunTicks.Store(5003)
		bursts := slices.Concat(round(100_000), round(300_007))
		s := play(t, radio, 900_000, bursts...)

		on := make([]bool, len(s.heard))
		for _, burst := range bursts {
			for i := range burst.Samples {
				on[burst.Start+sdr.SampleCount(i)+sdr.SampleCount(device.TransmitDelayTicks.Load())] = true
			}
		}
		for i, sample := range s.heard {
			if cmplx.Abs(complex128(sample)) > 0.1 != on[i] {
				t.Fatalf("sample %d is %v", i, sample)
			}
		}
		stats, sent := radio.Stats(), bench.Bursts(0)
		if len(sent) != 4 || stats.Bursts != len(bursts) || stats.MissedDeadlines+stats.Underruns+s.marks != 0 || stats.Overruns != 1 {
			t.Errorf("%d timed bursts, want 4; %d marks, %+v", len(sent), s.marks, stats)
		}
	})
}

func TestABurstThatTheDeviceFindsLateIsCountedOnce(t *testing.T) {
	forEach(t, timestamped, func(t *testing.T, _ soapybench.Kind, bench *soapybench.Bench, radio *soapy.Radio) {
		bench.Device(0).LateBursts.Store(1)
		late := []sdr.Burst{{Start: 100_000, Samples: tone(0.5, 240)}, {Start: 100_400, Samples: tone(0.5, 20_000)}}
		s := play(t, radio, 900_000, append(late, round(300_000)...)...)
		if stats := radio.Stats(); stats.MissedDeadlines != 2 || stats.Bursts != 6 || s.marks != 1 || len(bench.Bursts(0)) != 2 {
			t.Errorf("%d timed bursts, %d marks, %+v", len(bench.Bursts(0)), s.marks, stats)
		}
	})
}

func TestABurstThatIsCutShortEndsInZeros(t *testing.T) {
	forEach(t, kinds{soapybench.USRP}, func(t *testing.T, _ soapybench.Kind, bench *soapybench.Bench, radio *soapy.Radio) {
		play(t, radio, 150_000, sdr.Burst{Start: 100_000, Samples: tone(0.5, 1<<21)})
		sent := bench.Bursts(0)
		if len(sent) != 1 || !sent[0].Ended || len(sent[0].Samples) > 1e6 || sent[0].Samples[len(sent[0].Samples)-1] != 0 {
			t.Errorf("%d bursts, or one that was left open", len(sent))
		}
	})
}
