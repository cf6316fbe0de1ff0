package main

import "github.com/mmcloughlin/avo/operand"

func init() {
	kernels = append(kernels,
		kernel{name: "dot", file: "dot", params: "sum *complex64, a []complex64, b []complex64", body: dot},
		kernel{name: "dots", file: "dot", params: "dst []complex64, a []complex64, b []complex64, n int, aStep int, bStep int", body: dots},
		kernel{name: "dotWords", file: "dot", params: "sums *[2]complex64, chips []complex64, words []uint8, book *[256][8]complex64", body: dotWords},
	)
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

// dots gives each of four sums a whole register, and adds across them at the end.
func dots(v *vector) {
	const outputs = 4
	dst, a, b, remaining := v.base("dst"), v.base("a"), v.base("b"), v.length("dst")
	aStep, bStep := v.integer("aStep"), v.integer("bStep")
	v.loop("output", remaining, outputs, func() {
		timesRe, timesIm := v.zeros(outputs), v.zeros(outputs)
		for i := range outputs {
			x, y := v.copyOf(a), v.copyOf(b)
			v.loop("value", v.integer("n"), v.samples(), func() {
				values := v.load(v.at(x, 0))
				re, im := v.parts(v.at(y, 0))
				v.VFMADD231PS(re, values, timesRe[i])
				v.VFNMADD231PS(im, values, timesIm[i])
				v.advanceAll(v.bytes, x, y)
			})
			v.LEAQ(operand.Mem{Base: a, Index: aStep, Scale: sampleBytes}, a)
			v.LEAQ(operand.Mem{Base: b, Index: bStep, Scale: sampleBytes}, b)
		}
		v.storeFourSums(dst, timesRe, timesIm)
	})
	v.finish("dst", remaining)
}

func dotWords(v *vector) {
	const wordBytes = 8 * sampleBytes
	chips, words, remaining, book := v.base("chips"), v.base("words"), v.length("words"), v.integer("book")
	const chains = 4
	timesRe, timesIm, squares := v.zeros(chains), v.zeros(chains), v.zeros(chains)
	perWord := wordBytes / v.bytes
	for _, unroll := range []int{chains / perWord, 1} {
		v.loop("word", remaining, unroll, func() {
			for w := range unroll {
				word := v.GP64()
				v.MOVBQZX(operand.Mem{Base: words, Disp: w}, word)
				v.SHLQ(operand.U8(6), word)
				v.ADDQ(book, word)
				for part := range perWord {
					n := w*perWord + part
					x := v.load(v.at(chips, n))
					re, im := v.parts(v.load(v.at(word, part)))
					v.VFMADD231PS(re, x, timesRe[n%chains])
					v.VFNMADD231PS(im, x, timesIm[n%chains])
					v.VFMADD231PS(x, x, squares[n%chains])
				}
			}
			v.advance(words, unroll)
			v.advance(chips, unroll*wordBytes)
		})
	}
	sum, out := v.total(timesRe), v.integer("sums")
	v.addTimesJ(sum, v.total(timesIm), v.splatFloat(1))
	v.storeSum(sum, operand.Mem{Base: out})
	v.storeSum(v.total(squares), operand.Mem{Base: out, Disp: sampleBytes})
	v.finish("words", remaining)
}
