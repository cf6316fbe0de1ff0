package kernel

import "testing"

func TestButterflies(t *testing.T) {
	atEveryShape(t, 40, func(c *testCase) {
		src, twiddles, got, want := c.samples(2*c.n), c.samples(c.n), c.samples(2*c.n), c.samples(2*c.n)
		Butterflies(got, src, twiddles)
		butterfliesGo(want, src[:c.n], src[c.n:], twiddles)
		c.near(got, want)
	})
}
