package kernel

import (
	"math"
	"slices"
	"testing"
)

func TestAddProduct(t *testing.T) {
	atEveryShape(t, 70, func(c *testCase) {
		a, b, got := c.samples(c.n), c.samples(c.n), c.samples(c.n)
		want := slices.Clone(got)
		AddProduct(got, a, b, 0.6-0.3i)
		addProductGo(want, a, b, 0.6-0.3i)
		c.near(got, want)
	})
}

func TestQuantise(t *testing.T) {
	awkward := []float32{0.5 / 128, 1.5 / 128, -2.5 / 128, 3, -3, 1e30, float32(math.NaN())}
	atEveryShape(t, 70, func(c *testCase) {
		got := c.samples(c.n)
		for i := 0; i < c.n; i += 3 {
			got[i] = complex(awkward[c.random.IntN(len(awkward))], imag(got[i]))
		}
		want := slices.Clone(got)
		Quantise(got, 0.25+0.013i)
		quantiseGo(want, 0.25+0.013i)
		c.near(got, want)
	})
}

func TestSubtract(t *testing.T) {
	atEveryShape(t, 40, func(c *testCase) {
		a, got, want := c.samples(c.n), c.samples(c.n), c.samples(c.n)
		subtractGo(want, a, got)
		Subtract(got, a, got)
		c.near(got, want)
	})
}
