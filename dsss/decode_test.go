package dsss_test

import (
	"context"
	"errors"
	"io"
	"maps"
	"reflect"
	"slices"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// recording is samples in memory, which end with an error of one's choice.
type recording struct {
	samples []complex64
	end     error
	next    sdr.SampleCount
}

func (r *recording) SampleRate() sdr.SampleRate { return sdr.NativeRate }

func (r *recording) ReadAt(dst []complex64, position sdr.SampleCount) (int, error) {
	n := copy(dst, r.samples[min(int(position), len(r.samples)):])
	if n < len(dst) {
		return n, r.end
	}
	return n, nil
}

func (r *recording) Read(dst []complex64) (int, error) {
	n, err := r.ReadAt(dst, r.next)
	r.next += sdr.SampleCount(n)
	return n, err
}

// busyAir has good frames among every kind of mishap, and frames that carry a whole frame.
func busyAir(t *testing.T, seed uint64) []complex64 {
	s := newScene(t, seed, sdr.NativeRate, noiseAndDC(sdr.Decibels(3+3*seed)))
	names := slices.Sorted(maps.Keys(mishaps))
	for i := range 40 {
		mishaps[names[i%len(names)]](s, s.worst(loopback.Signal{}))
		s.wait(s.upTo(100 * time.Microsecond))
		s.frame(s.anyMode(), 14+s.random.IntN(300), s.worst(loopback.Signal{DelaySpread: 50}))
	}
	// A worker that starts inside the outer frame is fooled by the inner one.
	outer, inner := s.other(dsss.Mode{Rate: dsss.Rate1}, 400), s.other(dsss.Mode{Rate: dsss.Rate1}, 1000)
	copy(outer[40010:], inner[10:])
	s.send(outer, loopback.Signal{})
	s.send(inner[len(outer)-40000:], loopback.Signal{})
	samples := s.samples()
	return samples[:len(samples)-s.random.IntN(20000)]
}

func TestParallelDecodingGivesExactlyTheSameFrames(t *testing.T) {
	defer goleak.VerifyNone(t)
	for seed := range tries(6) {
		samples := busyAir(t, seed)
		want, wantStats := receiveAll(t, native, samples)
		if wantStats.GoodFrames < 10 {
			t.Fatalf("the scene is too poor to show anything: %+v", wantStats)
		}
		for workers, windows := range map[int]int64{1: 333, 2: 41, 5: 13} {
			var got []dsss.Frame
			stats, err := dsss.DecodeInSegments(&recording{samples: samples, end: io.EOF}, native, workers, windows, collect(&got))
			if err != nil || stats != wantStats || !reflect.DeepEqual(got, want) {
				t.Errorf("seed %d, %d windows a segment: %v, %+v; want %+v", seed, windows, err, stats, wantStats)
			}
		}
	}
}

func TestDecodeLosesNothingBeforeAnError(t *testing.T) {
	defer goleak.VerifyNone(t)
	samples := busyAir(t, 4)
	want, _ := receiveAll(t, native, samples)
	errDisk := errors.New("disk on fire")
	for name, hide := range map[string]func(r *recording) sdr.Reader{
		"file": func(r *recording) sdr.Reader { return r },
		"pipe": func(r *recording) sdr.Reader { return struct{ sdr.Reader }{r} },
	} {
		for end, wantErr := range map[error]error{io.EOF: nil, errDisk: errDisk} {
			var got []dsss.Frame
			_, err := dsss.Decode(t.Context(), hide(&recording{samples: samples, end: end}), dsss.ReceiverConfig{}, collect(&got))
			if !errors.Is(err, wantErr) || !reflect.DeepEqual(got, want) {
				t.Errorf("%s that ends in %v: %v after %d of %d frames", name, end, err, len(got), len(want))
			}
		}
		_, err := dsss.Decode(t.Context(), hide(&recording{samples: samples, end: io.EOF}), native, func(dsss.Frame) error { return io.EOF })
		if !errors.Is(err, io.EOF) {
			t.Errorf("%s: an error from emit became %v", name, err)
		}
		cancelled, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := dsss.Decode(cancelled, hide(&recording{samples: samples, end: io.EOF}), native, collect(new([]dsss.Frame))); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: cancelling gave %v", name, err)
		}
	}
}

// eightBits is a recording that can only be read without conversion.
type eightBits struct {
	samples []sdr.IQ8
	next    sdr.SampleCount
}

func (e *eightBits) SampleRate() sdr.SampleRate    { return sdr.NativeRate }
func (e *eightBits) HasIQ8() bool                  { return true }
func (e *eightBits) Read([]complex64) (int, error) { return 0, errors.ErrUnsupported }

func (e *eightBits) ReadIQ8(dst []sdr.IQ8) (int, error) {
	n := copy(dst[:min(len(dst), 7777)], e.samples[e.next:])
	if e.next += sdr.SampleCount(n); n == 0 {
		return 0, io.EOF
	}
	return n, nil
}

func TestEightBitsGiveExactlyTheFramesOfTheirFloats(t *testing.T) {
	samples := busyAir(t, 4)
	for _, config := range []dsss.ReceiverConfig{native, cancelling} {
		want, wantStats := receiveAll(t, config, samples)
		var got []dsss.Frame
		stats, err := dsss.Decode(t.Context(), &eightBits{samples: sdr.ToIQ8(nil, samples)}, config, collect(&got))
		if err != nil || stats != wantStats || stats.GoodFrames < 10 || !reflect.DeepEqual(got, want) {
			t.Errorf("%v, %+v; want %+v", err, stats, wantStats)
		}
	}
}
