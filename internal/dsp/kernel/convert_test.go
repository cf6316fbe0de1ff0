package kernel

import (
	"math"
	"slices"
	"testing"
)

func TestFromInt8(t *testing.T) {
	atEveryShape(t, 100, func(c *testCase) {
		src := make([]int8, c.offset+2*c.n)[c.offset:]
		for i := range src {
			src[i] = int8(c.random.Uint32())
		}
		got, want := c.samples(c.n), c.samples(c.n)
		FromInt8(got, src)
		fromInt8Go(want, src)
		c.near(got, want)
	})
}

func TestToInt8(t *testing.T) {
	awkward := []float32{0.5 / 128, 1.5 / 128, -2.5 / 128, 1, -1, 3, -3, 1e30, -1e30, float32(math.Inf(1)), float32(math.NaN())}
	atEveryShape(t, 100, func(c *testCase) {
		src := c.samples(c.n)
		for i := 0; i < c.n; i += 3 {
			src[i] = complex(awkward[c.random.IntN(len(awkward))], imag(src[i]))
		}
		got, want := make([]int8, 2*c.n+32), make([]int8, 2*c.n+32)
		ToInt8(got[c.offset:], src)
		toInt8Go(want[c.offset:], src)
		if !slices.Equal(got, want) {
			c.Fatalf("%v gave %v, want %v", src, got, want)
		}
	})
}

func TestToInt8RoundsAndClips(t *testing.T) {
	got := make([]int8, 6)
	ToInt8(got, []complex64{complex(0.5, -0.25), complex(1, -2), complex(1.5/128, 2.5/128)})
	if want := []int8{64, -32, 127, -128, 2, 2}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
