package main

import "github.com/mmcloughlin/avo/operand"

func init() {
	kernels = append(kernels,
		kernel{name: "fromInt8", file: "convert", params: "dst []complex64, src []int8", body: fromInt8},
		kernel{name: "toInt8", file: "convert", params: "dst []int8, src []complex64", body: toInt8},
	)
}

func fromInt8(v *vector) {
	dst, src, remaining := v.base("dst"), v.base("src"), v.length("dst")
	scale := v.splatFloat(1.0 / 128)
	for _, unroll := range []int{4, 1} {
		v.loop("convert", remaining, unroll*v.samples(), func() {
			for i := range unroll {
				x := v.register()
				v.VPMOVSXBD(operand.Mem{Base: src, Disp: i * v.bytes / 4}, x)
				v.VCVTDQ2PS(x, x)
				v.VMULPS(scale, x, x)
				v.VMOVUPS(x, v.at(dst, i))
			}
			v.advance(src, unroll*v.bytes/4)
			v.advance(dst, unroll*v.bytes)
		})
	}
	v.finish("dst", remaining)
}

func toInt8(v *vector) {
	dst, src, remaining := v.base("dst"), v.base("src"), v.length("src")
	scale, top := v.splatFloat(128), v.splatFloat(127)
	v.loop("convert", remaining, v.samples(), func() {
		x := v.register()
		v.VMULPS(v.at(src, 0), scale, x)
		v.Comment("NaN and large negative values become the least integer, which saturates.")
		v.VMINPS(x, top, x)
		v.VCVTPS2DQ(x, x)
		if v.avx512() {
			v.VPMOVSDB(x, v.at(dst, 0))
		} else {
			upper := v.XMM()
			v.VEXTRACTI128(operand.U8(1), x, upper)
			v.VPACKSSDW(upper, x.AsX(), upper)
			v.VPACKSSWB(upper, upper, upper)
			v.VMOVQ(upper, v.at(dst, 0))
		}
		v.advance(src, v.bytes)
		v.advance(dst, v.bytes/4)
	})
	v.finish("src", remaining)
}
