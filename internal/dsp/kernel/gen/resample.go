package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	kernels = append(kernels, kernel{
		name: "resample", file: "resample", body: resample,
		params: "dst []complex64, src []complex64, weights []float32, band int, phases uint64, position uint64, groupStep uint64",
	})
}

const (
	resampleGroup = 8
	rowBytes      = resampleGroup * sampleBytes
)

// commonBands get a loop of their own, with no loop over the rows inside it: the receiver's
// front end at 20 Msps, and the search's correlator and the channel's interpolator.
var commonBands = []int{8, 12}

func resample(v *vector) {
	dst, src, remaining, weights := v.base("dst"), v.base("src"), v.length("dst"), v.base("weights")
	band, phases, position, groupStep := v.integer("band"), v.integer("phases"), v.integer("position"), v.integer("groupStep")
	bandBytes := v.copyOf(band)
	v.SHLQ(operand.U8(6), bandBytes)
	perRow := rowBytes / v.bytes
	groups := func(addRows func(sums []reg.VecVirtual, window, row reg.Register)) {
		v.loop("group", remaining, resampleGroup, func() {
			window, row := v.copyOf(position), v.GP64()
			v.SHRQ(operand.U8(32), window)
			v.LEAQ(operand.Mem{Base: src, Index: window, Scale: sampleBytes}, window)
			v.MOVL(position.(reg.GPVirtual).As32(), row.As32())
			v.IMULQ(phases, row)
			v.SHRQ(operand.U8(32), row)
			v.IMULQ(bandBytes, row)
			v.ADDQ(weights, row)

			sums := v.zeros(2 * perRow)
			addRows(sums, window, row)
			for i := range perRow {
				v.VADDPS(sums[perRow+i], sums[i], sums[i])
				v.VMOVUPS(sums[i], v.at(dst, i))
			}
			v.ADDQ(groupStep, position)
			v.advance(dst, rowBytes)
		})
	}
	for _, rows := range commonBands {
		other := fmt.Sprintf("not%dRows", rows)
		v.CMPQ(band, operand.U8(rows))
		v.JNE(operand.LabelRef(other))
		groups(func(sums []reg.VecVirtual, window, row reg.Register) {
			for first := 0; first < rows; first += 8 {
				v.addRows(sums, operand.Mem{Base: window, Disp: first * sampleBytes}, operand.Mem{Base: row, Disp: first * rowBytes}, min(8, rows-first))
			}
		})
		v.Label(other)
	}
	groups(func(sums []reg.VecVirtual, window, row reg.Register) {
		rows := v.copyOf(band)
		for _, unroll := range []int{8, 4, 2} {
			v.loop("rows", rows, unroll, func() {
				v.addRows(sums, operand.Mem{Base: window}, operand.Mem{Base: row}, unroll)
				v.advance(window, unroll*sampleBytes)
				v.advance(row, unroll*rowBytes)
			})
		}
	})
	v.finish("dst", remaining)
}

// addRows adds the products of 2, 4 or 8 rows, even rows and odd rows apart.
func (v *vector) addRows(sums []reg.VecVirtual, window, row operand.Mem, rows int) {
	perRow, samples := len(sums)/2, v.slidingSamples(window, rows)
	for i := range rows * perRow {
		v.VFMADD231PS(row.Offset(i*v.bytes), samples(i/perRow, i%perRow), sums[i%len(sums)])
	}
}

// slidingSamples returns a source of the registers of samples for so many rows.
func (v *vector) slidingSamples(window operand.Mem, rows int) func(row, part int) reg.VecVirtual {
	if !v.avx512() {
		return func(row, part int) reg.VecVirtual { return v.load(window.Offset(part*v.bytes + row*sampleBytes)) }
	}
	// Nearly every load of samples crosses a cache line and counts twice, so all rows are
	// cut from two loads. The second reaches one sample beyond the last row.
	low, high := v.load(window), v.register()
	v.VMOVUPS(window.Offset(v.bytes), map[int]reg.Register{8: high, 4: high.AsY(), 2: high.AsX()}[rows])
	return func(row, _ int) reg.VecVirtual {
		if row == 0 {
			return low
		}
		x := v.register()
		v.VALIGNQ(operand.U8(row), low, high, x)
		return x
	}
}
