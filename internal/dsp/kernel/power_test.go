package kernel

import "testing"

func TestMoments(t *testing.T) {
	atEveryShape(t, 100, func(c *testCase) {
		src := c.samples(c.n)
		sum, energy := Moments(src)
		wantSum, wantEnergy := momentsGo(src)
		c.near([]complex64{sum, complex(energy, 0)}, []complex64{wantSum, complex(wantEnergy, 0)})
	})
}

func TestFoldSquares(t *testing.T) {
	atEveryShape(t, 40, func(c *testCase) {
		period, count := 1+c.random.IntN(22), 1+c.random.IntN(16)
		src, got, want := c.samples(c.n+(count-1)*period), c.samples(c.n), c.samples(c.n)
		FoldSquares(got, src, period, count)
		foldSquaresGo(want, src, period, count)
		c.near(got, want)
	})
}
