package neon

func init() { bodies["filterChips"] = filterChips }

const periodSamples, periodChips, chipVector, chipLanes = 20, 11, 4, 12

// filterChips takes two chips of four periods in each pass over the taps.
func filterChips(a *assembler) {
	dst, src, remaining, conjugator := a.base("dst"), a.base("src"), a.value("periods"), a.alternating(1, -1)
	a.loop("periods", remaining, chipVector, func() {
		for chip := 0; chip < periodChips; chip += 2 {
			a.scope(func() { a.chipPass(dst, src, chip, min(2, periodChips-chip), conjugator) })
		}
		a.advance(src, chipVector*periodSamples*sampleBytes)
		a.advance(dst, chipVector*periodChips*sampleBytes)
	})
	a.returns(a.value("periods"))
}

func (a *assembler) chipPass(dst, src general, first, chips int, conjugator vector) {
	sums, window, taps := a.productSums(chips*chipVector), a.offset(src, (7*(first/4)+2*(first%4))*sampleBytes), a.base("bank")
	a.loop("pairs", a.length("bank"), 1, func() {
		tap := a.loadAt(taps, first*vectorBytes, chips)
		swapped := a.swapped(tap)
		for p := range chipVector {
			for i, x := range a.loadAt(window, p*periodSamples*sampleBytes, chips) {
				a.accumulate(sums[p*chips+i], x, tap[i], swapped[i])
			}
		}
		a.advance(window, vectorBytes)
		a.advance(taps, chipLanes*vectorBytes)
	})
	for p := range chipVector {
		a.storeTotals(a.offset(dst, (p*periodChips+first)*sampleBytes), sums[p*chips:][:chips], conjugator)
	}
}
