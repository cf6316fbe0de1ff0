//go:build linux

package hackrf_test

import (
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/stream/radios"
	"github.com/zcradio/zcradio/internal/testkit/radiotest"
	"github.com/zcradio/zcradio/internal/testkit/standin"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

func rigFor(bench *standin.Bench, radio *hackrf.Radio) radiotest.Rig {
	simulated := bench.Radio(0)
	return radiotest.Rig{
		Radio:       radios.HackRF{Radio: radio},
		BurstStarts: func() []time.Duration { return burstStarts(bench) },
		Idle:        func() bool { return simulated.Mode.Load() == standin.Off },
		Overrun:     func(gap time.Duration) { simulated.Overrun.Store(int64(radio.SampleRate().Samples(gap))) },
		Underrun:    func(gap time.Duration) { simulated.Underrun.Store(int64(radio.SampleRate().Samples(gap))) },
		Unplug:      func() { simulated.Unplugged.Store(1) },
	}
}

func burstStarts(bench *standin.Bench) (starts []time.Duration) {
	for _, emission := range bench.Emissions(0) {
		if zeros := slices.IndexFunc(emission.Samples, func(s sdr.IQ8) bool { return s.I != 0 }); zeros >= 0 {
			starts = append(starts, sdr.NativeRate.Duration(emission.Start+sdr.SampleCount(zeros)))
		}
	}
	return starts
}

func TestDriveConforms(t *testing.T) {
	t.Parallel()
	radiotest.Run(t, func(t *testing.T, realTime bool, body func(radiotest.Rig)) {
		options := standin.Options{Radios: 1, SpeedPercent: 50}
		if realTime {
			options.Impatient, options.SpeedPercent = true, 20
		}
		standin.Run(t, options, func(bench *standin.Bench) {
			radio := open(t, usual)
			if !realTime && !radio.Info().CountsShortfalls {
				t.Log("this binding cannot count the shortfalls that the rig causes")
				return
			}
			bench.Radio(0).SwitchTicks.Store(int64(sdr.NativeRate.Samples(5 * time.Millisecond)))
			body(rigFor(bench, radio))
		})
	})
}

func TestDriveDropsABurstThatASlowSwitchMakesLate(t *testing.T) {
	t.Parallel()
	standin.Run(t, standin.Options{Radios: 1, Impatient: true}, func(bench *standin.Bench) {
		bench.Radio(0).SwitchTicks.Store(int64(sdr.NativeRate.Samples(60 * time.Millisecond)))
		radiotest.ExpectMissedDeadline(t, rigFor(bench, open(t, usual)), 34*time.Millisecond)
	})
}
