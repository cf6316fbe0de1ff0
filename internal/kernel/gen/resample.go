package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	kernels = append(kernels, kernel{
		name: "resample", file: "resample", body: resample, neon: true,
		params: "dst []complex64, src []complex64, weights []float32, band int, phases uint64, position uint64, groupStep uint64",
	})
}

const (
	resampleGroup = 8
	rowBytes      = resampleGroup * sampleBytes
)

func resample(v *vector) {
	dst, src, remaining, weights := v.base("dst"), v.base("src"), v.length("dst"), v.base("weights")
	band, phases, position, groupStep := v.integer("band"), v.integer("phases"), v.integer("position"), v.integer("groupStep")
	perRow := rowBytes / v.bytes
	v.loop("group", remaining, resampleGroup, func() {
		window, row := v.copyOf(position), v.GP64()
		v.SHRQ(operand.U8(32), window)
		v.LEAQ(operand.Mem{Base: src, Index: window, Scale: sampleBytes}, window)
		v.MOVL(position.(reg.GPVirtual).As32(), row.As32())
		v.IMULQ(phases, row)
		v.SHRQ(operand.U8(32), row)
		v.IMULQ(band, row)
		v.SHLQ(operand.U8(6), row)
		v.ADDQ(weights, row)

		sums := v.zeros(2 * perRow)
		v.addRows(sums, window, row, v.copyOf(band))
		for i := range perRow {
			v.VADDPS(sums[perRow+i], sums[i], sums[i])
			v.VMOVUPS(sums[i], v.at(dst, i))
		}
		v.ADDQ(groupStep, position)
		v.advance(dst, rowBytes)
	})
	v.finish("dst", remaining)
}

// addRows sums the rows' products, even rows and odd rows apart.
func (v *vector) addRows(sums []reg.VecVirtual, window, row, rows reg.Register) {
	perRow := len(sums) / 2
	if v.avx512() {
		// Nearly every load of samples crosses a cache line and counts twice, so eight rows
		// are cut from two loads. The second reaches one sample beyond the eighth row.
		v.loop("eightRows", rows, 8, func() {
			low, high := v.load(v.at(window, 0)), v.load(v.at(window, 1))
			v.VFMADD231PS(v.at(row, 0), low, sums[0])
			for r := 1; r < 8; r++ {
				x := v.register()
				v.VALIGNQ(operand.U8(r), low, high, x)
				v.VFMADD231PS(v.at(row, r), x, sums[r%2])
			}
			v.advance(window, 8*sampleBytes)
			v.advance(row, 8*rowBytes)
		})
	}
	for _, unroll := range []int{4, 2} {
		v.loop("rows", rows, unroll, func() {
			for i := range unroll * perRow {
				x := v.load(v.at(window, i%perRow).Offset(i / perRow * sampleBytes))
				v.VFMADD231PS(v.at(row, i), x, sums[i%len(sums)])
			}
			v.advance(window, unroll*sampleBytes)
			v.advance(row, unroll*rowBytes)
		})
	}
}
