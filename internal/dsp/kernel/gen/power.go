package main

import "github.com/mmcloughlin/avo/operand"

func init() {
	kernels = append(kernels,
		kernel{name: "moments", file: "power", params: "sums *[2]complex64, src []complex64", body: moments},
		kernel{name: "foldSquares", file: "power", params: "dst []complex64, src []complex64, period int, count int", body: foldSquares},
	)
}

func moments(v *vector) {
	src, remaining := v.base("src"), v.length("src")
	sums, squares := v.zeros(4), v.zeros(4)
	for _, unroll := range []int{4, 1} {
		v.loop("sum", remaining, unroll*v.samples(), func() {
			for i := range unroll {
				x := v.load(v.at(src, i))
				v.VADDPS(x, sums[i], sums[i])
				v.VFMADD231PS(x, x, squares[i])
			}
			v.advance(src, unroll*v.bytes)
		})
	}
	out := v.integer("sums")
	v.storeSum(v.total(sums), operand.Mem{Base: out})
	v.storeSum(v.total(squares), operand.Mem{Base: out, Disp: sampleBytes})
	v.finish("src", remaining)
}

func foldSquares(v *vector) {
	dst, src, remaining, periodBytes := v.base("dst"), v.base("src"), v.length("dst"), v.integer("period")
	v.SHLQ(operand.U8(3), periodBytes)
	v.loop("column", remaining, v.samples(), func() {
		sum, row := v.zero(), v.copyOf(src)
		v.loop("row", v.integer("count"), 1, func() {
			x := v.load(v.at(row, 0))
			v.VFMADD231PS(x, x, sum)
			v.ADDQ(periodBytes, row)
		})
		v.VMOVUPS(sum, v.at(dst, 0))
		v.advance(src, v.bytes)
		v.advance(dst, v.bytes)
	})
	v.finish("dst", remaining)
}
