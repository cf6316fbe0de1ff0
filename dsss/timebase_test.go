package dsss_test

import (
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// received is all that a receiver says about a stream.
type received struct {
	frames       []dsss.Frame
	earliestEnds []sdr.SampleCount
}

// receiveFrom resets a receiver in the middle of a frame and gives it a stream. It returns
// the positions less origin.
func receiveFrom(receiver *dsss.Receiver, origin sdr.SampleCount, samples []complex64) (got received) {
	receiver.Receive(samples[:5000])
	receiver.Reset(origin)
	keep := func(frames []dsss.Frame) {
		for _, frame := range frames {
			frame.Start, frame.End = frame.Start-origin, frame.End-origin
			got.frames = append(got.frames, cloned(frame))
		}
	}
	for block := range slices.Chunk(samples, 3001) {
		keep(receiver.Receive(block))
		got.earliestEnds = append(got.earliestEnds, receiver.EarliestEnd()-origin)
	}
	keep(receiver.Flush())
	return got
}

// everyMode returns a weak frame of each mode, and a receiver for them. The first frame has
// lost the start of its preamble.
func everyMode(t *testing.T, rate sdr.SampleRate) ([]complex64, *dsss.Receiver) {
	frontEnd := noiseAndDC(12)
	frontEnd.Offset = 500e3
	s := newScene(t, 21, rate, frontEnd)
	for _, mode := range dsss.Modes() {
		s.frame(mode, 30, s.worst(loopback.Signal{DelaySpread: 50}))
		s.wait(sifs + s.upTo(50*time.Microsecond))
	}
	receiver, err := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: rate, Offset: frontEnd.Offset})
	if err != nil {
		t.Fatal(err)
	}
	return s.samples()[rate.Samples(70*time.Microsecond):], receiver
}

func TestAnyOriginGivesTheSameBits(t *testing.T) {
	for _, rate := range []sdr.SampleRate{20e6, 30.72e6} {
		samples, receiver := everyMode(t, rate)
		want := receiveFrom(receiver, 0, samples)
		if len(want.frames) != len(dsss.Modes()) || want.frames[0].Start != 0 {
			t.Fatal(describe(want.frames))
		}
		check := func(t rapid.TB, origin sdr.SampleCount) {
			if got := receiveFrom(receiver, origin, samples); !reflect.DeepEqual(got, want) {
				t.Fatalf("from %d at %v: %s\nwant %s", origin, rate, describe(got.frames), describe(want.frames))
			}
		}
		last := math.MaxInt64 - sdr.SampleCount(len(samples)) - rate.Samples(time.Millisecond)
		for _, origin := range []sdr.SampleCount{1, -1, 1 << 50, 1 << 55, 1_800_000_000 * sdr.SampleCount(rate), math.MinInt64, last} {
			check(t, origin)
		}
		rapid.Check(t, func(t *rapid.T) { check(t, sdr.SampleCount(rapid.Int64Max(int64(last)).Draw(t, "origin"))) })
	}
}

func TestPositionsStopAtTheEndOfInt64(t *testing.T) {
	samples, receiver := everyMode(t, sdr.NativeRate)
	want, left := receiveFrom(receiver, 0, samples), sdr.SampleCount(len(samples)/2)
	for i, frame := range want.frames {
		want.frames[i].Start, want.frames[i].End = min(frame.Start, left), min(frame.End, left)
	}
	if got := receiveFrom(receiver, math.MaxInt64-left, samples); !reflect.DeepEqual(got.frames, want.frames) {
		t.Errorf("%s\nwant %s", describe(got.frames), describe(want.frames))
	}
}

// An epoch holds no whole number of samples at this rate, so each shifts the search's grid.
func TestFramesKeepTheirPositionsAcrossEpochs(t *testing.T) {
	const rate sdr.SampleRate = 17.777777e6
	s := newScene(t, 22, rate, noiseAndDC(20))
	var starts []sdr.SampleCount
	for s.now < rate.Samples(150*time.Millisecond) {
		starts = append(starts, s.now+rate.Samples(500*time.Nanosecond))
		s.frame(s.anyMode(), 14+s.random.IntN(400), loopback.Signal{})
		s.wait(sifs + s.upTo(100*time.Microsecond))
	}
	frames, _ := s.mustDecode()
	for i, frame := range frames {
		if off := frame.Start - starts[i]; off < -1 || off > 1 {
			t.Fatalf("frame %d starts at %d, want %d", i, frame.Start, starts[i])
		}
	}
}

// The receiver's own positions are floats, which must stay small however long it runs.
func TestAgeDoesNotChangeTheBits(t *testing.T) {
	samples, receiver := everyMode(t, sdr.NativeRate)
	framesFrom := func(window int64) (frames []dsss.Frame) {
		first := receiver.StartAtWindow(window)
		for _, frame := range receiver.Receive(slices.Concat(make([]complex64, 3000), samples)) {
			frame.Start, frame.End = frame.Start-first, frame.End-first
			frames = append(frames, cloned(frame))
		}
		return frames
	}
	const lastOfEpoch = dsss.EpochWindows - 1
	if young, old := framesFrom(lastOfEpoch), framesFrom(dsss.EpochWindows<<40+lastOfEpoch); len(young) < 6 || !reflect.DeepEqual(old, young) {
		t.Errorf("%s\nwant %s", describe(old), describe(young))
	}
}
