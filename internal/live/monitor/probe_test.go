package monitor

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/live/metrics"
	"github.com/zcradio/zcradio/sdr"
)

const (
	miniSlot = 20 * time.Microsecond
	µs       = time.Microsecond
)

// tone is at -5 MHz, so a whole number of its cycles nearly fills a bin of the scope.
func tone(level sdr.Decibels, length time.Duration, dc complex64) []complex64 {
	samples := make([]complex64, sdr.NativeRate.Samples(length))
	for i := range samples {
		samples[i] = dc + complex64(cmplx.Rect(level.Amplitude(), -math.Pi/2*float64(i)))
	}
	return samples
}

type feeder struct {
	probe    *Probe
	position sdr.SampleCount
}

func (f *feeder) feed(samples []complex64, blockSamples int, deaf bool) {
	for block := range slices.Chunk(samples, blockSamples) {
		f.probe.Block(sdr.Block{Start: f.position, Samples: block, Deaf: deaf})
		f.position += sdr.SampleCount(len(block))
	}
}

func TestTheTraceShowsASlotWhereItWasHoweverTheStreamIsCut(t *testing.T) {
	quiet, loud := tone(-40, 2000*µs, 0.1), tone(-10, 800*µs, 0.1)
	rapid.Check(t, func(t *rapid.T) {
		m, size := New(Config{}), rapid.IntRange(7, 20_000).Draw(t, "block")
		f := feeder{probe: m.NewProbe(sdr.NativeRate, miniSlot, 0)}
		f.feed(quiet, size, false)
		f.probe.Slot(Slot{Start: 0, Duration: 100 * µs, Count: 5})
		f.probe.Slot(Slot{Start: 200 * µs, Duration: 1700 * µs, Count: 85})
		f.probe.Slot(Slot{Start: 1900 * µs, Duration: 100 * µs, Count: 5})
		f.feed(loud, size, false)
		f.feed(make([]complex64, 4000), size, true)
		f.probe.Slot(Slot{Start: 2000 * µs, Duration: 1000 * µs, Kind: metrics.AckedSlot, Count: 1})
		f.feed(quiet, size, false)

		trace := m.Snapshot().Trace
		startUs := math.Round(trace.StartSeconds * 1e6)
		want := []Mark{{".", 200 - startUs, 1800, 90}, {"A", 2000 - startUs, 1000, 1}}
		if !slices.Equal(trace.Marks, want) {
			t.Fatalf("marks %+v, want %+v", trace.Marks, want)
		}
		for us, level := range map[float64]float32{1998: -40, 2001: -10, 2798: -10, 2801: DeafDBFS, 2998: DeafDBFS, 3001: -40} {
			if got := trace.PowerDBFS[int((us-startUs)/trace.BinUs)]; math.Abs(float64(got-level)) > 0.2 {
				t.Fatalf("%v dBFS at %v µs, want %v", got, us, level)
			}
		}
	})
}

func TestTheSpectrumKeepsARareBurstAtItsFrequencyAndPower(t *testing.T) {
	m := New(Config{})
	f := feeder{probe: m.NewProbe(sdr.NativeRate, miniSlot, 0)}
	f.probe.SetRefresh(5 * time.Millisecond)
	f.feed(slices.Concat(tone(-60, 2048*µs, 0), tone(-20, 200*µs, 0), tone(-60, 3000*µs, 0)), 999, false)

	spectrum := m.Snapshot().Spectrum
	var power float64
	for _, level := range spectrum.LevelDBFS {
		power += sdr.Decibels(level).Power()
	}
	peak := slices.Index(spectrum.LevelDBFS, slices.Max(spectrum.LevelDBFS))
	if got := sdr.ToDecibels(power); peak != spectrumBins/4 || math.Abs(float64(got+20)) > 0.1 {
		t.Errorf("%.2f dBFS with its peak in bin %d", got, peak)
	}
	if rows := spectrum.Waterfall; len(rows) != 1 || math.Abs(float64(rows[0][peak])/2+spectrum.LevelDBFS[peak]) > 0.3 {
		t.Errorf("waterfall %v", rows)
	}
}

func TestTheConstellationShowsTheFastestRateAtUnitPower(t *testing.T) {
	m := New(Config{})
	f := feeder{probe: m.NewProbe(sdr.NativeRate, miniSlot, 0)}
	f.probe.SetRefresh(100 * µs)
	f.probe.Symbols(dsss.Rate1, []complex64{5, -5})
	f.probe.Symbols(dsss.Rate11, []complex64{3, 3i})
	f.probe.Symbols(dsss.Rate1, []complex64{5, -5})
	f.feed(tone(-40, 400*µs, 0), 1000, false)
	if c := m.Snapshot().Constellation; c.RateMbps != 11 || !slices.Equal(c.Points, [][2]float32{{1, 0}, {0, 1}}) {
		t.Errorf("got %+v", c)
	}
}
