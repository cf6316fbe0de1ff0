package resample

import (
	"math"
	"math/cmplx"
	"testing"

	"pgregory.net/rapid"

	_ "github.com/zcradio/zcradio/internal/testkit"
)

func TestToneLandsAtTheAskedPositions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		nominal := rapid.Float64Range(0.1, 5).Draw(t, "step")
		step := nominal * (1 + rapid.Float64Range(-1e-4, 1e-4).Draw(t, "skew"))
		radians := 2 * math.Pi * rapid.Float64Range(-0.3, 0.3).Draw(t, "cycles per sample")
		position := rapid.Float64Range(-50, 50).Draw(t, "position")
		dst := make([]complex64, rapid.IntRange(1, 300).Draw(t, "outputs"))

		r := New(LowPass(0.5, 8, 6), nominal, 64)
		first, end := r.Span(position, step, len(dst))
		src := make([]complex64, end-first)
		for i := range src {
			src[i] = complex64(cmplx.Rect(1, radians*float64(first+i)))
		}
		r.Run(dst, src, position-float64(first), step)
		for i, got := range dst {
			if want := cmplx.Rect(1, radians*(position+float64(i)*step)); cmplx.Abs(complex128(got)-want) > 0.025 {
				t.Fatalf("output %d is %v, want %v", i, got, want)
			}
		}
	})
}

func TestRootRaisedCosineTwiceIsFreeOfInterference(t *testing.T) {
	for _, rollOff := range []float64{0.25, 0.35, 0.5, 1} {
		pulse := RootRaisedCosine(rollOff, 12)
		for lag := range 5 {
			var sum, want float64
			for x := float64(lag) - 11.875; x < 12; x += 0.125 {
				sum += pulse.Shape(x) * pulse.Shape(x-float64(lag)) * 0.125
			}
			if lag == 0 {
				want = 1
			}
			if math.Abs(sum-want) > 0.003 {
				t.Errorf("roll-off %g, lag %d: %g, want %g", rollOff, lag, sum, want)
			}
		}
	}
}
