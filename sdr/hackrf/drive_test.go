//go:build linux

package hackrf_test

import (
	"strings"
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
		Overrun:     func(gap time.Duration) { simulated.Overruns.Once.Store(int64(radio.SampleRate().Samples(gap))) },
		Underrun:    func(gap time.Duration) { simulated.Underruns.Once.Store(int64(radio.SampleRate().Samples(gap))) },
		Unplug:      func() { simulated.Unplugged.Store(1) },
	}
}

func burstStarts(bench *standin.Bench) (starts []time.Duration) {
	for _, emission := range bench.Emissions(0) {
		for i, sample := range emission.Samples {
			if sample != (sdr.IQ8{}) && (i == 0 || emission.Samples[i-1] == sdr.IQ8{}) {
				starts = append(starts, emission.Start+emission.Rate.Duration(sdr.SampleCount(i)))
			}
		}
	}
	return starts
}

func TestDriveConforms(t *testing.T) { expectConformance(t, usual) }

func TestDriveConformsAtTwoLowerRates(t *testing.T) {
	config := usual
	config.SampleRate, config.TransmitRate = 16e6, 11e6
	expectConformance(t, config)
}

func expectConformance(t *testing.T, config hackrf.Config) {
	t.Parallel()
	radiotest.Run(t, func(t *testing.T, body func(radiotest.Rig)) {
		standin.Run(t, standin.Options{Radios: 1}, func(bench *standin.Bench) {
			radio := open(t, config)
			if strings.HasSuffix(t.Name(), "run") && !radio.Info().CountsShortfalls {
				t.Log("this binding cannot count the overruns and underruns that the rig causes")
				return
			}
			bench.Radio(0).SwitchTicks.Store(standin.Ticks(5 * time.Millisecond))
			body(rigFor(bench, radio))
		})
	})
}

func TestDriveDropsABurstThatASlowSwitchMakesLate(t *testing.T) {
	onBench(t, func(bench *standin.Bench, simulated *standin.Radio) {
		simulated.SwitchTicks.Store(standin.Ticks(60 * time.Millisecond))
		radiotest.ExpectMissedDeadline(t, rigFor(bench, open(t, usual)), 34*time.Millisecond)
	})
}
