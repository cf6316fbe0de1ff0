package kernel

import "testing"

func TestResample(t *testing.T) {
	atEveryShape(t, 100, func(c *testCase) {
		bank := &Bank{Band: 2 + 2*c.random.IntN(14), Phases: 1 + c.random.IntN(9)}
		for range bank.Phases * bank.Band * ResampleGroup {
			weight := c.random.Float32()
			bank.Weights = append(bank.Weights, weight, weight)
		}
		position, groupStep := c.random.Uint64N(3<<32), c.random.Uint64N(20<<32)
		last := position + uint64(max(c.n-1, 0)/ResampleGroup)*groupStep
		src, got, want := c.samples(int(last>>32)+bank.Band+ResampleGroup), c.samples(c.n), c.samples(c.n)
		Resample(got, src, bank, position, groupStep)
		resampleGo(want, src, bank, position, groupStep)
		c.near(got, want)
	})
}
