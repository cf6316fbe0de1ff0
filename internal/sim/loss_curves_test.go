package sim

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

// Each case is a size that the table lacks, at a level that it lacks, on a steep part of the curve.
func TestTheLossCurvesAreTheReceivers(t *testing.T) {
	skipIfShort(t)
	for _, c := range []struct {
		mode  dsss.Mode
		bytes int
		snr   sdr.Decibels
	}{
		{dsss.Mode{Rate: dsss.Rate1}, 40, -3.7},
		{dsss.Mode{Rate: dsss.Rate2}, 200, 0.2},
		{dsss.Mode{Rate: dsss.Rate2, Preamble: dsss.ShortPreamble}, 40, -0.8},
		{dsss.Mode{Rate: dsss.Rate5p5}, 400, 2.8},
		{dsss.Mode{Rate: dsss.Rate11}, 60, 4.3},
		{dsss.Mode{Rate: dsss.Rate11}, DefaultBytes, 6.6},
	} {
		const frames = 300
		period, good := c.mode.Airtime(c.bytes)+200*time.Microsecond, 0
		var times []time.Duration
		for i := range time.Duration(frames) {
			times = append(times, 2*ms+i*period)
		}
		config := saturated(SampleEngine, 0, 1, 2*ms+frames*period)
		config.Stations = Star(1, StationSpec{Traffic: Saturated(), To: []ID{Everyone}, Bytes: c.bytes, Mode: c.mode})
		config.Channel.SNR = c.snr
		config.NewMAC = func(Setup) (station.MAC, error) { return &clockwork{times}, nil }
		config.Observer.Delivery = func(Delivery) { good++ }
		run(t, config)
		// Three standard deviations of 300 frames are 0.087, which is about 0.2 dB here.
		if got, want := 1-float64(good)/frames, noiseLoss(c.mode, c.bytes, c.snr.Power()); math.Abs(got-want) > 0.087 || want < 0.25 || want > 0.75 {
			t.Errorf("%+v: the receiver loses %.3f, and the table says %.3f", c, got, want)
		}
	}
}

func TestLossFallsWithTheSNRAndRisesWithTheSize(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		mode := dsss.Mode{Rate: rapid.SampledFrom([]dsss.Rate{dsss.Rate1, dsss.Rate2, dsss.Rate5p5, dsss.Rate11}).Draw(t, "rate")}
		bytes, snr := rapid.IntRange(14, 2000).Draw(t, "bytes"), sdr.Decibels(rapid.Float64Range(-30, 30).Draw(t, "SNR"))
		const rounding = 1e-4
		loss := noiseLoss(mode, bytes, snr.Power())
		stronger, longer := noiseLoss(mode, bytes, (snr+0.3).Power()), noiseLoss(mode, 2*bytes, snr.Power())
		if !(loss >= 0 && loss <= 1) || stronger > loss+rounding || longer < loss-rounding {
			t.Fatalf("%g, %g when stronger, %g when longer", loss, stronger, longer)
		}
	})
}

func TestEnginesAgreeOnGoodputNearTheSensitivity(t *testing.T) {
	skipIfShort(t)
	config := saturated(SampleEngine, 3, 4, 500*ms)
	config.Channel.SNR = 7
	samples := run(t, config)
	config.Engine, config.Duration = SlotEngine, 10*time.Second
	if slots := run(t, config); math.Abs(slots.GoodputMbps/samples.GoodputMbps-1) > 0.1 || slots.GoodputMbps > 7 {
		t.Errorf("%.3f Mb/s on the slot engine, %.3f on samples", slots.GoodputMbps, samples.GoodputMbps)
	}
}
