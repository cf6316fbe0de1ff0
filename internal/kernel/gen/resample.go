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
	for _, unroll := range []int{8, 4, 2} {
		v.loop("rows", rows, unroll, func() {
			samples := v.slidingSamples(window, unroll)
			for i := range unroll * perRow {
				v.VFMADD231PS(v.at(row, i), samples(i/perRow, i%perRow), sums[i%len(sums)])
			}
			v.advance(window, unroll*sampleBytes)
			v.advance(row, unroll*rowBytes)
		})
	}
}

// slidingSamples returns a source of the registers of samples for so many rows.
func (v *vector) slidingSamples(window reg.Register, rows int) func(row, part int) reg.VecVirtual {
	if !v.avx512() {
		return func(row, part int) reg.VecVirtual { return v.load(v.at(window, part).Offset(row * sampleBytes)) }
	}
	// Nearly every load of samples crosses a cache line and counts twice, so all rows are
	// cut from two loads. The second reaches one sample beyond the last row.
	low, high := v.load(v.at(window, 0)), v.register()
	v.VMOVUPS(v.at(window, 1), map[int]reg.Register{8: high, 4: high.AsY(), 2: high.AsX()}[rows])
	return func(row, _ int) reg.VecVirtual {
		if row == 0 {
			return low
		}
		x := v.register()
		v.VALIGNQ(operand.U8(row), low, high, x)
		return x
	}
}
