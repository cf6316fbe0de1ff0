package main

import (
	"slices"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	kernels = append(kernels, kernel{
		name: "rotate", file: "rotate", body: rotate,
		params: "dst []complex64, src []complex64, phasors *[16]complex64, constants *[2]complex64",
	})
}

// rotate keeps sixteen phasors, and turns each by sixteen samples' worth at a time.
func rotate(v *vector) {
	const lanes = 16
	dst, src, remaining := v.base("dst"), v.base("src"), v.length("dst")
	state, constants := v.integer("phasors"), v.integer("constants")
	offset, turn := v.register(), v.register()
	v.VBROADCASTSD(operand.Mem{Base: constants}, offset)
	v.VBROADCASTSD(operand.Mem{Base: constants, Disp: sampleBytes}, turn)
	turnRe, turnIm := v.parts(turn)
	phasors := make([]reg.VecVirtual, lanes/v.samples())
	for i := range phasors {
		phasors[i] = v.load(v.at(state, i))
	}
	run := func(phasors []reg.VecVirtual, turnRe, turnIm reg.VecVirtual) {
		v.loop("rotate", remaining, len(phasors)*v.samples(), func() {
			for i, phasor := range phasors {
				x := v.load(v.at(src, i))
				v.VSUBPS(offset, x, x)
				re, im := v.parts(phasor)
				v.multiply(x, re, im)
				v.VMOVUPS(x, v.at(dst, i))
				v.multiply(phasor, turnRe, turnIm)
			}
			v.advance(src, len(phasors)*v.bytes)
			v.advance(dst, len(phasors)*v.bytes)
		})
	}
	if v.avx512() {
		v.Comment("Two registers of phasors would wait on their own products, so use four.")
		wide := slices.Clone(phasors)
		for i := range phasors {
			next := v.load(v.at(state, i))
			v.multiply(next, turnRe, turnIm)
			wide = append(wide, next)
		}
		v.multiply(turn, turnRe, turnIm)
		doubleRe, doubleIm := v.parts(turn)
		run(wide, doubleRe, doubleIm)
	}
	run(phasors, turnRe, turnIm)
	for i, phasor := range phasors {
		v.VMOVUPS(phasor, v.at(state, i))
	}
	v.finish("dst", remaining)
}
