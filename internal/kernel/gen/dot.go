package main

import "github.com/mmcloughlin/avo/operand"

func init() {
	kernels = append(kernels, kernel{name: "dot", file: "dot", params: "sum *complex64, a []complex64, b []complex64", body: dot})
}

func dot(v *vector) {
	a, b, remaining := v.base("a"), v.base("b"), v.length("a")
	timesRe, timesIm := v.zeros(2), v.zeros(2)
	for _, unroll := range []int{2, 1} {
		v.loop("dot", remaining, unroll*v.samples(), func() {
			for i := range unroll {
				x := v.load(v.at(a, i))
				re, im := v.parts(v.load(v.at(b, i)))
				v.VFMADD231PS(re, x, timesRe[i])
				v.VFNMADD231PS(im, x, timesIm[i])
			}
			v.advance(a, unroll*v.bytes)
			v.advance(b, unroll*v.bytes)
		})
	}
	sum := v.total(timesRe)
	v.addTimesJ(sum, v.total(timesIm), v.splatFloat(1))
	v.storeSum(sum, operand.Mem{Base: v.integer("sum")})
	v.finish("a", remaining)
}
