package dsss_test

import (
	"io"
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

// afterSilence is a recording that starts with zeros, and needs no memory for them.
type afterSilence struct {
	recording
	rate    sdr.SampleRate
	silence sdr.SampleCount
}

func (a *afterSilence) SampleRate() sdr.SampleRate { return a.rate }

func (a *afterSilence) ReadAt(dst []complex64, position sdr.SampleCount) (int, error) {
	zeros := max(0, min(a.silence-position, sdr.SampleCount(len(dst))))
	clear(dst[:zeros])
	n, err := a.recording.ReadAt(dst[zeros:], max(0, position-a.silence))
	return int(zeros) + n, err
}

// An epoch holds no whole number of samples at this rate, so each shifts the search's grid.
func TestFramesAcrossTheEndOfAnEpoch(t *testing.T) {
	if testing.Short() {
		t.Skip("searches 10 s of silence")
	}
	const rate sdr.SampleRate = 11.111111e6
	s := newScene(t, 22, rate, noiseAndDC(20))
	silence := rate.Samples(dsss.EpochWindows*dsss.SearchPeriodSymbols*time.Microsecond - 5*time.Millisecond)
	var starts []sdr.SampleCount
	for s.wait(time.Millisecond); s.now < rate.Samples(10*time.Millisecond); s.wait(sifs + s.upTo(100*time.Microsecond)) {
		starts = append(starts, silence+s.now+rate.Samples(500*time.Nanosecond))
		s.frame(s.anyMode(), 14+s.random.IntN(50), loopback.Signal{})
	}
	source := &afterSilence{recording{samples: s.samples(), end: io.EOF}, rate, silence}

	// First one receiver runs through the epoch's end, and then a second starts just after it.
	var whole, joined []dsss.Frame
	for frames, windows := range map[*[]dsss.Frame]int64{&whole: 2 * dsss.EpochWindows, &joined: dsss.EpochWindows + 20} {
		if _, err := dsss.DecodeInSegments(source, dsss.ReceiverConfig{SampleRate: rate}, 1, windows, collect(frames)); err != nil {
			t.Fatal(err)
		}
	}
	if len(whole) != len(starts) || countGood(whole, s.psdus) != len(starts) || !reflect.DeepEqual(joined, whole) {
		t.Fatalf("of %d, one receiver got %s\nand two got %s", len(starts), describe(whole), describe(joined))
	}
	for i, frame := range whole {
		if off := frame.Start - starts[i]; off < -1 || off > 1 {
			t.Errorf("frame %d starts at %d, want %d", i, frame.Start, starts[i])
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
	if young, old := framesFrom(lastOfEpoch), framesFrom(dsss.EpochWindows<<30+lastOfEpoch); len(young) < 6 || !reflect.DeepEqual(old, young) {
		t.Errorf("%s\nwant %s", describe(old), describe(young))
	}
}

func TestSkipToKeepsTheStartOfAPreambleInTheGap(t *testing.T) {
	const missed, ramp = 1000, 10
	samples := append(modulate(t, sdr.NativeRate, long11, randomPSDU(seeded(6), 30)), make([]complex64, 100)...)
	receiver, err := dsss.NewReceiver(native)
	if err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, func(t *rapid.T) {
		origin := sdr.SampleCount(rapid.Int64Max(1<<61).Draw(t, "origin"))
		start := origin + sdr.SampleCount(rapid.Int64Range(0, 1<<61).Draw(t, "gap"))
		receiver.Reset(origin)
		receiver.SkipTo(start + missed)
		if frames := receiver.Receive(samples[missed:]); len(frames) != 1 || !frames[0].FCSOK || frames[0].Start != start+ramp {
			t.Fatalf("from %d: %s", start, describe(frames))
		}
	})
}
