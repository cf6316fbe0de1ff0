package kernel

import (
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

func checkRotate(c *testCase) {
	offset, gain, step := complex64(0.1-0.2i), 0.6+0.7i, 6*c.random.Float64()-3
	src, got, want := c.samples(c.n), c.samples(c.n), c.samples(c.n)
	Rotate(got, src, offset, gain, step)
	for i, x := range src {
		want[i] = complex64(complex128(x-offset) * gain * cmplx.Rect(1, step*float64(i)))
	}
	c.near(got, want)
}

func TestRotate(t *testing.T) { atEveryShape(t, 100, checkRotate) }

func TestRotateHoldsPhaseOverLongRuns(t *testing.T) {
	checkRotate(&testCase{T: t, random: rand.New(rand.NewPCG(3, 4)), n: 300_001})
}
