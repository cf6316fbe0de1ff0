package notch

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	_ "github.com/zcradio/zcradio/internal/testkit"
)

const signalPower = 0.01

// scene returns noise that stands for a signal, and the same with a tone and DC.
func scene(hertz, amplitude float64, seed uint64) (signal, input []complex64) {
	signal = make([]complex64, 60_000)
	kernel.Noise(signal, signalPower, seed, 0)
	for i, x := range signal {
		input = append(input, x+complex64(cmplx.Rect(amplitude, 2*math.Pi*hertz/20e6*float64(i))))
	}
	return signal, input
}

func errorDecibels(got, want []complex64) float64 {
	difference := make([]complex64, len(got))
	kernel.Subtract(difference, got, want)
	_, energy := kernel.Moments(difference)
	return 10 * math.Log10(float64(energy)/float64(len(got))/signalPower)
}

func TestAToneIsFoundAndRemovedHoweverTheStreamIsCut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		amplitude := rapid.SampledFrom([]float64{0, 0.05, 0.18, 0.5}).Draw(t, "amplitude") // up to 14 dB above the signal
		signal, input := scene(rapid.Float64Range(-250e3, 250e3).Draw(t, "hertz"), amplitude, rapid.Uint64().Draw(t, "seed"))
		whole, cut, f := slices.Clone(input), input, New()
		New().Apply(whole)
		for part := range slices.Chunk(cut, rapid.IntRange(50, 3000).Draw(t, "block")) {
			f.Apply(part)
		}
		if left, differ := errorDecibels(whole[45_000:], signal[45_000:]), errorDecibels(cut, whole); left > -27 || differ > -90 {
			t.Fatalf("an error of %.1f dB is left, and cutting the stream makes one of %.1f dB", left, differ)
		}
	})
}

func TestTheToneIsGoneAgainSoonAfterAClippedStretch(t *testing.T) {
	signal, input := scene(30e3, 0.18, 1)
	for i := 30_000; i < 50_000; i++ {
		input[i] = 1 + 1i
	}
	for i := 50_000; i < len(input); i++ { // The phase has moved meanwhile.
		input[i] = signal[i] - (input[i] - signal[i])
	}
	New().Apply(input)
	if left := errorDecibels(input[50_700:52_000], signal[50_700:52_000]); left > -18 {
		t.Errorf("35 µs later the error is %.1f dB", left)
	}
}
