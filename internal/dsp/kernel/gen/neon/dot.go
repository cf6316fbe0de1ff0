package neon

func init() { bodies["dot"], bodies["dotWords"], bodies["dots"] = dot, dotWords, dots }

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

// dots conjugates b's values, and then sums as a filter does.
func dots(a *assembler) {
	dst, x, y, remaining := a.base("dst"), a.base("a"), a.base("b"), a.length("dst")
	xStep, yStep, conjugator := a.stride("aStep"), a.stride("bStep"), a.alternating(1, -1)
	a.loop("outputs", remaining, 2, func() {
		sums := a.productSums(2)
		for _, sum := range sums {
			a.scope(func() {
				values, others := a.offset(x, 0), a.offset(y, 0)
				a.loop("values", a.value("n"), 8, func() {
					taps := a.load(others, 4)
					a.each(fmul, taps, conjugator)
					swapped := a.swapped(taps)
					for k, value := range a.load(values, 4) {
						a.accumulate(sum, value, taps[k], swapped[k])
					}
				})
			})
			a.emit("ADD %v, %v", xStep, x)
			a.emit("ADD %v, %v", yStep, y)
		}
		a.storeTotals(dst, sums, conjugator)
	})
	a.finish("dst", remaining)
}
