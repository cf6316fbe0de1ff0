package kernel

import "testing"

func TestDot(t *testing.T) {
	atEveryShape(t, 100, func(c *testCase) {
		a, b := c.samples(c.n), c.samples(c.n)
		c.near([]complex64{Dot(a, b)}, []complex64{dotGo(a, b)})
	})
}
