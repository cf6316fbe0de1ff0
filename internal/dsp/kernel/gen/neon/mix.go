package neon

func init() {
	bodies["addProduct"], bodies["subtract"], bodies["quantise"] = addProduct, subtract, quantise
}

func addProduct(a *assembler) {
	dst, old, first, second, remaining := a.base("dst"), a.base("dst"), a.base("a"), a.base("b"), a.length("dst")
	gain := a.splatPlanar(a.value("gain"))
	a.loop("samples", remaining, planarSamples, func() {
		sum := a.loadPlanar(old)
		a.multiply(fmla, sum, a.product(a.loadPlanar(first), a.loadPlanar(second)), gain)
		a.storePlanar(dst, sum)
	})
	a.finish("dst", remaining)
}

func subtract(a *assembler) {
	dst, first, second, remaining := a.base("dst"), a.base("a"), a.base("b"), a.length("dst")
	a.loop("samples", remaining, 8, func() {
		x, y := a.load(first, 4), a.load(second, 4)
		for i := range x {
			a.op(fsub, x[i], x[i], y[i])
		}
		a.store(dst, x...)
	})
	a.finish("dst", remaining)
}

func quantise(a *assembler) {
	dst, src, remaining := a.base("samples"), a.base("samples"), a.length("samples")
	offset, scale, lowest, highest := a.splatSample(a.value("offset")), a.splatFloat(128), a.splatFloat(-128), a.splatFloat(127)
	a.loop("samples", remaining, 8, func() {
		x := a.load(src, 4)
		a.each(fadd, x, offset)
		a.each(fmul, x, scale)
		a.each(fmaxnm, x, lowest)
		a.each(fminnm, x, highest)
		a.each(fcvtns, x)
		a.each(scvtfFixed(fullScaleBits), x)
		a.store(dst, x...)
	})
	a.finish("samples", remaining)
}
