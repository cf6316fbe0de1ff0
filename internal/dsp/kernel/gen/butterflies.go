package main

import "github.com/mmcloughlin/avo/operand"

func init() {
	kernels = append(kernels, kernel{
		name: "butterflies", file: "butterflies", body: butterflies,
		params: "dst []complex64, a []complex64, b []complex64, twiddles []complex64",
	})
}

func butterflies(v *vector) {
	dst, a, b, twiddles, remaining := v.base("dst"), v.base("a"), v.base("b"), v.base("twiddles"), v.length("a")
	v.loop("butterfly", remaining, v.samples(), func() {
		x, y, sum, difference := v.load(v.at(a, 0)), v.load(v.at(b, 0)), v.register(), v.register()
		v.VADDPS(y, x, sum)
		v.VSUBPS(y, x, difference)
		re, im := v.parts(v.at(twiddles, 0))
		v.multiply(difference, re, im)
		if v.avx512() {
			x = v.load(v.table("zipLow", 0, 0, 8, 0, 1, 0, 9, 0, 2, 0, 10, 0, 3, 0, 11, 0))
			y = v.load(v.table("zipHigh", 4, 0, 12, 0, 5, 0, 13, 0, 6, 0, 14, 0, 7, 0, 15, 0))
			v.VPERMI2PD(difference, sum, x)
			v.VPERMI2PD(difference, sum, y)
		} else {
			even, odd := v.register(), v.register()
			v.VUNPCKLPD(difference, sum, even)
			v.VUNPCKHPD(difference, sum, odd)
			v.VPERM2F128(operand.U8(0x20), odd, even, x)
			v.VPERM2F128(operand.U8(0x31), odd, even, y)
		}
		v.VMOVUPS(x, v.at(dst, 0))
		v.VMOVUPS(y, v.at(dst, 1))
		v.advance(dst, 2*v.bytes)
		v.advanceAll(v.bytes, a, b, twiddles)
	})
	v.finish("a", remaining)
}
