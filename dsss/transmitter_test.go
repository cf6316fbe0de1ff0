package dsss_test

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mjibson/go-dsp/fft"
	"github.com/mjibson/go-dsp/window"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// welch returns the power in each of n bins, in the FFT's order.
func welch(samples []complex64, n int) []float64 {
	power, segment, hann := make([]float64, n), make([]complex128, n), window.Hann(n)
	for ; len(samples) >= n; samples = samples[n/2:] {
		for i := range segment {
			segment[i] = complex128(samples[i]) * complex(hann[i], 0)
		}
		for i, x := range fft.FFT(segment) {
			power[i] += real(x * cmplx.Conj(x))
		}
	}
	return power
}

// The mask is -30 dBr from 11 MHz off centre and -50 dBr from 22 MHz, in about 100 kHz.
// It must hold after rounding to 8 bits, whose noise is what lies out there.
func TestTransmitterMeetsTheSpectralMask(t *testing.T) {
	const rate, bins = 88e6, 1024
	for _, mode := range dsss.Modes() {
		samples := modulate(t, rate, mode, randomPSDU(seeded(1), 200*int(mode.Rate.Mbps())))
		power := welch(sdr.FromIQ8(samples, sdr.ToIQ8(make([]sdr.IQ8, len(samples)), samples)), bins)
		beyond := func(hertz float64) sdr.Decibels {
			from := int(hertz / rate * bins)
			return sdr.ToDecibels(slices.Max(power[from:bins-from+1]) / slices.Max(power))
		}
		t.Logf("%v: %.1f dBr from 11 MHz, %.1f dBr from 22 MHz", mode, beyond(11e6), beyond(22e6))
		if beyond(11e6) > -30 || beyond(22e6) > -50 {
			t.Errorf("%v breaks the mask", mode)
		}
	}
}

func TestTransmitterRampsKeepsItsLevelAndNeverClips(t *testing.T) {
	for _, rate := range []sdr.SampleRate{11e6, 11.5e6, 12e6, 15e6, 20e6, 22e6, 30.72e6, 44e6, 100e6} {
		transmitter, err := dsss.NewTransmitter(rate)
		if err != nil {
			t.Fatal(err)
		}
		for _, mode := range dsss.Modes() {
			psdu := randomPSDU(seeded(2), 40*int(mode.Rate.Mbps()))
			samples := modulate(t, rate, mode, psdu)
			for _, x := range samples {
				if cmplx.Abs(complex128(x)) > 127.0/128 {
					t.Fatalf("%v at %v reaches %v", mode, rate, x)
				}
			}
			level := func(part []complex64) float64 {
				_, energy := kernel.Moments(part)
				return float64(sdr.ToDecibels(float64(energy)/float64(len(part))) - transmitter.Level())
			}
			n, microsecond := len(samples), int(rate.Samples(time.Microsecond))
			if whole := level(samples); math.Abs(whole) > 0.3 {
				t.Errorf("%v at %v is %.2f dB from its stated level", mode, rate, whole)
			}
			if level(samples[:1]) > -30 || level(samples[n-1:]) > -30 ||
				level(samples[microsecond:2*microsecond]) < -1.5 || level(samples[n-2*microsecond:n-microsecond]) < -1.5 {
				t.Errorf("%v at %v does not ramp between silence and full power within 2 µs", mode, rate)
			}
			if off := mode.Airtime(len(psdu)) - rate.Duration(sdr.SampleCount(n)-2*transmitter.Ramp()); off < -100 || off > time.Microsecond {
				t.Errorf("%v at %v is %v from its airtime", mode, rate, off)
			}
		}
	}
}

func TestImpossibleRequestsNameTheirCause(t *testing.T) {
	transmitter, err := dsss.NewTransmitter(sdr.NativeRate)
	if err != nil {
		t.Fatal(err)
	}
	send := func(mode dsss.Mode, bytes int) error {
		_, err := transmitter.Modulate(nil, mode, make([]byte, bytes))
		return err
	}
	receive := func(config dsss.ReceiverConfig) error {
		_, err := dsss.NewReceiver(config)
		return err
	}
	_, tooFast := dsss.NewTransmitter(101e6)
	_, noSuchRate := dsss.ParseRate("54")
	for want, err := range map[string]error{
		"no short preamble at 1 Mb/s": send(dsss.Mode{Rate: dsss.Rate1, Preamble: dsss.ShortPreamble}, 14),
		"no rate of 0 Mb/s":           send(dsss.Mode{}, 14),
		"4096 bytes":                  send(long11, 4096),
		"of 0 bytes":                  send(long11, 0),
		"101 Msps":                    tooFast,
		`"54"`:                        noSuchRate,
		"2 Msps":                      receive(dsss.ReceiverConfig{SampleRate: 2e6}),
		"NaN sps":                     receive(dsss.ReceiverConfig{SampleRate: sdr.SampleRate(math.NaN())}),
		"8 MHz off centre":            receive(dsss.ReceiverConfig{SampleRate: 20e6, Offset: 8e6}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want it to say %q", err, want)
		}
	}
}
