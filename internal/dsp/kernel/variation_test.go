package kernel

import (
	"math"
	"slices"
	"testing"
)

func TestVariation(t *testing.T) {
	atEveryShape(t, 40, func(c *testCase) {
		src := c.samples(VariationRun * c.n)
		got, want := make([]float32, c.n+1), make([]float32, c.n+1)
		Variation(got[:c.n], src)
		variationGo(want[:c.n], src)
		for i := range want {
			if math.Abs(float64(got[i]-want[i])) > 1e-4 {
				c.Fatalf("run %d of %d is %v, want %v", i, c.n, got[i], want[i])
			}
		}
		for i := range c.n {
			if Variation(want[:1], src[VariationRun*i:]); want[0] != got[i] {
				c.Fatalf("run %d of %d is %v, and %v alone", i, c.n, got[i], want[0])
			}
		}
	})
}

func TestVariationOfAwkwardRuns(t *testing.T) {
	atEveryShape(t, 0, func(c *testCase) {
		src := slices.Repeat([]complex64{0.3 - 0.7i}, 4*VariationRun)
		src[VariationRun+3] = complex(float32(math.NaN()), 0)
		src[2*VariationRun] = complex(0, float32(math.Inf(1)))
		clear(src[3*VariationRun:])
		src[3*VariationRun+5] = 4i
		got := make([]float32, 4)
		Variation(got, src)
		if want := []float32{0, MaxVariation, MaxVariation, 15}; !slices.Equal(got, want) {
			c.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestVariationInt8(t *testing.T) {
	atEveryShape(t, 40, func(c *testCase) {
		src := make([]int8, c.offset+2*VariationRun*c.n)[c.offset:]
		for i := range src {
			if src[i] = int8(c.random.Uint32()); i < 2*VariationRun {
				src[i] = math.MinInt8
			}
		}
		got, want := make([]float32, c.n+1), make([]float32, c.n+1)
		VariationInt8(got[:c.n], src)
		variationInt8Go(want[:c.n], src)
		if !slices.Equal(got, want) {
			c.Fatalf("got %v, want %v", got, want)
		}
		samples := c.samples(len(src) / 2)
		FromInt8(samples, src)
		if variationGo(want[:c.n], samples); !slices.Equal(got, want) {
			c.Fatalf("bytes gave %v, and the same samples as floats %v", got, want)
		}
	})
}
