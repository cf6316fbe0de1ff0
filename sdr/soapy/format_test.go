package soapy

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	_ "github.com/zcradio/zcradio/internal/testkit"
)

func TestConversionRoundsToAStepAndNeverWraps(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := rapid.SampledFrom([]converter{{cs8, 128}, {cs16, 2048}, {cs16, 32767}, {cs16, 32768}, {cf32, 1}}).Draw(t, "converter")
		parts := rapid.SliceOfN(rapid.OneOf(rapid.Float32Range(-1.01, 1.01), rapid.Float32()), 2, 100).Draw(t, "parts")
		samples := view[complex64](parts, len(parts)/2)
		native, back := c.newBuffer(len(samples)), make([]complex64, len(samples))
		c.encode(native, samples)
		c.decode(back, native)
		step := 1 / float64(c.fullScale)
		if c.format == cf32 {
			step = 1.0 / 2048
		}
		for i, got := range view[float32](back, 2*len(back)) {
			if want := min(max(parts[i], -1), 1); math.Abs(float64(got-want)) > 1.01*step || got >= 1 {
				t.Fatalf("%g came back as %g", parts[i], got)
			}
		}
	})
}
