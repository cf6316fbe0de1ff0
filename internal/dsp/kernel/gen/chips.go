package main

import (
	"slices"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	kernels = append(kernels, kernel{
		name: "filterChips", file: "chips", body: filterChips,
		params: "dst []complex64, src []complex64, bank [][12][2]complex64, periods int",
	})
}

const (
	periodSamples = 20
	periodChips   = 11
	chipVector    = 4
	chipLanes     = 12
	laneBytes     = 2 * sampleBytes
)

// filterChips gives each chip a 128-bit lane: even taps in one half, odd in the other. The chips
// go from last to first, so that a period's first overwrites the unused lane of the one before.
func filterChips(v *vector) {
	dst, src, remaining := v.base("dst"), v.base("src"), v.integer("periods")
	passes := [][]int{{10}, {8}, {6}, {4}, {2}, {0}}
	if v.avx512() {
		passes = [][]int{{8, 4, 0}}
	}
	v.loop("periods", remaining, chipVector, func() {
		for _, firstChips := range passes {
			v.chipPass(dst, src, firstChips)
		}
		v.advance(src, chipVector*periodSamples*sampleBytes)
		v.advance(dst, chipVector*periodChips*sampleBytes)
	})
	v.Store(v.integer("periods"), v.ReturnIndex(0))
	v.VZEROUPPER()
	v.RET()
}

// chipPass filters a register of chips from each of firstChips on, in four periods.
func (v *vector) chipPass(dst, src reg.Register, firstChips []int) {
	timesRe, timesIm := v.zeros(len(firstChips)*chipVector), v.zeros(len(firstChips)*chipVector)
	window, taps := v.copyOf(src), v.base("bank")
	v.loop("pair", v.length("bank"), 1, func() {
		for i, chip := range firstChips {
			re, im := v.parts(operand.Mem{Base: taps, Disp: chip * laneBytes})
			for p := range chipVector {
				x := v.load(operand.Mem{Base: window, Disp: (p*periodSamples + 7*(chip/4) + 2*(chip%4)) * sampleBytes})
				v.VFMADD231PS(re, x, timesRe[i*chipVector+p])
				v.VFMADD231PS(im, x, timesIm[i*chipVector+p])
			}
		}
		v.advance(window, laneBytes)
		v.advance(taps, chipLanes*laneBytes)
	})
	ones := v.splatFloat(1)
	for i, sum := range timesRe {
		v.addTimesJ(sum, timesIm[i], ones)
	}
	for i, sums := range slices.Collect(slices.Chunk(timesRe, 2)) {
		chip, p := firstChips[2*i/chipVector], 2*i%chipVector
		both, to := v.addHalves(sums[0], sums[1]), operand.Mem{Base: dst, Disp: (p*periodChips + chip) * sampleBytes}
		if v.avx512() {
			v.VMOVUPS(both.AsY(), to)
			v.VEXTRACTF64X4(operand.U8(1), both, to.Offset(periodChips*sampleBytes))
		} else {
			v.VMOVUPS(both.AsX(), to)
			v.VEXTRACTF128(operand.U8(1), both, to.Offset(periodChips*sampleBytes))
		}
	}
}
