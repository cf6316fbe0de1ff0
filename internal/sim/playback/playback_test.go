package playback

import (
	"errors"
	"io"
	"math"
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/sim/impair"
	_ "github.com/zcradio/zcradio/internal/testkit"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

const rate = sdr.NativeRate

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// pipe gives its samples in reads of the given sizes.
type pipe struct {
	samples []complex64
	sizes   []int
	reads   int
}

func (p *pipe) SampleRate() sdr.SampleRate { return rate }

func (p *pipe) Read(dst []complex64) (int, error) {
	if len(p.samples) == 0 {
		return 0, io.EOF
	}
	n := copy(dst[:min(len(dst), p.sizes[p.reads%len(p.sizes)])], p.samples)
	p.samples, p.reads = p.samples[n:], p.reads+1
	return n, nil
}

func impaired(t testing.TB, samples []complex64, channel impair.Settings, inputLevel sdr.Decibels, sizes ...int) (out []complex64, err error) {
	_, err = job{
		channel: channel, seed: 1, inputLevel: inputLevel, source: &pipe{samples: samples, sizes: append(sizes, 5000)},
		write: func(block []complex64) error { out = append(out, block...); return nil },
	}.run(t.Context())
	return out, err
}

// recording holds frames at -30 dBFS plus their gains, a pause apart, with DC and noise.
func recording(snr sdr.Decibels, pause time.Duration, gains ...sdr.Decibels) (samples []complex64, spans [][2]int) {
	wire := must(loopback.NewWire(rate, 1, loopback.FrontEnd{SNR: snr, Level: -30, Float: true, DC: 0.1}))
	transmitter := must(dsss.NewTransmitter(rate))
	frame := must(transmitter.Modulate(nil, dsss.Mode{Rate: dsss.Rate11}, dsss.AppendFCS(make([]byte, 100))))
	at, ramp := 1234, int(transmitter.Ramp())
	for _, gain := range gains {
		must(0, wire.Send(sdr.SampleCount(at), frame, loopback.Signal{Gain: gain}))
		spans, at = append(spans, [2]int{at + ramp, at + len(frame) - ramp}), at+len(frame)-2*ramp+int(rate.Samples(pause))
	}
	samples = make([]complex64, at+1000)
	must(wire.Read(samples))
	return samples, spans
}

func TestLevelAndBurstsAreFoundFromPowerAlone(t *testing.T) {
	for name, c := range map[string]struct {
		snr   sdr.Decibels
		pause time.Duration
		gains []sdr.Decibels
	}{
		"clean, SIFS apart": {sdr.Decibels(math.Inf(1)), 10 * time.Microsecond, []sdr.Decibels{0, 0, 0}},
		"noisy":             {10, 50 * time.Microsecond, []sdr.Decibels{0, 0, 0}},
		"rare":              {20, 30 * time.Millisecond, []sdr.Decibels{0, 0}},
		"near and far":      {40, 100 * time.Microsecond, []sdr.Decibels{0, -15, 0, 12, 0}},
	} {
		samples, spans := recording(c.snr, c.pause, c.gains...)
		s := newSurvey(rate)
		s.add(samples)
		found, _ := s.levels()
		want := sdr.ToDecibels(1+float64(rate)/dsss.ChipRate/c.snr.Power()) - 30
		if math.Abs(float64(found.signal-want)) > 0.25 {
			t.Errorf("%s: the level is %.2f dBFS, want %.2f", name, found.signal, want)
		}
		var bursts [][2]int
		var joined []complex64
		cut := newCutter(rate, found, func(part loopback.Part) error {
			if part.Burst {
				bursts = append(bursts, [2]int{len(joined), len(joined) + len(part.Samples)})
			}
			joined = append(joined, part.Samples...)
			return nil
		})
		must(0, errors.Join(cut.add(samples), cut.flush()))
		// A burst starts within 1.5 µs of the first chip, and ends within 6 µs after the last.
		if !slices.Equal(joined, samples) || !slices.EqualFunc(bursts, spans, func(got, want [2]int) bool {
			return max(got[0]-want[0], want[0]-got[0]) <= 30 && got[1] >= want[1] && got[1] <= want[1]+120
		}) {
			t.Errorf("%s: the bursts are %v, want %v", name, bursts, spans)
		}
	}
}

func TestNothingAskedForChangesOnlyLevelAndPhase(t *testing.T) {
	samples, _ := recording(30, time.Millisecond, 0, 0)
	out, err := impaired(t, samples, impair.RecordingDefaults(), -30)
	if err != nil || len(out) != len(samples) {
		t.Fatalf("%d samples became %d: %v", len(samples), len(out), err)
	}
	gain := complex128(out[0] / samples[0])
	for i, x := range samples {
		if cmplx.Abs(complex128(out[i])-gain*complex128(x)) > 1e-5 || math.Abs(20*math.Log10(cmplx.Abs(gain))-16) > 0.01 {
			t.Fatalf("sample %d went from %v to %v", i, x, out[i])
		}
	}
}

func TestEveryBurstSettlesFromItsOwnStart(t *testing.T) {
	samples, spans := recording(60, 50*time.Microsecond, 0, 0, 0)
	channel := impair.RecordingDefaults()
	channel.CFO, channel.CarrierSettling.Offset = -10e3, 25e3
	out, _ := impaired(t, samples, channel, impair.Automatic)
	for _, span := range spans {
		for after, want := range map[int]float64{400: -10e3 + 25e3/math.E, 4000: -10e3} {
			var turned complex128
			for i := span[0] + after - 20; i < span[0]+after+20; i++ {
				turned += complex128(out[i+1]*samples[i]) * cmplx.Conj(complex128(out[i]*samples[i+1]))
			}
			if got := cmplx.Phase(turned) / (2 * math.Pi) * float64(rate); math.Abs(got-want) > 700 {
				t.Errorf("%d samples into the burst at %d the carrier is %.0f Hz off, want %.0f", after, span[0], got, want)
			}
		}
	}
}

func TestAnyReadsGiveTheSameBits(t *testing.T) {
	samples, _ := recording(25, 50*time.Microsecond, 0, 0)
	channel := impair.RecordingDefaults()
	channel.SNR, channel.PPM, channel.DelaySpread, channel.GainStep.Gain, channel.GainSpread = 20, -500, 50*time.Nanosecond, -10, 3
	channel.PhaseNoise.RMS, channel.Bandwidth, channel.Interferer, channel.InterfererDuty = 5, 15e6, impair.OFDM, 0.5
	want, err := impaired(t, samples, channel, -30)
	if err != nil || len(want) != int(math.Round(float64(len(samples))/(1-500e-6))) {
		t.Fatalf("%d samples became %d: %v", len(samples), len(want), err)
	}
	rapid.Check(t, func(r *rapid.T) {
		if got, _ := impaired(t, samples, channel, -30, rapid.SliceOfN(rapid.IntRange(1, 3000), 1, 4).Draw(r, "sizes")...); !slices.Equal(got, want) {
			r.Fatal("the samples differ")
		}
	})
}

func TestASignalWithoutPausesIsHeldOnlyForTheLongestBurst(t *testing.T) {
	block, _ := recording(-20, 0)
	c := newCutter(rate, levelsWithoutFloor(-10), func(loopback.Part) error { return nil })
	for range 2 * int(rate.Samples(longestBurst)) / len(block) {
		if must(0, c.add(block)); len(c.held) > int(rate.Samples(longestBurst)) {
			t.Fatalf("it holds %d samples", len(c.held))
		}
	}
	if c.bursts != 1 || !c.overlong {
		t.Errorf("found %d bursts, overlong %v", c.bursts, c.overlong)
	}
}

func TestSilenceAndDCAreNoSignal(t *testing.T) {
	for _, value := range []complex64{0, 0.3 - 0.004i} {
		if out, err := impaired(t, slices.Repeat([]complex64{value}, 5000), impair.RecordingDefaults(), impair.Automatic); !errors.Is(err, errNoSignal) || out != nil {
			t.Errorf("%v gave %d samples and %v", value, len(out), err)
		}
	}
}
