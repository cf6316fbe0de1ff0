package dsss_test

import (
	"io"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

// Any config is refused, or gives a receiver that takes any samples at any position.
func TestNoArgumentMakesTheReceiverPanic(t *testing.T) {
	rates := []sdr.SampleRate{11e6, 11.000001e6, 17.9e6, 22.1e6, 100e6, 0, -20e6, sdr.SampleRate(math.NaN()), sdr.SampleRate(math.Inf(1))}
	rapid.Check(t, func(r *rapid.T) {
		rate := rapid.SampledFrom(rates).Draw(r, "rate")
		edge := sdr.Frequency(rate-dsss.ChipRate) / 2
		offset := rapid.SampledFrom([]sdr.Frequency{0, 0, 0, edge, -edge, edge + 1, sdr.Frequency(math.NaN())}).Draw(r, "offset")
		receiver, err := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: rate, Offset: offset})
		if valid := rate >= 11e6 && rate <= 100e6 && math.Abs(float64(offset)) <= float64(edge); valid != (err == nil) {
			r.Fatalf("got the error %v", err)
		} else if !valid {
			return
		}
		origin := sdr.SampleCount(rapid.Int64().Draw(r, "origin"))
		receiver.Reset(origin)
		if rapid.Bool().Draw(r, "skip") {
			next := sdr.SampleCount(rapid.Int64().Draw(r, "next"))
			receiver.SkipTo(next)
			origin = min(origin, next)
		}
		samples := modulate(t, rate, rapid.SampledFrom(dsss.Modes()).Draw(r, "mode"), randomPSDU(seeded(1), 40))
		for _, at := range rapid.SliceOfN(rapid.IntRange(0, len(samples)-1), 0, 2).Draw(r, "bad samples") {
			samples[at] = complex(rapid.SampledFrom([]float32{float32(math.NaN()), float32(math.Inf(1)), 3e38}).Draw(r, "value"), 0)
		}
		frames := slices.Clone(receiver.Receive(samples[:len(samples)-rapid.IntRange(0, len(samples)).Draw(r, "cut")]))
		for _, frame := range append(frames, receiver.Flush()...) {
			if frame.Start < origin || frame.End < frame.Start {
				r.Fatalf("a frame from %d to %d", frame.Start, frame.End)
			}
		}
	})
}

func TestAnyModeAndSizeIsSentOrRefused(t *testing.T) {
	transmitter, err := dsss.NewTransmitter(sdr.NativeRate)
	if err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, func(t *rapid.T) {
		rate := rapid.OneOf(rapid.SampledFrom([]uint8{10, 20, 55, 110}), rapid.Uint8()).Draw(t, "rate")
		mode := dsss.Mode{Rate: dsss.Rate(rate), Preamble: dsss.Preamble(rapid.Uint8Max(2).Draw(t, "preamble"))}
		size, isMode := rapid.SampledFrom([]int{0, 1, 14, dsss.MaxPSDUBytes + 1}).Draw(t, "size"), slices.Contains(dsss.Modes(), mode)
		samples, err := transmitter.Modulate(make([]complex64, 1), mode, make([]byte, size))
		if valid := isMode && size >= 1 && size <= dsss.MaxPSDUBytes; valid != (err == nil) || valid != (len(samples) > 1) {
			t.Fatalf("got %d samples and the error %v", len(samples), err)
		}
		if airtime := mode.Airtime(rapid.Int().Draw(t, "any size")); airtime != 0 && (!isMode || airtime < mode.Preamble.Duration()) {
			t.Fatalf("got an air time of %v", airtime)
		}
	})
}

// miscounting is a source that claims to have read so many samples.
type miscounting int

func (miscounting) SampleRate() sdr.SampleRate      { return sdr.NativeRate }
func (n miscounting) Read([]complex64) (int, error) { return int(n), io.EOF }

func TestDecodeRefusesABrokenSource(t *testing.T) {
	for _, source := range []sdr.Reader{nil, miscounting(-1), miscounting(math.MaxInt)} {
		if _, err := dsss.Decode(t.Context(), source, native, collect(new([]dsss.Frame))); err == nil {
			t.Errorf("the source %v was taken", source)
		}
	}
	if _, err := dsss.Decode(t.Context(), miscounting(0), native, nil); err == nil {
		t.Error("a nil emit was taken")
	}
}
