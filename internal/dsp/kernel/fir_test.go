package kernel

import "testing"

func TestFIR(t *testing.T) {
	atEveryShape(t, 100, func(c *testCase) {
		taps, spacing := c.samples(1+c.random.IntN(12)), 1+c.random.IntN(22)
		src, got, want := c.samples(c.n+(len(taps)-1)*spacing), c.samples(c.n), c.samples(c.n)
		FIR(got, src, taps, spacing)
		firGo(want, src, taps, spacing)
		c.near(got, want)
	})
}

func TestDespread(t *testing.T) {
	atEveryShape(t, 40, func(c *testCase) {
		taps, period := c.samples(DespreadVector*c.random.IntN(12)), 1+c.random.IntN(30)
		src, got, want := c.samples(max(c.n-1, 0)*period+len(taps)), c.samples(c.n), c.samples(c.n)
		Despread(got, src, taps, period)
		despreadGo(want, src, taps, period)
		c.near(got, want)
	})
}
