package bench

import (
	"testing"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
)

// kernelSamples is about one block of the receiver, so the data stay in the first-level cache.
const kernelSamples = 768

func BenchmarkFromInt8(b *testing.B) {
	dst, src := randomSamples(kernelSamples), make([]int8, 2*kernelSamples)
	atEachLevel(b, kernelSamples, func() { kernel.FromInt8(dst, src) })
}

func BenchmarkToInt8(b *testing.B) {
	dst, src := make([]int8, 2*kernelSamples), randomSamples(kernelSamples)
	atEachLevel(b, kernelSamples, func() { kernel.ToInt8(dst, src) })
}

func BenchmarkMoments(b *testing.B) {
	src := randomSamples(kernelSamples)
	atEachLevel(b, kernelSamples, func() { kernel.Moments(src) })
}

func BenchmarkFoldSquares(b *testing.B) {
	dst, src := randomSamples(24), randomSamples(kernelSamples)
	atEachLevel(b, 22*32, func() { kernel.FoldSquares(dst, src, 22, 32) })
}

func BenchmarkRotate(b *testing.B) {
	dst, src := randomSamples(kernelSamples), randomSamples(kernelSamples)
	atEachLevel(b, kernelSamples, func() { kernel.Rotate(dst, src, 0.1, 1i, 0.03) })
}

func BenchmarkDot(b *testing.B) {
	x, y := randomSamples(kernelSamples), randomSamples(kernelSamples)
	atEachLevel(b, kernelSamples, func() { kernel.Dot(x, y) })
}

func BenchmarkFIR11Taps(b *testing.B) {
	dst, src, taps := randomSamples(kernelSamples), randomSamples(kernelSamples+10), randomSamples(11)
	atEachLevel(b, kernelSamples, func() { kernel.FIR(dst, src, taps, 1) })
}

func BenchmarkDecimate16Taps(b *testing.B) {
	dst, src, taps := randomSamples(kernelSamples/2), randomSamples(kernelSamples+14), randomSamples(16)
	atEachLevel(b, kernelSamples, func() { kernel.Decimate(dst, src, taps) })
}

func BenchmarkDespread32Taps(b *testing.B) {
	dst, src, taps := randomSamples(32), randomSamples(kernelSamples), randomSamples(32)
	atEachLevel(b, 22*32, func() { kernel.Despread(dst, src, taps, 22) })
}

func BenchmarkDotWords(b *testing.B) {
	chips, words, book := randomSamples(kernelSamples), make([]uint8, kernelSamples/8), new(kernel.Codebook)
	for i := range words {
		words[i] = uint8(37 * i)
	}
	atEachLevel(b, kernelSamples, func() { kernel.DotWords(chips, words, book) })
}

func BenchmarkSubtract(b *testing.B) {
	dst, x, y := randomSamples(kernelSamples), randomSamples(kernelSamples), randomSamples(kernelSamples)
	atEachLevel(b, kernelSamples, func() { kernel.Subtract(dst, x, y) })
}

func BenchmarkResample20To22(b *testing.B) {
	dst, src := randomSamples(kernelSamples), randomSamples(kernelSamples)
	resampler := resample.New(resample.LowPass(0.5, 3.3, 3), 20.0/22, 88)
	atEachLevel(b, kernelSamples, func() { resampler.Run(dst, src, 8.3, 20.0/22) })
}

func BenchmarkNearestOf256(b *testing.B) {
	dst, chips := make([]uint32, kernelSamples/8), randomSamples(kernelSamples)
	atEachLevel(b, kernelSamples, func() { kernel.NearestOf256(dst, chips) })
}

func BenchmarkNearestOf16(b *testing.B) {
	dst, chips := make([]uint32, kernelSamples/8), randomSamples(kernelSamples)
	atEachLevel(b, kernelSamples, func() { kernel.NearestOf16(dst, chips) })
}
