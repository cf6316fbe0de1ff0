package fft

import (
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
)

func noise(n int) (narrow []complex64, wide []complex128) {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	for range n {
		x := complex(float32(random.NormFloat64()), float32(random.NormFloat64()))
		narrow, wide = append(narrow, x), append(wide, complex128(x))
	}
	return narrow, wide
}

func TestForwardIsGonumsAndInverseUndoesIt(t *testing.T) {
	for stages := 1; stages <= 10; stages++ {
		n, plan := 1<<stages, New(stages)
		x, wide := noise(n)
		spectrum, work := slices.Clone(x), make([]complex64, n)
		plan.Forward(spectrum, work)
		back := slices.Clone(spectrum)
		plan.Inverse(back, work)
		for k, want := range fourier.NewCmplxFFT(n).Coefficients(nil, wide) {
			if cmplx.Abs(complex128(spectrum[k])-want) > 1e-4 || cmplx.Abs(complex128(back[k])/complex(float64(n), 0)-wide[k]) > 1e-5 {
				t.Fatalf("%d points, at %d: bin %v, want %v; back %v, want %d times %v", n, k, spectrum[k], want, back[k], n, x[k])
			}
		}
	}
}

func BenchmarkAgainstGonum(b *testing.B) {
	const stages = 9
	x, wide := noise(1 << stages)
	b.Run("own", func(b *testing.B) {
		plan, spectrum, work := New(stages), slices.Clone(x), slices.Clone(x)
		for b.Loop() {
			copy(spectrum, x)
			plan.Forward(spectrum, work)
		}
	})
	b.Run("gonum", func(b *testing.B) {
		plan, spectrum := fourier.NewCmplxFFT(len(wide)), slices.Clone(wide)
		for b.Loop() {
			plan.Coefficients(spectrum, wide)
		}
	})
}
