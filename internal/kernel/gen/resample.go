package main

import "github.com/mmcloughlin/avo/operand"

func init() {
	kernels = append(kernels, kernel{
		name: "resample", file: "resample", body: resample, neon: true,
		params: "dst []complex64, src []complex64, weights []float32, band int, phases uint64, position uint64, groupStep uint64",
	})
}

// resample makes eight outputs at a time, from two rows of weights at a time.
func resample(v *vector) {
	const group, rowBytes = 8, 8 * sampleBytes
	dst, src, remaining, weights := v.base("dst"), v.base("src"), v.length("dst"), v.base("weights")
	band, phases, position, groupStep := v.integer("band"), v.integer("phases"), v.integer("position"), v.integer("groupStep")
	perRow := rowBytes / v.bytes
	v.loop("group", remaining, group, func() {
		window, row := v.copyOf(position), v.GP64()
		v.SHRQ(operand.U8(32), window)
		v.LEAQ(operand.Mem{Base: src, Index: window, Scale: sampleBytes}, window)
		v.MOVQ(position, row)
		v.SHLQ(operand.U8(32), row)
		v.SHRQ(operand.U8(32), row)
		v.IMULQ(phases, row)
		v.SHRQ(operand.U8(32), row)
		v.IMULQ(band, row)
		v.SHLQ(operand.U8(6), row)
		v.ADDQ(weights, row)

		sums := v.zeros(2 * perRow)
		v.loop("row", v.copyOf(band), 2, func() {
			for i, sum := range sums {
				v.VFMADD231PS(v.at(window, i%perRow).Offset(i/perRow*sampleBytes), v.load(v.at(row, i)), sum)
			}
			v.advance(window, 2*sampleBytes)
			v.advance(row, 2*rowBytes)
		})
		for i := range perRow {
			v.VADDPS(sums[perRow+i], sums[i], sums[i])
			v.VMOVUPS(sums[i], v.at(dst, i))
		}
		v.ADDQ(groupStep, position)
		v.advance(dst, rowBytes)
	})
	v.finish("dst", remaining)
}
