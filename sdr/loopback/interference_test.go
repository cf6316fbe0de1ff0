package loopback_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// spectrum returns the mean power in each of some bins, from 0 Hz up.
func spectrum(samples []complex64, bins int) []float64 {
	const hannPower = 3.0 / 8
	fft, piece, powers, pieces := fourier.NewCmplxFFT(bins), make([]complex128, bins), make([]float64, bins), len(samples)/bins
	for n := range pieces {
		for i := range piece {
			piece[i] = complex128(samples[n*bins+i])
		}
		for bin, value := range fft.Coefficients(nil, window.HannComplex(piece)) {
			powers[bin] += real(value*cmplx.Conj(value)) / float64(bins*bins*pieces) / hannPower
		}
	}
	return powers
}

func TestTonesShareTheirPower(t *testing.T) {
	const bins = 8000
	powers := spectrum(through(make([]complex64, 2*bins+400), loopback.Signal{}, func(f *loopback.FrontEnd) {
		f.Tone = loopback.Tone{Frequency: 9e6, Gain: 10, Others: 3}
	}), bins)
	var megahertz []float64
	for bin := 2; bin < bins-2; bin++ {
		if around := powers[bin-2 : bin+3]; powers[bin] > 1e-3 && powers[bin] == slices.Max(around) {
			megahertz = append(megahertz, math.Abs(math.Remainder(float64(bin)/bins*20, 20)))
			near(t, "a tone's level", 10*math.Log10(around[0]+around[1]+around[2]+around[3]+around[4]), -16.02, 0.05)
		}
	}
	if slices.Sort(megahertz); len(megahertz) != 4 || megahertz[2] > 7 || math.Abs(megahertz[3]-9) > 0.01 {
		t.Errorf("the tones are %v MHz from the centre", megahertz)
	}
}

func TestNoiseFloorSwings(t *testing.T) {
	const cycle, pieces = 20_000, 20
	// A square wave's fundamental is 4/π times its height.
	for square, want := range map[bool]float64{false: 4, true: 4 * 4 / math.Pi} {
		heard := through(make([]complex64, 10*cycle+400), loopback.Signal{}, func(f *loopback.FrontEnd) {
			f.SNR, f.NoiseSwing = 10, loopback.NoiseSwing{Depth: 4, Frequency: sdr.Frequency(rate / cycle), Square: square}
		})
		var swing complex128
		var middle float64
		for i := range 10 * pieces {
			got := level(heard[i*cycle/pieces:][:cycle/pieces]) / (10 * pieces)
			swing, middle = swing+cmplx.Rect(2*got, 2*math.Pi*float64(i)/pieces), middle+got
		}
		near(t, "depth", 2*cmplx.Abs(swing), want, 0.1)
		near(t, "the middle", middle, -30+10*math.Log10(20.0/11), 0.08)
	}
}

func TestOvenKeepsToTheMainsAndWanders(t *testing.T) {
	const mains = 400_000
	wire, heard := must(loopback.NewWire(rate, 1, clean)), make([]complex64, 3*mains)
	check(wire.Interfere(loopback.Interference{Kind: loopback.Oven, Gain: 10, Duty: 0.4}))
	must(wire.Read(heard))
	var starts []int
	for i := 100; i < 2*mains+100; i++ {
		if power(heard[i:i+1]) > 0.05 && power(heard[i-1:i]) <= 0.05 {
			starts = append(starts, i)
		}
	}
	if len(starts) != 2 {
		t.Fatalf("it comes on at %v", starts)
	}
	near(t, "period", float64(starts[1]-starts[0]), mains, 1)
	on := heard[starts[0]:][:0.4*mains]
	near(t, "level while on", level(on), -10, 0.1)
	near(t, "power while off", power(heard[starts[0]+len(on)+20:starts[1]-20]), 0, 0)
	var frequencies []float64
	for piece := range slices.Chunk(on, 400) {
		frequencies = append(frequencies, frequencyOf(piece))
	}
	near(t, "wander", slices.Max(frequencies)-slices.Min(frequencies), 6e6, 20e3)
}

func otherChannel(rate sdr.SampleRate, offset, tuning sdr.Frequency) []complex64 {
	frontEnd := clean
	frontEnd.Offset = tuning
	wire := must(loopback.NewWire(rate, 1, frontEnd))
	heard := make([]complex64, 1000+must(wire.InterfereAt(1000, loopback.Interference{Kind: loopback.DSSS, Offset: offset})))
	must(wire.Read(heard))
	return heard
}

// A narrow receiver must get what a wide one has in the same band, with nothing folded into it.
func TestAnotherChannelIsFilteredAndNotAliased(t *testing.T) {
	for _, offset := range []sdr.Frequency{10e6, -10e6, 25e6} {
		narrow, wide := spectrum(otherChannel(rate, offset, 0), 80), spectrum(otherChannel(100e6, offset, 0), 400)
		for bin := -30; bin <= 30; bin++ {
			// Both have a floor 65 dB below the frame's main lobe.
			floored := func(powers []float64) float64 { return max(10*math.Log10(powers[(bin+len(powers))%len(powers)]), -100) }
			near(t, fmt.Sprintf("at %v, the level at %.2f MHz", offset, float64(bin)/4), floored(narrow), floored(wide), 1)
		}
	}
	near(t, "level of the whole frame", level(otherChannel(100e6, 25e6, 0)[2000:200_000]), -20, 0.05)
}

func TestAnotherChannelHoldsRealFrames(t *testing.T) {
	const rate, tuning, offset = 50e6, -12.5e6, 25e6
	frames := must(dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: rate, Offset: tuning + offset})).Receive(otherChannel(rate, offset, tuning))
	if len(frames) != 1 || !frames[0].FCSOK || len(frames[0].PSDU) != 250 || frames[0].Mode.Rate != dsss.Rate1 {
		t.Fatalf("heard %+v", frames)
	}
	near(t, "start", float64(frames[0].Start), 1000+6*rate/dsss.ChipRate, 5)
	near(t, "carrier over clock", float64(frames[0].CarrierOffset), 0, 61e3)
}
