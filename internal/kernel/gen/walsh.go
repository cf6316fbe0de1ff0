package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	const params = "dst []uint32, chips []complex64"
	kernels = append(kernels,
		kernel{name: "nearestOf256", file: "walsh", params: params, body: func(v *vector) { walsh(v, searchAll) }, neon: true},
		kernel{name: "nearestOf16", file: "walsh", params: params, body: func(v *vector) { walsh(v, searchSixteen) }},
	)
}

// planar is one complex value per symbol: a lane of re with the same lane of im.
type planar struct{ re, im reg.VecVirtual }

// codewordSearch holds the state of a search over one symbol per lane.
type codewordSearch struct {
	*vector
	chips operand.Mem // sixteen registers: the real and imaginary parts of chips 0 to 7
	best  reg.VecVirtual
}

func walsh(v *vector, search func(s codewordSearch)) {
	dst, src, remaining := v.base("dst"), v.base("chips"), v.length("dst")
	scratch := v.alignedScratch(16)
	symbols := v.bytes / 4
	v.loop("symbols", remaining, symbols, func() {
		v.transposeChips(scratch, src)
		s := codewordSearch{vector: v, chips: scratch, best: v.zero()}
		search(s)
		v.Comment("The signs are Gray codes of the quadrants.")
		low := v.register()
		v.VPSRLD(operand.U8(1), s.best, low)
		v.VANDPS(v.splat(0b0101), low, low)
		v.VXORPS(low, s.best, s.best)
		v.VANDPS(v.splat(0xff), s.best, s.best)
		v.VMOVUPS(s.best, v.at(dst, 0))
		v.advance(src, symbols*8*sampleBytes)
		v.advance(dst, v.bytes)
	})
	v.finish("dst", remaining)
}

// transposeChips gives each symbol a lane, and multiplies its chips by 1+j.
func (v *vector) transposeChips(to operand.Mem, src reg.Register) {
	const symbolBytes = 8 * sampleBytes
	for pair := range 4 {
		var rows [4]reg.VecVirtual
		for r := range rows {
			from := operand.Mem{Base: src, Disp: r*symbolBytes + 16*pair}
			rows[r] = v.inEveryLane(from)
			for lane := 1; lane < v.bytes/16; lane++ {
				insert := v.VINSERTF128
				if v.avx512() {
					insert = func(a, b, c, d operand.Op) { v.VINSERTF32X4(a, b, c, d) }
				}
				insert(operand.U8(lane), from.Offset(4*lane*symbolBytes), rows[r], rows[r])
			}
		}
		for chip, interleave := range []func(...operand.Op){v.VUNPCKLPS, v.VUNPCKHPS} {
			first, second, re, im := v.register(), v.register(), v.register(), v.register()
			interleave(rows[1], rows[0], first)
			interleave(rows[3], rows[2], second)
			v.VUNPCKLPD(second, first, re)
			v.VUNPCKHPD(second, first, im)
			v.VSUBPS(im, re, first)
			v.VADDPS(im, re, second)
			if 2*pair+chip == 3 {
				v.Comment("Every codeword has chip 3 negated.")
				v.VXORPS(v.splat(1<<31), first, first)
				v.VXORPS(v.splat(1<<31), second, second)
			}
			v.VMOVUPS(first, to.Offset((4*pair+2*chip)*v.bytes))
			v.VMOVUPS(second, to.Offset((4*pair+2*chip+1)*v.bytes))
		}
	}
}

// butterflyPart returns one part, 0 real or 1 imaginary, of a·(-j)^turns + b.
func (s codewordSearch) butterflyPart(a, b planar, turns, part int) reg.VecVirtual {
	quadrant := (turns + part) % 4
	term, base, out := [2]reg.VecVirtual{a.re, a.im}[quadrant%2], [2]reg.VecVirtual{b.re, b.im}[part], s.register()
	if quadrant < 2 {
		s.VADDPS(term, base, out)
	} else {
		s.VSUBPS(term, base, out)
	}
	return out
}

func (s codewordSearch) butterfly(a, b planar, turns int) planar {
	return planar{s.butterflyPart(a, b, turns, 0), s.butterflyPart(a, b, turns, 1)}
}

// pairs is the first stage, for one value of p2.
func (s codewordSearch) pairs(p2 int) [4]planar {
	chip := func(n int) planar {
		return planar{s.load(s.chips.Offset(2 * n * s.bytes)), s.load(s.chips.Offset((2*n + 1) * s.bytes))}
	}
	return [4]planar{
		s.butterfly(chip(0), chip(1), p2), s.butterfly(chip(2), chip(3), p2),
		s.butterfly(chip(4), chip(5), p2), s.butterfly(chip(6), chip(7), p2+2),
	}
}

// score keeps a candidate if it is the best so far. part yields its four numbers in turn.
func (s codewordSearch) score(p2, p3 int, part func(n int) reg.VecVirtual) {
	label, metric, magnitude := s.splat(uint32(p2<<2|p3)), s.zero(), s.splat(0x7fffffff)
	for n := range 4 {
		x, sign := part(n), s.register()
		s.VPSRLD(operand.U8(31), x, sign)
		s.VPADDD(label, label, label)
		s.VPADDD(sign, label, label)
		s.VANDPS(magnitude, x, sign)
		s.VADDPS(sign, metric, metric)
	}
	s.VANDPS(s.splat(0x7fffff00), metric, metric)
	s.VORPS(label, metric, metric)
	s.VPMAXSD(metric, s.best, s.best)
}

func searchAll(s codewordSearch) {
	for p2 := range 4 {
		pairs := s.pairs(p2)
		for p3 := range 4 {
			s.score(p2, p3, func(n int) reg.VecVirtual {
				if n < 2 {
					return s.butterflyPart(pairs[0], pairs[1], p3, 1-n)
				}
				return s.butterflyPart(pairs[2], pairs[3], p3, 3-n)
			})
		}
	}
}

func searchSixteen(s codewordSearch) {
	for _, p2 := range []int{1, 3} {
		pairs := s.pairs(p2)
		front, back := s.butterfly(pairs[0], pairs[1], 0), s.butterfly(pairs[2], pairs[3], 0)
		for _, p4 := range []int{0, 2} {
			s.score(p2, 0, func(n int) reg.VecVirtual {
				if n < 2 {
					return s.butterflyPart(back, front, p4, 1-n)
				}
				return s.butterflyPart(front, back, p4, 3-n)
			})
		}
	}
}
