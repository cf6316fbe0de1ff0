// This file tests inputs of which only parts can be examined, and those that never end.

package advice_test

import (
	"bytes"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/stream/receive"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// plainScene is cs8 at 20 Msps, unless a fault says otherwise.
func plainScene(faults ...func(*scene)) *scene {
	s := newScene(1)
	s.rate, s.format, s.mode, s.front.SNR, s.front.Level = sdr.NativeRate, iqfile.CS8, dsss.Mode{Rate: dsss.Rate11}, 18, -18
	both(faults...)(s)
	return s
}

// filler returns about so many bytes of a scene without its frames or its edits.
func (s scene) filler(size int, others ...func(*scene)) []byte {
	s.editBytes = nil
	both(noSignal, both(others...))(&s)
	stored := s.stored()
	return bytes.Repeat(stored, size/len(stored))
}

const megabyte = 1 << 20

func TestFramesThatComeLateAreFound(t *testing.T) {
	oneFrame := func(s *scene) { s.frames = 1 }
	louder := func(kind loopback.InterferenceKind) func(*scene) {
		return func(s *scene) { s.interference = loopback.Interference{Kind: kind, Duty: 0.4, Gain: 6} }
	}
	for name, c := range map[string]struct {
		fault
		others func(*scene)
	}{
		"healthy":            {fault{"", both()}, both()},
		"swapped":            {fault{"swap", both(swapped, func(s *scene) { s.mode.Preamble = dsss.ShortPreamble })}, both()},
		"cs16 as cs8":        {fault{"format", both(stored(iqfile.CS16), readAs(iqfile.CS8), oneFrame)}, both()},
		"cs16 as floats":     {fault{"format", both(stored(iqfile.CS16), readAs(iqfile.CF32), oneFrame)}, both()},
		"floats as cs8":      {fault{"format", both(stored(iqfile.CF32), readAs(iqfile.CS8), oneFrame)}, both()},
		"rate, after OFDM":   {fault{"rate", both(oneFrame, func(s *scene) { s.told.SampleRate = 25e6 })}, louder(loopback.OFDM)},
		"rate, in Bluetooth": {fault{"rate", both(oneFrame, func(s *scene) { s.told.SampleRate = 25e6 })}, louder(loopback.Bluetooth)},
		"OFDM":               {fault{"ofdm", ofdm(ofdmFormat{})}, both()},
		"wrong FCS":          {fault{"fcs", func(s *scene) { s.wrongFCS = true }}, both()},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && name != "cs16 as floats" {
				t.Skip("one does under -short")
			}
			t.Parallel()
			s := plainScene(c.apply)
			stored := slices.Concat(s.filler(5*megabyte, c.others), s.filler(4*megabyte), s.stored(), s.filler(3*megabyte))
			c.check(t, s, asFile(t, stored))
			c.check(t, s, asPipe(stored))
		})
	}
}

func TestAByteLostLateAmongSparseFramesIsPlaced(t *testing.T) {
	for _, format := range []iqfile.Format{iqfile.CS8, iqfile.CS16, iqfile.CF32} {
		s := plainScene(stored(format))
		frames, quiet := s.stored(), s.filler(3*megabyte)
		stored := slices.Concat(frames, quiet, quiet[1:], frames, quiet, frames, quiet)
		for _, open := range []input{asFile(t, stored), asPipe(stored)} {
			advice := rx(t, open, s.reading()).advice
			from, to := secondsIn(t, advice)
			if at := float64((len(frames)+len(quiet))/format.SampleBytes()) / 20e6; piecesIn(advice) != "slip" || at < from || at > to {
				t.Errorf("%s, with a byte lost at %.6f s: %s", format, at, advice)
			}
		}
	}
}

func TestAdviceDoesNotDependOnHowAPipeIsCut(t *testing.T) {
	s := plainScene(firstByteLost)
	stored := s.stored()
	trickle := func() (string, io.Reader) {
		return "-", iotest.HalfReader(iotest.DataErrReader(bytes.NewReader(stored)))
	}
	if file, pipe := rx(t, asFile(t, stored), s.reading()), rx(t, trickle, s.reading()); file != pipe || piecesIn(file.advice) != "skip" {
		t.Errorf("a file gives %+v, and a pipe %+v", file, pipe)
	}
}

// heapMeter notes the memory in use when a stream ends.
type heapMeter struct{ bytes uint64 }

func (m *heapMeter) Read([]byte) (int, error) {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	m.bytes = stats.HeapAlloc
	return 0, io.EOF
}

// Bursts that grow ever stronger are the worst case, since each is worth keeping until the next.
func TestALongPipeIsExaminedInBoundedMemory(t *testing.T) {
	s := plainScene(stored(iqfile.CF32), func(s *scene) { s.frames, s.told.SampleRate = 1, 25e6 })
	quiet := s.filler(4 * megabyte)
	var before, after heapMeter
	parts := []io.Reader{&before}
	for level := range 16 {
		s.editSamples = gain(sdr.Decibels(4 * level))
		parts = append(parts, bytes.NewReader(quiet), bytes.NewReader(s.stored()))
	}
	got := rx(t, func() (string, io.Reader) { return "-", io.MultiReader(append(slices.Clone(parts), &after)...) }, s.reading())
	if used := int64(after.bytes - before.bytes); piecesIn(got.advice) != "rate" || used > 16*megabyte {
		t.Errorf("%d bytes for %q", used, got.advice)
	}
	runtime.KeepAlive(parts)
}

// radio repeats some samples in real time.
type radio struct {
	samples       []complex64
	position, end sdr.SampleCount
}

func (r *radio) SampleRate() sdr.SampleRate { return sdr.NativeRate }

func (r *radio) Read(dst []complex64) (int, error) {
	if r.position >= r.end {
		return 0, io.EOF
	}
	n := copy(dst, r.samples[int(r.position)%len(r.samples):])
	r.position += sdr.SampleCount(n)
	time.Sleep(5 * r.SampleRate().Duration(sdr.SampleCount(n))) // It is slow, to keep the test short.
	return n, nil
}

func TestARadioIsExplainedOnceWhileItRuns(t *testing.T) {
	noise := make([]complex64, 1<<20)
	kernel.Noise(noise, 0.01, 1, 0)
	offCentre := plainScene(func(s *scene) { s.front.Offset, s.frames, s.lead = 2e6, 1, 50*time.Millisecond }).samples()
	for want, samples := range map[string][]complex64{"steady at -20 dBFS": noise, "try --frequency 2437M --offset 2M": offCentre} {
		synctest.Test(t, func(t *testing.T) {
			source := &radio{samples: samples, end: sdr.NativeRate.Samples(1200 * time.Millisecond)}
			var warnings []string
			_, err := receive.Run(t.Context(), receive.Job{
				Source: source, Format: iqfile.CS8, Centre: 2437e6, Live: true,
				OnFrame: func(dsss.Frame) error { return nil }, Warn: func(message string) { warnings = append(warnings, message) },
			})
			if err != nil || len(warnings) != 1 || !strings.HasPrefix(warnings[0], "no good frame so far: ") || !strings.HasSuffix(warnings[0], want) {
				t.Errorf("%q, %v", warnings, err)
			}
		})
	}
}

// An idle channel is the input that is examined most often, and is probed to its end.
func BenchmarkIdleInput(b *testing.B) {
	s := plainScene()
	quiet := s.filler(megabyte)
	for name, repeats := range map[string]int{"short": 1, "long": 200} {
		b.Run(name, func(b *testing.B) {
			open := asFile(b, bytes.Repeat(quiet, repeats))
			for b.Loop() {
				rx(b, open, s.reading())
			}
		})
	}
}
