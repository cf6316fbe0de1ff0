package main

import (
	"math"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Arithmetic on registers of interleaved complex64 values.

func (v *vector) splatFloat(value float32) reg.VecVirtual { return v.splat(math.Float32bits(value)) }

// swapped exchanges each value's real and imaginary part.
func (v *vector) swapped(x operand.Op) reg.VecVirtual {
	r := v.register()
	v.VPERMILPS(operand.U8(0b10_11_00_01), x, r)
	return r
}

// parts returns the real parts and the imaginary parts, each twice over.
func (v *vector) parts(x operand.Op) (re, im reg.VecVirtual) {
	re, im = v.register(), v.register()
	v.VMOVSLDUP(x, re)
	v.VMOVSHDUP(x, im)
	return re, im
}

// multiply sets x to x·(re + j·im), with re and im as parts returns them.
func (v *vector) multiply(x, re, im reg.VecVirtual) {
	cross := v.swapped(x)
	v.VMULPS(im, cross, cross)
	v.VFMADDSUB213PS(cross, re, x)
}

// addTimesJ sets x to x + j·y. A filter sums the products with its taps' real and
// imaginary parts apart, and joins them once with this.
func (v *vector) addTimesJ(x, y, ones reg.VecVirtual) {
	v.VFMADDSUB213PS(v.swapped(y), ones, x)
}

// total adds up registers into the first of them.
func (v *vector) total(registers []reg.VecVirtual) reg.VecVirtual {
	for _, r := range registers[1:] {
		v.VADDPS(r, registers[0], registers[0])
	}
	return registers[0]
}

// storeSum adds up the complex values in x, which it destroys, and stores the one result.
func (v *vector) storeSum(x reg.VecVirtual, to operand.Mem) {
	upper := v.YMM()
	if v.avx512() {
		v.VEXTRACTF64X4(operand.U8(1), x, upper)
		v.VADDPS(upper, x.AsY(), x.AsY())
	}
	v.VEXTRACTF128(operand.U8(1), x.AsY(), upper.AsX())
	v.VADDPS(upper.AsX(), x.AsX(), x.AsX())
	v.VUNPCKHPD(x.AsX(), x.AsX(), upper.AsX())
	v.VADDPS(upper.AsX(), x.AsX(), x.AsX())
	v.VMOVSD(x.AsX(), to)
}
