package neon

func init() { bodies["dot"], bodies["dotWords"] = dot, dotWords }

// correlation holds the four real products of x·conj(y) apart, so that no addition waits for another.
type correlation struct{ reRe, imIm, imRe, reIm vector }

func (a *assembler) correlation() correlation {
	sums := a.zeros(4)
	return correlation{sums[0], sums[1], sums[2], sums[3]}
}

func (a *assembler) correlate(c correlation, x, y planar) {
	a.op(fmla, c.reRe, x.re, y.re)
	a.op(fmla, c.imIm, x.im, y.im)
	a.op(fmla, c.imRe, x.im, y.re)
	a.op(fmls, c.reIm, x.re, y.im)
}

func (a *assembler) storeCorrelation(pointer general, c, d correlation) {
	a.storeTotal(pointer, planar{a.sumInto([]vector{c.reRe, c.imIm, d.reRe, d.imIm}), a.sumInto([]vector{c.imRe, c.reIm, d.imRe, d.reIm})})
}

func dot(a *assembler) {
	first, second, remaining := a.base("a"), a.base("b"), a.length("a")
	sums := []correlation{a.correlation(), a.correlation()}
	for _, groups := range []int{2, 1} {
		a.loop("samples", remaining, groups*planarSamples, func() {
			for _, sum := range sums[:groups] {
				a.correlate(sum, a.loadPlanar(first), a.loadPlanar(second))
			}
		})
	}
	a.storeCorrelation(a.value("sum"), sums[0], sums[1])
	a.finish("a", remaining)
}

func dotWords(a *assembler) {
	chips, words, book, remaining := a.base("chips"), a.base("words"), a.value("book"), a.length("words")
	sums, squares := []correlation{a.correlation(), a.correlation()}, a.zeros(4)
	a.loop("words", remaining, 1, func() {
		word := a.general()
		a.emit("MOVBU.P 1(%v), %v", words, word)
		a.emit("ADD %v<<6, %v, %[1]v", word, book)
		for i, sum := range sums {
			x := a.loadPlanar(chips)
			a.correlate(sum, x, a.loadPlanar(word))
			a.parts(fmla, planar{squares[i], squares[2+i]}, x, x)
		}
	})
	out := a.value("sums")
	a.storeCorrelation(out, sums[0], sums[1])
	a.storeTotal(out, planar{a.sumInto(squares[:2]), a.sumInto(squares[2:])})
	a.finish("words", remaining)
}
