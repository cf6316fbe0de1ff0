// This file holds the stages: the kernels that the pipelines are made of, each on its own.

package benchmark

import (
	"math/rand/v2"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
)

// stageSamples is about one block of the receiver, so the data stay in the first-level cache.
const stageSamples = 768

// stage returns the case of a call that takes some samples. A step repeats it, to dwarf the cost of reading the clock.
func stage(name string, samples int, call func()) Case {
	const calls = 64
	step := func() int {
		for range calls {
			call()
		}
		return calls * samples
	}
	return Case{stageGroup + "/" + name, func() (Work, error) { return Work{step, func() error { return nil }}, nil }}
}

func stages() []Case {
	const n, symbolSamples, symbols = stageSamples, kernel.PeriodSamples, 32
	long, y := randomSamples(2*n), randomSamples(n)
	x, dst, sums := long[:n], make([]complex64, n), make([]complex64, n)
	bytes, powers, decisions := make([]int8, 2*n), make([]float32, n/kernel.VariationRun), make([]uint32, n/8)
	words, book := make([]uint8, n/8), new(kernel.Codebook)
	for i := range words {
		words[i] = uint8(37 * i)
	}
	resampler, bank := resample.New(resample.LowPass(0.5, 3.3, 3), 20.0/22, 88), make([]kernel.ChipTaps, 6)
	return []Case{
		stage("from-8-bits", n, func() { kernel.FromInt8(dst, bytes) }),
		stage("mean-and-power", n, func() { kernel.Moments(x) }),
		stage("carrier-rotation", n, func() { kernel.Rotate(dst, x, 0.1, 1i, 0.03) }),
		stage("resample-20-to-22", n, func() { resampler.Run(dst, x, 8.3, 20.0/22) }),
		stage("filter-11-taps", n, func() { kernel.FIR(dst, long, y[:11], 1) }),
		stage("fold-squares", symbols*symbolSamples, func() { kernel.FoldSquares(sums[:24], x, symbolSamples, symbols) }),
		stage("correlate", n, func() { kernel.Dot(x, y) }),
		stage("autocorrelate-8-lags", n, func() { kernel.Dots(sums[:8], long[1:], x, n, 1, 0) }),
		stage("despread-32-taps", symbols*symbolSamples, func() { kernel.Despread(dst[:symbols], x, y[:32], symbolSamples) }),
		stage("chip-filter-12-taps", symbols*symbolSamples, func() { kernel.FilterChips(dst, x, bank, symbols) }),
		stage("fft-stage", n, func() { kernel.Butterflies(dst, x, y[:n/2]) }),
		stage("cck-search-16", n, func() { kernel.NearestOf16(decisions, x) }),
		stage("cck-search-256", n, func() { kernel.NearestOf256(decisions, x) }),
		stage("cck-correlate", n, func() { kernel.DotWords(x, words, book) }),
		stage("subtract", n, func() { kernel.Subtract(dst, x, y) }),
		stage("detector-power", n, func() { kernel.Variation(powers, x) }),
		stage("detector-power-8-bits", n, func() { kernel.VariationInt8(powers, bytes) }),
		stage("to-8-bits", n, func() { kernel.ToInt8(bytes, x) }),
		stage("channel-noise", n, func() { kernel.Noise(dst, 0.01, 1, 0) }),
		stage("channel-mix", n, func() { kernel.AddProduct(sums, x, y, 1e-3i) }),
		stage("channel-quantise", n, func() { kernel.Quantise(dst, 0) }),
	}
}

func randomSamples(n int) []complex64 {
	random, samples := rand.New(rand.NewPCG(1, uint64(n))), make([]complex64, n)
	for i := range samples {
		samples[i] = complex(random.Float32()-0.5, random.Float32()-0.5)
	}
	return samples
}
