package neon

func init() { bodies["butterflies"] = butterflies }

func butterflies(a *assembler) {
	dst, first, second, twiddles, remaining := a.base("dst"), a.base("a"), a.base("b"), a.base("twiddles"), a.length("twiddles")
	a.loop("samples", remaining, planarSamples, func() {
		x, y, twiddle, sum, turned := a.loadPlanar(first), a.loadPlanar(second), a.loadPlanar(twiddles), a.planar(), a.planar()
		a.parts(fadd, sum, x, y)
		a.parts(fsub, x, x, y)
		a.multiply(fmul, turned, x, twiddle)
		a.emit("VST4.P %s, 64(%v)", registerList([]vector{sum.re, sum.im, turned.re, turned.im}, "S4"), dst)
	})
	a.finish("twiddles", remaining)
}
