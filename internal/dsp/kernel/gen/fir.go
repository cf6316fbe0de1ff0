package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	kernels = append(kernels,
		kernel{name: "fir", file: "fir", params: "dst []complex64, src []complex64, taps []complex64, spacing int", body: fir},
		kernel{name: "despread", file: "fir", params: "dst []complex64, src []complex64, taps []complex64, period int", body: despread},
	)
}

// filter returns unroll registers of sums of src times taps, which lie spacingBytes apart on src.
func (v *vector) filter(src reg.Register, unroll int, spacingBytes reg.Register) []reg.VecVirtual {
	timesRe, timesIm := v.zeros(unroll), v.zeros(unroll)
	window, tap := v.copyOf(src), v.base("taps")
	v.loop("tap", v.length("taps"), 1, func() {
		re, im := v.register(), v.register()
		v.VBROADCASTSS(operand.Mem{Base: tap}, re)
		v.VBROADCASTSS(operand.Mem{Base: tap, Disp: 4}, im)
		for i := range unroll {
			x := v.load(v.at(window, i))
			v.VFMADD231PS(re, x, timesRe[i])
			v.VFMADD231PS(im, x, timesIm[i])
		}
		v.ADDQ(spacingBytes, window)
		v.advance(tap, sampleBytes)
	})
	ones := v.splatFloat(1)
	for i := range unroll {
		v.addTimesJ(timesRe[i], timesIm[i], ones)
	}
	return timesRe
}

func fir(v *vector) {
	dst, src, remaining, spacingBytes := v.base("dst"), v.base("src"), v.length("dst"), v.integer("spacing")
	v.SHLQ(operand.U8(3), spacingBytes)
	for _, unroll := range []int{4, 3, 1} {
		v.loop("output", remaining, unroll*v.samples(), func() {
			for i, sum := range v.filter(src, unroll, spacingBytes) {
				v.VMOVUPS(sum, v.at(dst, i))
			}
			v.advance(src, unroll*v.bytes)
			v.advance(dst, unroll*v.bytes)
		})
	}
	v.finish("dst", remaining)
}

// addHalves returns the sum within each 128-bit lane of a, then of b.
func (v *vector) addHalves(a, b reg.VecVirtual) reg.VecVirtual {
	even, odd := v.register(), v.register()
	v.VUNPCKLPD(b, a, even)
	v.VUNPCKHPD(b, a, odd)
	v.VADDPS(odd, even, even)
	if v.avx512() {
		order := v.load(v.table("evenThenOdd", 0, 0, 2, 0, 4, 0, 6, 0, 1, 0, 3, 0, 5, 0, 7, 0))
		v.VPERMPD(even, order, even)
	} else {
		v.VPERMPD(operand.U8(0b11_01_10_00), even, even)
	}
	return even
}

// despread gives each of four outputs a whole register, and adds across them at the end.
func despread(v *vector) {
	const outputs = 4
	dst, src, remaining, periodBytes := v.base("dst"), v.base("src"), v.length("dst"), v.integer("period")
	v.SHLQ(operand.U8(3), periodBytes)
	v.loop("output", remaining, outputs, func() {
		timesRe, timesIm := v.zeros(outputs), v.zeros(outputs)
		tap, windows := v.base("taps"), make([]reg.Register, outputs)
		for i := range windows {
			windows[i] = v.copyOf(src)
			v.ADDQ(periodBytes, src)
		}
		v.loop("tap", v.length("taps"), v.samples(), func() {
			re, im := v.parts(v.load(v.at(tap, 0)))
			for i, window := range windows {
				x := v.load(v.at(window, 0))
				v.VFMADD231PS(re, x, timesRe[i])
				v.VFMADD231PS(im, x, timesIm[i])
				v.advance(window, v.bytes)
			}
			v.advance(tap, v.bytes)
		})
		v.storeFourSums(dst, timesRe, timesIm)
	})
	v.finish("dst", remaining)
}

// storeFourSums joins the parts of four sums, adds across each, and moves dst past them.
func (v *vector) storeFourSums(dst reg.Register, timesRe, timesIm []reg.VecVirtual) {
	ones := v.splatFloat(1)
	for i := range timesRe {
		v.addTimesJ(timesRe[i], timesIm[i], ones)
	}
	sums := v.addHalves(v.addHalves(timesRe[0], timesRe[1]), v.addHalves(timesRe[2], timesRe[3]))
	if v.avx512() {
		sums = v.addHalves(sums, sums)
	}
	v.VMOVUPS(sums.AsY(), operand.Mem{Base: dst})
	v.advance(dst, len(timesRe)*sampleBytes)
}
