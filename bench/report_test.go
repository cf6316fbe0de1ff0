package bench

import (
	"math/rand/v2"
	"testing"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// reportMsps reports the speed of a finished benchmark that took so many samples per operation.
func reportMsps(b *testing.B, samples int) float64 {
	perSecond := float64(samples) * float64(b.N) / b.Elapsed().Seconds()
	b.ReportMetric(perSecond/1e6, "Msps")
	return perSecond
}

// reportRealTime is reportMsps with the multiple of real time at 20 Msps.
func reportRealTime(b *testing.B, samples int) {
	b.ReportMetric(reportMsps(b, samples)/float64(sdr.NativeRate), "x-real-time")
}

// atEachLevel benchmarks an operation on so many samples at each level that the CPU has.
func atEachLevel(b *testing.B, samples int, operation func()) {
	for _, level := range kernel.Levels() {
		b.Run("level="+level.String(), func(b *testing.B) {
			defer kernel.Use(kernel.Use(level))
			for b.Loop() {
				operation()
			}
			reportMsps(b, samples)
		})
	}
}

func randomSamples(n int) []complex64 {
	random, samples := rand.New(rand.NewPCG(1, uint64(n))), make([]complex64, n)
	for i := range samples {
		samples[i] = complex(random.Float32()-0.5, random.Float32()-0.5)
	}
	return samples
}
