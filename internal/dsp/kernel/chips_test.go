package kernel

import "testing"

func TestFilterChips(t *testing.T) {
	atEveryShape(t, 12, func(c *testCase) {
		bank, periods := make([]ChipTaps, c.n), ChipVector*c.random.IntN(4)
		for pair := range bank {
			for lane := range ChipLanes {
				bank[pair][lane] = [2]complex64(c.samples(2))
			}
		}
		chips := periods * PeriodChips
		src, got, want := c.samples(periods*PeriodSamples+2*c.n), c.samples(chips+1), c.samples(chips)
		FilterChips(got, src, bank, periods)
		filterChipsGo(want, src, bank, periods)
		c.near(got, want)
	})
}
