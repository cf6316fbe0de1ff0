package neon

import "slices"

func init() { bodies["fir"], bodies["despread"] = fir, despread }

// fir sums the samples times the taps' real parts, and times their imaginary parts, and joins the two at the end.
func fir(a *assembler) {
	dst, src, remaining, stride := a.base("dst"), a.base("src"), a.length("dst"), a.stride("spacing")
	timesJ := a.alternating(-1, 1)
	a.loop("outputs", remaining, 8, func() {
		timesRe, timesIm, window, taps := a.zeros(4), a.zeros(4), a.offset(src, 0), a.base("taps")
		a.loop("taps", a.length("taps"), 1, func() {
			tap := a.vector()
			a.emit("FMOVD.P 8(%v), F%d", taps, tap)
			for i, x := range a.loadAndStep(window, 4, stride) {
				a.op(fmlaLane(0), timesRe[i], x, tap)
				a.op(fmlaLane(1), timesIm[i], x, tap)
			}
		})
		for i, swapped := range a.swapped(timesIm) {
			a.op(fmla, timesRe[i], swapped, timesJ)
		}
		a.store(dst, timesRe...)
		a.advance(src, 8*sampleBytes)
	})
	a.finish("dst", remaining)
}

// despread shares each load of taps among four outputs.
func despread(a *assembler) {
	dst, src, remaining, stride := a.base("dst"), a.base("src"), a.length("dst"), a.stride("period")
	conjugator := a.alternating(1, -1)
	for _, outputs := range []int{4, 1} {
		a.loop("outputs", remaining, outputs, func() {
			sums, taps := a.productSums(outputs), a.base("taps")
			var windows []general
			for range outputs {
				windows = append(windows, a.offset(src, 0))
				a.emit("ADD %v, %v", stride, src)
			}
			a.loop("taps", a.length("taps"), 8, func() {
				tap := a.load(taps, 4)
				swapped := a.swapped(tap)
				for i, window := range windows {
					a.scope(func() {
						for k, x := range a.load(window, 4) {
							a.accumulate(sums[i], x, tap[k], swapped[k])
						}
					})
				}
			})
			for pair := range slices.Chunk(sums, 2) {
				a.storeTotals(dst, pair, conjugator)
			}
		})
	}
	a.finish("dst", remaining)
}
