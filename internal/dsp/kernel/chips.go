package kernel

// At 20 Msps, 11 chips take exactly 20 samples. [FilterChips] works in such periods.
const (
	PeriodSamples = 20
	PeriodChips   = 11
	// ChipVector is the number of periods that [FilterChips] takes at a time.
	ChipVector = 4
	// ChipLanes is PeriodChips in whole registers. The last lane's taps are not used.
	ChipLanes = 12
)

// ChipTaps holds two successive taps of each chip's filter.
type ChipTaps = [ChipLanes][2]complex64

// ChipWindow returns the sample of a period that lies under a chip's first tap. It is within
// 0.55 samples of the chip's own place, and lets neighbouring chips share one load.
func ChipWindow(chip int) int { return 7*(chip/4) + 2*(chip%4) }

// FilterChips is a polyphase filter with complex taps, from samples to chips. It sets
// dst[11p + q] to the sum of bank[k/2][q][k%2]·src[20p + ChipWindow(q) + k], for a multiple of
// [ChipVector] periods p. It may overwrite the one element of dst that follows them.
func FilterChips(dst, src []complex64, bank []ChipTaps, periods int) {
	if bounded(periods)%ChipVector != 0 {
		panic("kernel: FilterChips needs whole vectors of periods")
	}
	dst, src = prefix(dst, periods*PeriodChips+1), prefix(src, periods*PeriodSamples+2*len(bank))
	if filterChipsVector(dst, src, bank, periods) == 0 {
		filterChipsGo(dst, src, bank, periods)
	}
}

func filterChipsGo(dst, src []complex64, bank []ChipTaps, periods int) {
	for p := range periods {
		for q := range PeriodChips {
			window := src[p*PeriodSamples+ChipWindow(q):][:2*len(bank)]
			var sum complex64
			for pair := range bank {
				taps := &bank[pair][q]
				sum += Mul(taps[0], window[2*pair]) + Mul(taps[1], window[2*pair+1])
			}
			dst[p*PeriodChips+q] = sum
		}
	}
}
