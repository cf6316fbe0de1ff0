package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	kernels = append(kernels,
		kernel{name: "addProduct", file: "mix", params: "dst []complex64, a []complex64, b []complex64, gain *complex64", body: addProduct},
		kernel{name: "subtract", file: "mix", params: "dst []complex64, a []complex64, b []complex64", body: subtract},
		kernel{name: "quantise", file: "mix", params: "samples []complex64, offset *complex64", body: quantise},
	)
}

// everywhere returns a register full of the complex value that a parameter points to.
func (v *vector) everywhere(pointer string) reg.VecVirtual {
	r := v.register()
	v.VBROADCASTSD(operand.Mem{Base: v.integer(pointer)}, r)
	return r
}

func addProduct(v *vector) {
	dst, a, b, remaining := v.base("dst"), v.base("a"), v.base("b"), v.length("dst")
	gainRe, gainIm := v.parts(v.everywhere("gain"))
	v.loop("add", remaining, v.samples(), func() {
		x := v.load(v.at(a, 0))
		re, im := v.parts(v.load(v.at(b, 0)))
		v.multiply(x, re, im)
		v.multiply(x, gainRe, gainIm)
		v.VADDPS(v.at(dst, 0), x, x)
		v.VMOVUPS(x, v.at(dst, 0))
		v.advanceAll(v.bytes, dst, a, b)
	})
	v.finish("dst", remaining)
}

func subtract(v *vector) {
	dst, a, b, remaining := v.base("dst"), v.base("a"), v.base("b"), v.length("dst")
	v.loop("subtract", remaining, v.samples(), func() {
		x := v.load(v.at(a, 0))
		v.VSUBPS(v.at(b, 0), x, x)
		v.VMOVUPS(x, v.at(dst, 0))
		v.advanceAll(v.bytes, dst, a, b)
	})
	v.finish("dst", remaining)
}

func quantise(v *vector) {
	samples, remaining, offset := v.base("samples"), v.length("samples"), v.everywhere("offset")
	v.Comment("At this size a float32's last bit is one step, so adding it rounds.")
	rounder, bottom, top := v.splatFloat(1.5*(1<<23)/128), v.splatFloat(-1), v.splatFloat(127.0/128)
	v.loop("round", remaining, v.samples(), func() {
		x := v.register()
		v.VADDPS(v.at(samples, 0), offset, x)
		v.VMAXPS(bottom, x, x)
		v.VMINPS(top, x, x)
		v.VADDPS(rounder, x, x)
		v.VSUBPS(rounder, x, x)
		v.VMOVUPS(x, v.at(samples, 0))
		v.advance(samples, v.bytes)
	})
	v.finish("samples", remaining)
}
