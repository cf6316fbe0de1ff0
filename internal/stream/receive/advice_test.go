package receive

import (
	"bytes"
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
	"github.com/zcradio/zcradio/sdr/loopback"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// scene is a recording, and what rx is told about it. Zero fields mean 11 Mb/s at 25 dB in
// cs8 at 20 Msps, read as such.
type scene struct {
	bitRate        dsss.Rate
	rate, readRate sdr.SampleRate
	format, readAs iqfile.Format
	front          loopback.FrontEnd
	config         dsss.ReceiverConfig
	leadSamples    int
	acked          bool
	edit           func(samples []complex64) []complex64
	decodes        bool
	wantWords      string
}

func (s scene) stored(t *testing.T) []byte {
	t.Helper()
	rate := cmp.Or(s.rate, sdr.NativeRate)
	transmitter, _ := dsss.NewTransmitter(rate)
	random := rand.NewChaCha8([32]byte{})
	waveform := make([]complex64, s.leadSamples)
	for range 3 {
		body := make([]byte, 150)
		_, _ = random.Read(body)
		waveform, _ = transmitter.Modulate(waveform, dsss.Mode{Rate: cmp.Or(s.bitRate, dsss.Rate11)}, dsss.AppendFCS(body))
		waveform = append(waveform, make([]complex64, 3000)...)
		if s.acked {
			waveform, _ = transmitter.Modulate(waveform, dsss.Mode{Rate: dsss.Rate1}, dsss.AppendFCS(body[:10]))
			waveform = append(waveform, make([]complex64, 3000)...)
		}
	}
	s.front.SNR, s.front.Float = cmp.Or(s.front.SNR, 25), true
	samples, err := loopback.Impair(waveform, rate, 1, loopback.Radio{Signal: loopback.Signal{Clock: 10}, FrontEnd: s.front})
	if err != nil {
		t.Fatal(err)
	}
	if s.edit != nil {
		samples = s.edit(samples)
	}
	var stored bytes.Buffer
	w, err := iqfile.NewWriter(&stored, iqfile.Metadata{Format: cmp.Or(s.format, iqfile.CS8), SampleRate: rate})
	if err != nil || w.Write(samples) != nil {
		t.Fatal(err)
	}
	return stored.Bytes()
}

// sources opens the scene as a file and as a pipe.
func (s scene) sources(t *testing.T) map[string]sdr.Reader {
	t.Helper()
	stored, path := s.stored(t), filepath.Join(t.TempDir(), "scene")
	options := iqfile.ReadOptions{Override: iqfile.Metadata{Format: s.readFormat(), SampleRate: cmp.Or(s.readRate, s.rate, sdr.NativeRate)}}
	writeErr := os.WriteFile(path, stored, 0o644)
	file, openErr := iqfile.Open(path, options)
	pipe, pipeErr := iqfile.NewReader(bytes.NewReader(stored), "", options)
	if err := errors.Join(writeErr, openErr, pipeErr); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	return map[string]sdr.Reader{"file": file, "pipe": pipe}
}

func (s scene) readFormat() iqfile.Format { return cmp.Or(s.readAs, s.format, iqfile.CS8) }

func eachSample(change func(i int, x complex64) complex64) func([]complex64) []complex64 {
	return func(samples []complex64) []complex64 {
		for i, x := range samples {
			samples[i] = change(i, x)
		}
		return samples
	}
}

func gain(level sdr.Decibels) func([]complex64) []complex64 {
	return eachSample(func(_ int, x complex64) complex64 { return x * complex(float32(level.Amplitude()), 0) })
}

func noise(rms float64) func([]complex64) []complex64 {
	random := rand.New(rand.NewPCG(3, 4))
	return eachSample(func(int, complex64) complex64 {
		return complex64(complex(random.NormFloat64(), random.NormFloat64()) * complex(rms/math.Sqrt2, 0))
	})
}

// realPairs keeps I alone, and passes successive values off as I and Q.
func realPairs(samples []complex64) []complex64 {
	for i := range len(samples) / 2 {
		samples[i] = complex(real(turned(2*i, samples[2*i])), real(turned(2*i+1, samples[2*i+1])))
	}
	return samples[:len(samples)/2]
}

func turned(i int, x complex64) complex64 { return x * complex64(cmplx.Rect(1, 0.01*float64(i))) }

func scenes() map[string]scene {
	quiet := loopback.FrontEnd{SNR: 20, Level: -20}
	return map[string]scene{
		"clean":                 {decodes: true},
		"noisy":                 {bitRate: dsss.Rate1, front: loopback.FrontEnd{SNR: 1}, decodes: true},
		"small floats":          {format: iqfile.CF32, edit: gain(-90), decodes: true},
		"large floats":          {format: iqfile.CF32, edit: gain(90), decodes: true},
		"12 bits of 16":         {format: iqfile.CS16, edit: gain(-24), decodes: true},
		"clipped":               {front: loopback.FrontEnd{SNR: 30, Level: 4}, decodes: true, wantWords: "clips: .*less --vga-gain"},
		"four steps":            {front: loopback.FrontEnd{SNR: 30, Level: -31}, decodes: true, wantWords: "weak: .*more --lna-gain"},
		"swapped":               {front: loopback.FrontEnd{SwapIQ: true}, wantWords: "give --swap-iq"},
		"swapped at 2 Mb/s":     {bitRate: dsss.Rate2, front: loopback.FrontEnd{SwapIQ: true}, wantWords: "give --swap-iq"},
		"swapped and corrected": {front: loopback.FrontEnd{SwapIQ: true}, config: dsss.ReceiverConfig{SwapIQ: true}, decodes: true},
		"swapped by the flag":   {config: dsss.ReceiverConfig{SwapIQ: true}, wantWords: "leave out --swap-iq"},

		"signed as unsigned":       {readAs: iqfile.CU8, front: quiet, wantWords: "read as unsigned: try --format cs8"},
		"unsigned as signed":       {format: iqfile.CU8, readAs: iqfile.CS8, front: quiet, wantWords: "read as signed: try --format cu8"},
		"strong signed":            {readAs: iqfile.CU8, front: loopback.FrontEnd{SNR: 60, Level: -4}, wantWords: "try --format cs8"},
		"signed, but it decodes":   {readAs: iqfile.CU8, bitRate: dsss.Rate1, front: quiet, decodes: true, wantWords: "try --format cs8"},
		"signed noise as unsigned": {readAs: iqfile.CU8, edit: noise(0.05), wantWords: "try --format cs8"},
		"late signed as unsigned":  {readAs: iqfile.CU8, leadSamples: 2 * excerptSamples, front: loopback.FrontEnd{SNR: 12, Level: -25}, wantWords: "try --format cs8"},
		"cs16 as cs8":              {format: iqfile.CS16, readAs: iqfile.CS8, wantWords: "try --format cs16"},
		"cf32 as cs16":             {format: iqfile.CF32, readAs: iqfile.CS16, wantWords: "try --format cf32"},
		"cs8 as cs16":              {readAs: iqfile.CS16, wantWords: "try --format cs8"},

		"44 Msps as 20":         {rate: 44e6, readRate: 20e6, wantWords: "try --sample-rate 44M"},
		"20 Msps as 22":         {readRate: 22e6, leadSamples: 2*excerptSamples + 777, wantWords: "try --sample-rate 20M"},
		"30.72 Msps as 20":      {rate: 30.72e6, readRate: 20e6, bitRate: dsss.Rate1, front: loopback.FrontEnd{SNR: 6}, wantWords: "try --sample-rate 30.72M"},
		"an odd rate":           {rate: 26.7e6, readRate: 20e6, wantWords: "about 27 Msps, not 20"},
		"4 Msps as 20":          {edit: everyFifth, leadSamples: 30_000, wantWords: "too low for 802.11b"},
		"12.5 Msps as 20":       {rate: 12.5e6, readRate: 20e6, wantWords: "try --sample-rate 12.5M"},
		"97 Msps as 11":         {rate: 97e6, readRate: 11e6, wantWords: "try --sample-rate 97M"},
		"bursts of noise":       {edit: noiseBursts, wantWords: "bursts, but no 802.11b preamble"},
		"a tone":                {front: loopback.FrontEnd{SNR: -20}, edit: eachSample(func(i int, x complex64) complex64 { return x/8 + turned(9*i, 0.3) }), wantWords: "no signal"},
		"off centre":            {rate: 44e6, front: loopback.FrontEnd{Offset: -10e6}, wantWords: "try --offset -10M"},
		"off centre, with ACKs": {acked: true, front: loopback.FrontEnd{Offset: 2e6}, wantWords: "all 3 strong frames .*(try --offset 2M|may lie .*--offset)"},
		"far off, with ACKs":    {acked: true, rate: 44e6, front: loopback.FrontEnd{Offset: -3e6}, wantWords: "all 3 strong frames .*(try --offset -3M|may lie .*--offset)"},
		"too noisy, with ACKs":  {acked: true, front: loopback.FrontEnd{SNR: 2}},
		"off centre and told":   {rate: 44e6, front: loopback.FrontEnd{Offset: -10e6}, config: dsss.ReceiverConfig{Offset: -10e6}, decodes: true},

		"Q is zero":   {edit: eachSample(func(i int, x complex64) complex64 { return complex(real(turned(i, x)), 0) }), wantWords: "real-valued"},
		"Q equals I":  {edit: eachSample(func(_ int, x complex64) complex64 { return complex(real(x), real(x)) }), wantWords: "real-valued"},
		"real pairs":  {edit: realPairs, wantWords: "real-valued"},
		"too noisy":   {front: loopback.FrontEnd{SNR: 2}, wantWords: "too noisy for their rate"},
		"noise":       {edit: noise(0.1), wantWords: "no signal, only steady noise or a carrier at -20 dBFS"},
		"faint noise": {edit: noise(0.004), wantWords: "no signal, and the input is weak.*more --lna-gain"},
		"constant":    {edit: eachSample(func(int, complex64) complex64 { return 0.25 }), wantWords: "no signal: the samples never change"},
		"zeros":       {edit: gain(-200), wantWords: "no signal"},
		"one sample":  {edit: func(samples []complex64) []complex64 { return samples[:1] }, wantWords: "too short"},
	}
}

func noiseBursts(samples []complex64) []complex64 {
	noise(0.02)(samples)
	noise(0.2)(samples[len(samples)/3 : len(samples)/2])
	return samples
}

func TestAStrayPreambleInNoiseIsNoSignal(t *testing.T) {
	samples := noise(0.1)(make([]complex64, onsetSamples))
	found := observation{opening: samples, excerpt: samples, format: iqfile.CS8, stats: dsss.Stats{Preambles: 3, BadHeaders: 3}}
	found.config.SampleRate = sdr.NativeRate
	if reason := found.diagnose(); !strings.Contains(reason, "no signal") {
		t.Error(reason)
	}
}

func everyFifth(samples []complex64) []complex64 {
	var kept []complex64
	for group := range slices.Chunk(samples, 5) {
		kept = append(kept, group[0])
	}
	return kept
}

func TestAdviceNamesTheCause(t *testing.T) {
	for name, s := range scenes() {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && (s.leadSamples > 0 || len(name)%4 > 0) {
				t.Skip("a few scenes do under -short")
			}
			for kind, source := range s.sources(t) {
				var warnings []string
				totals, err := Run(t.Context(), Job{
					Source: source, Format: s.readFormat(), Receiver: s.config,
					OnFrame: func(dsss.Frame) error { return nil },
					Warn:    func(message string) { warnings = append(warnings, message) },
				})
				if err != nil || s.decodes && totals.GoodFrames != 3 {
					t.Errorf("%s: %v, %v", kind, totals, err)
				}
				if len(warnings) != min(len(s.wantWords), 1) || !regexp.MustCompile(s.wantWords).MatchString(strings.Join(warnings, "")) {
					t.Errorf("%s: %v and warnings %q, want %q", kind, totals, warnings, s.wantWords)
				}
			}
		})
	}
}
