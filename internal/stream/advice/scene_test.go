// This file makes recordings, and runs rx on them as a user would.

package advice_test

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/parse"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/stream/receive"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
	"github.com/zcradio/zcradio/sdr/loopback"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// reading is what rx is told.
type reading struct {
	stream.Settings
	receiver dsss.ReceiverConfig
}

// scene is a recording. It starts healthy and drawn at random, and a fault then changes it.
type scene struct {
	random *rand.Rand
	rate   sdr.SampleRate
	format iqfile.Format
	front  loopback.FrontEnd
	mode   dsss.Mode
	frames int
	// lead is the time before the first frame, and gap that after each.
	lead, gap time.Duration
	acked     bool
	wrongFCS  bool
	// pristine is the transmitter's own output, with no noise and no channel.
	pristine bool
	// waveform, if set, takes the place of each 802.11b frame.
	waveform     func() []complex64
	interference loopback.Interference

	editSamples func([]complex64) []complex64
	editBytes   func([]byte) []byte
	// told holds what rx is told that is not the truth.
	told reading
}

func pick[T any](s *scene, choices ...T) T { return choices[s.random.IntN(len(choices))] }

func (s *scene) between(low, high float64) float64 { return low + (high-low)*s.random.Float64() }

func newScene(seed uint64) *scene {
	s := &scene{random: rand.New(rand.NewPCG(seed, 19))}
	s.rate = pick[sdr.SampleRate](s, 20e6, 20e6, 20e6, 16e6, 22e6, 25e6, 30.72e6, 40e6)
	s.format = pick(s, iqfile.CS8, iqfile.CS8, iqfile.CU8, iqfile.CS16, iqfile.CF32, "cs16_be", "sc16q11", iqfile.CS32)
	s.front = loopback.FrontEnd{SNR: sdr.Decibels(s.between(16, 30)), Level: sdr.Decibels(s.between(-22, -11)), Float: true}
	s.front.DC = complex64(cmplx.Rect(s.between(0, 0.02), s.between(0, 6)))
	s.mode = dsss.Mode{Rate: pick(s, dsss.Rate11, dsss.Rate11, dsss.Rate5p5), Preamble: pick(s, dsss.LongPreamble, dsss.LongPreamble, dsss.ShortPreamble)}
	s.frames, s.lead, s.gap = 4+s.random.IntN(3), time.Duration(s.between(50e3, 500e3)), time.Duration(s.between(30e3, 200e3))
	return s
}

func (s *scene) String() string {
	return fmt.Sprintf("%d × %v in %s at %v, SNR %.1f dB, level %.1f dB, offset %v, told %v %v", s.frames, s.mode, s.format, s.rate,
		s.front.SNR, s.front.Level, s.front.Offset, s.told.Format, s.told.SampleRate)
}

func (s *scene) randomBytes(n int) []byte {
	stored := make([]byte, n)
	for i := range stored {
		stored[i] = byte(s.random.Uint32())
	}
	return stored
}

func (s *scene) samples() []complex64 {
	wire, transmitter := must(loopback.NewWire(s.rate, s.random.Uint64(), s.front)), must(dsss.NewTransmitter(s.rate))
	signal := loopback.Signal{Clock: sdr.PPM(s.between(-20, 20)), Carrier: sdr.Frequency(s.between(-50e3, 50e3))}
	at := s.rate.Samples(s.lead)
	var sent []complex64
	send := func(waveform []complex64) {
		if s.pristine {
			sent = append(append(sent, make([]complex64, int(at)-len(sent))...), waveform...)
		}
		must(0, wire.Send(at, waveform, signal))
		at += sdr.SampleCount(len(waveform)) + s.rate.Samples(s.gap)
	}
	for range s.frames {
		if s.waveform != nil {
			send(s.waveform())
			continue
		}
		psdu := dsss.AppendFCS(s.randomBytes(100 + s.random.IntN(100)))
		if s.wrongFCS {
			psdu[len(psdu)-1]++
		}
		if send(must(transmitter.Modulate(nil, s.mode, psdu))); s.acked {
			send(must(transmitter.Modulate(nil, dsss.Mode{Rate: dsss.Rate1}, dsss.AppendFCS(s.randomBytes(10)))))
		}
	}
	must(0, wire.Interfere(s.interference))
	samples := make([]complex64, at)
	if s.pristine {
		copy(samples, sent)
	} else {
		must(wire.Read(samples))
	}
	if s.editSamples != nil {
		return s.editSamples(samples)
	}
	return samples
}

func (s *scene) stored() []byte {
	var stored bytes.Buffer
	must(0, must(iqfile.NewWriter(&stored, iqfile.Metadata{Format: s.format, SampleRate: s.rate})).Write(s.samples()))
	if s.editBytes != nil {
		return s.editBytes(stored.Bytes())
	}
	return stored.Bytes()
}

func (s *scene) reading() reading {
	r := s.told
	r.Format, r.SampleRate = cmp.Or(r.Format, s.format), cmp.Or(r.SampleRate, s.rate)
	return r
}

func eachSample(change func(i int, x complex64) complex64) func([]complex64) []complex64 {
	return func(samples []complex64) []complex64 {
		for i, x := range samples {
			samples[i] = change(i, x)
		}
		return samples
	}
}

func gain(level sdr.Decibels) func([]complex64) []complex64 {
	amplitude := float32(level.Amplitude())
	return eachSample(func(_ int, x complex64) complex64 { return kernel.Scale(x, amplitude) })
}

func tone(i int, amplitude, cyclesPerSample float64) complex64 {
	return complex64(cmplx.Rect(amplitude, 2*math.Pi*cyclesPerSample*float64(i)))
}

// result is what a run of rx printed.
type result struct {
	good int
	// advice holds the warnings, but for those of the reader, which start with the input's name.
	advice string
}

// input opens a recording for one run. It returns its name, and standard input.
type input func() (string, io.Reader)

func asFile(t testing.TB, stored []byte) input {
	path := filepath.Join(t.TempDir(), "scene")
	must(0, os.WriteFile(path, stored, 0o644))
	return func() (string, io.Reader) { return path, nil }
}

func asPipe(stored []byte) input {
	return func() (string, io.Reader) { return "-", bytes.NewReader(stored) }
}

func rx(t testing.TB, open input, r reading) (got result) {
	t.Helper()
	var out, warnings strings.Builder
	name, stdin := open()
	console := cli.Console{In: stdin, Out: &out, Err: &warnings}
	source, err := stream.OpenSource(t.Context(), console, name, r.Settings)
	if err == nil {
		err = cmp.Or(receive.Command(t.Context(), console, source, receive.Options{Receiver: r.receiver, JSON: true}), source.Close())
	}
	if err != nil && !strings.Contains(err.Error(), "not floats") {
		t.Fatal(err)
	}
	for line := range strings.Lines(warnings.String()) {
		if !strings.Contains(line, cli.InputLabel(name)+": ") && !strings.Contains(line, "so far") {
			got.advice += line
		}
	}
	got.good = strings.Count(out.String(), `"fcs_ok":true`)
	return got
}

var (
	flagPattern    = regexp.MustCompile(`(leave out )?--(format|skip-bytes|interleaved|sample-rate|offset|swap-iq) ?(\S*)`)
	promisePattern = regexp.MustCompile(`gave (\d+) good frames? in place of (\d+)`)
)

// following returns a reading with the flags that some advice names.
func (r reading) following(advice string) reading {
	for _, flag := range flagPattern.FindAllStringSubmatch(advice, -1) {
		switch value := flag[3]; flag[2] {
		case "format":
			r.Format = must(iqfile.ParseFormat(value))
		case "skip-bytes":
			r.SkipBytes = int64(must(strconv.Atoi(value)))
		case "interleaved":
			must(fmt.Sscanf(value, "%d/%d", &r.Channel, &r.Channels))
		case "sample-rate":
			r.SampleRate = sdr.SampleRate(must(parse.Frequency(value)))
		case "offset":
			r.receiver.Offset = must(parse.Frequency(value))
		case "swap-iq":
			r.receiver.SwapIQ = flag[1] == ""
		}
	}
	return r
}

// checkPromise follows the flags in some advice, which must give the frames promised, and more than before.
func checkPromise(t *testing.T, open input, r reading, first result) result {
	t.Helper()
	promise := promisePattern.FindStringSubmatch(first.advice)
	if promise == nil {
		t.Fatalf("flags without a count of frames: %s", first.advice)
	}
	second := rx(t, open, r.following(first.advice))
	if second.good < must(strconv.Atoi(promise[1])) || second.good <= first.good {
		t.Errorf("%d good frames and %qthen give %+v", first.good, first.advice, second)
	}
	return second
}

// secondsIn returns the times between which some advice places a lost byte.
func secondsIn(t *testing.T, advice string) (from, to float64) {
	t.Helper()
	_, rest, _ := strings.Cut(advice, "between ")
	if _, err := fmt.Sscanf(rest, "%f s and %f s", &from, &to); err != nil {
		t.Errorf("no times in %q", advice)
	}
	return from, to
}
