package bench

import (
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

func BenchmarkVariation(b *testing.B) {
	dst, src := make([]float32, kernelSamples/kernel.VariationRun), randomSamples(kernelSamples)
	atEachLevel(b, kernelSamples, func() { kernel.Variation(dst, src) })
}

func BenchmarkVariationInt8(b *testing.B) {
	dst, src := make([]float32, kernelSamples/kernel.VariationRun), make([]int8, 2*kernelSamples)
	atEachLevel(b, kernelSamples, func() { kernel.VariationInt8(dst, src) })
}

func BenchmarkNoise(b *testing.B) {
	dst := make([]complex64, kernelSamples)
	atEachLevel(b, kernelSamples, func() { kernel.Noise(dst, 0.01, 1, 0) })
}

func BenchmarkAddProduct(b *testing.B) {
	dst, x, y := randomSamples(kernelSamples), randomSamples(kernelSamples), randomSamples(kernelSamples)
	atEachLevel(b, kernelSamples, func() { kernel.AddProduct(dst, x, y, 1e-3i) })
}

func BenchmarkQuantise(b *testing.B) {
	samples := randomSamples(kernelSamples)
	atEachLevel(b, kernelSamples, func() { kernel.Quantise(samples, 0) })
}

// BenchmarkWire is one receiver of the simulated channel, with a signal on it all the time.
func BenchmarkWire(b *testing.B) {
	for _, spread := range []time.Duration{0, 100 * time.Nanosecond} {
		b.Run("spread="+spread.String(), func(b *testing.B) {
			wire, err := loopback.NewWire(sdr.NativeRate, 1, loopback.FrontEnd{SNR: 20, DC: 0.02})
			if err != nil {
				b.Fatal(err)
			}
			const blocks = 20
			block, waveform := make([]complex64, 2048), randomSamples(blocks*2048)
			b.ReportAllocs()
			for b.Loop() {
				if err := wire.Send(wire.Position(), waveform, loopback.Signal{Clock: 25, Carrier: 60e3, DelaySpread: spread}); err != nil {
					b.Fatal(err)
				}
				for range blocks {
					_, _ = wire.Read(block) // A wire never fails.
				}
			}
			reportRealTime(b, len(waveform))
		})
	}
}
