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

// Frames of repeated bytes have lines that are far stronger than a leak. Here they fill nine tenths
// of each round, and in one case also the start, before any pause has been heard.
func TestALineInTheFramesDoesNotDrawTheNotchFromALeak(t *testing.T) {
	const round, pause, noisePower, leak, line = 200_000, 20_000, signalPower / 1000, 0.01, 0.03
	for _, c := range []struct {
		leakHertz  float64
		firstPause int
	}{{0, 0}, {0, 100_000}, {40e3, 0}} {
		stream := make([]complex64, 6*round)
		kernel.Noise(stream, noisePower, 1, 0)
		frame, _ := scene(0, 0, 2)
		for i := range stream {
			at := 2 * math.Pi * float64(i) / 20e6
			if stream[i] += complex64(cmplx.Rect(leak, c.leakHertz*at)); (i+round-c.firstPause)%round >= pause {
				stream[i] += frame[i%len(frame)] + complex64(cmplx.Rect(line, -281e3*at))
			}
		}
		New().Apply(stream)
		for start := 3*round + c.firstPause; start < len(stream); start += round {
			if _, energy := kernel.Moments(stream[start+pause/2 : start+pause]); energy > 1.2*noisePower*pause/2 {
				t.Errorf("%+v: the pause at %d has %.1f times the power of its noise", c, start, energy/(noisePower*pause/2))
			}
		}
	}
}
