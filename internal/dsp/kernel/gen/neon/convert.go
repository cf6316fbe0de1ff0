package neon

func init() { bodies["fromInt8"], bodies["toInt8"] = fromInt8, toInt8 }

// fullScaleBits is the power of two at which a byte is 1.
const fullScaleBits = 7

func fromInt8(a *assembler) {
	dst, src, remaining := a.base("dst"), a.base("src"), a.length("dst")
	a.loop("samples", remaining, 16, func() {
		for _, bytes := range a.load(src, 2) {
			halves, words := a.vectors(2), a.vectors(4)
			for i, half := range halves {
				a.op(sxtl8[i], half, bytes)
			}
			for i, word := range words {
				a.op(sxtl16[i%2], word, halves[i/2])
			}
			a.each(scvtfFixed(fullScaleBits), words)
			a.store(dst, words...)
		}
	})
	a.finish("dst", remaining)
}

func toInt8(a *assembler) {
	dst, src, remaining := a.base("dst"), a.base("src"), a.length("src")
	scale, lowest := a.splatFloat(128), a.splatFloat(-128)
	a.loop("samples", remaining, 8, func() {
		words, halves, bytes := a.load(src, 4), a.vectors(2), a.vector()
		a.each(fmul, words, scale)
		a.each(fmaxnm, words, lowest) // NaN gives way to the limit.
		a.each(fcvtns, words)
		for i, word := range words {
			a.op(sqxtn32[i%2], halves[i/2], word)
		}
		for i, half := range halves {
			a.op(sqxtn16[i], bytes, half)
		}
		a.store(dst, bytes)
	})
	a.finish("src", remaining)
}
