package neon

func init() { bodies["moments"], bodies["foldSquares"] = moments, foldSquares }

func moments(a *assembler) {
	src, remaining := a.base("src"), a.length("src")
	sums, squares := a.zeros(4), a.zeros(4)
	a.loop("samples", remaining, 8, func() {
		for i, x := range a.load(src, 4) {
			a.op(fadd, sums[i], sums[i], x)
			a.op(fmla, squares[i], x, x)
		}
	})
	a.store(a.value("sums"), a.addHalves(a.sumInto(sums), a.sumInto(squares)))
	a.finish("src", remaining)
}

func foldSquares(a *assembler) {
	dst, src, remaining, stride := a.base("dst"), a.base("src"), a.length("dst"), a.stride("period")
	for _, registers := range []int{4, 1} {
		a.loop("phases", remaining, 2*registers, func() {
			sums, window := a.zeros(registers), a.offset(src, 0)
			a.loop("periods", a.value("count"), 1, func() {
				for i, x := range a.loadAndStep(window, registers, stride) {
					a.op(fmla, sums[i], x, x)
				}
			})
			a.store(dst, sums...)
			a.advance(src, registers*vectorBytes)
		})
	}
	a.finish("dst", remaining)
}
