package loopback_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"go.uber.org/goleak"

	"github.com/zcradio/zcradio/dsss"
	_ "github.com/zcradio/zcradio/internal/testkit"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	rate   = sdr.NativeRate
	margin = 1000 // loopback.ImpairMargin at that rate
)

var noNoise = sdr.Decibels(math.Inf(1))

// clean is a receiver that adds nothing, and puts the reference level at an amplitude of 0.1.
var clean = loopback.FrontEnd{SNR: noNoise, Level: -20, Float: true}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func tone(frequency sdr.Frequency, n int) []complex64 {
	samples := make([]complex64, n)
	for i := range samples {
		samples[i] = complex64(cmplx.Rect(1, 2*math.Pi*float64(frequency)/float64(rate)*float64(i)))
	}
	return samples
}

func randomFrame(seed uint64, bytes int) []byte {
	random, frame := rand.New(rand.NewPCG(seed, 0)), make([]byte, bytes-4)
	for i := range frame {
		frame[i] = byte(random.Uint32())
	}
	return dsss.AppendFCS(frame)
}

func frameWaveform(seed uint64, bytes int) []complex64 {
	return must(must(dsss.NewTransmitter(rate)).Modulate(nil, dsss.Mode{Rate: dsss.Rate11}, randomFrame(seed, bytes)))
}

func power(samples []complex64) (mean float64) {
	for _, x := range samples {
		mean += float64(real(x)*real(x)+imag(x)*imag(x)) / float64(len(samples))
	}
	return mean
}

func level(samples []complex64) float64 { return float64(sdr.ToDecibels(power(samples))) }

// component returns the complex amplitude of one frequency.
func component(samples []complex64, frequency sdr.Frequency) (sum complex128) {
	for i, x := range samples {
		sum += complex128(x) * cmplx.Rect(1/float64(len(samples)), -2*math.Pi*float64(frequency)/float64(rate)*float64(i))
	}
	return sum
}

func decibels(amplitude complex128) float64 { return 20 * math.Log10(cmplx.Abs(amplitude)) }

// frequencyOf returns the frequency of a lone tone.
func frequencyOf(samples []complex64) float64 {
	var turned float64
	for i, x := range samples[1:] {
		turned += cmplx.Phase(complex128(x) * cmplx.Conj(complex128(samples[i])))
	}
	return turned / float64(len(samples)-1) / (2 * math.Pi) * float64(rate)
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.5g, want %.5g ± %g", what, got, want, tolerance)
	}
}

// through returns the middle of a waveform after a wire, clear of its edges.
func through(waveform []complex64, signal loopback.Signal, edit func(*loopback.FrontEnd)) []complex64 {
	radio := loopback.Radio{Signal: signal, FrontEnd: clean}
	if edit != nil {
		edit(&radio.FrontEnd)
	}
	return must(loopback.Impair(waveform, rate, 1, radio))[margin+200:][:len(waveform)-400]
}
