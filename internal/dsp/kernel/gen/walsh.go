package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	const params = "dst []uint32, chips []complex64"
	kernels = append(kernels,
		kernel{name: "nearestOf256", file: "walsh", params: params, body: func(v *vector) { walsh(v, searchAll) }},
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

// bestToPhases turns the best candidate's signs, which are Gray codes, into quarter turns.
func (s codewordSearch) bestToPhases() {
	low := s.register()
	s.VPSRLD(operand.U8(1), s.best, low)
	s.VANDPS(s.splat(0b0101), low, low)
	s.VXORPS(low, s.best, s.best)
	s.VANDPS(s.splat(0xff), s.best, s.best)
}

// quadrant returns chip n's nearest quarter turn, in the low two bits.
func (s codewordSearch) quadrant(n int) reg.VecVirtual {
	left, below := s.load(s.chips.Offset(2*n*s.bytes)), s.load(s.chips.Offset((2*n+1)*s.bytes))
	s.VPSRLD(operand.U8(31), left, left)
	s.VPSRAD(operand.U8(31), below, below)
	s.VXORPS(below, left, left)
	return left
}

// takeIfCodewords decides each chip alone, and jumps to found if that gives a codeword in
// every lane.
func (s codewordSearch) takeIfCodewords(found string) {
	combine := func(op func(...operand.Op), a, b reg.VecVirtual) reg.VecVirtual {
		r := s.register()
		op(b, a, r)
		return r
	}
	p1, withP4, withP3 := s.quadrant(7), s.quadrant(3), s.quadrant(5)
	p2, p3 := combine(s.VPSUBD, s.quadrant(6), combine(s.VPADDD, p1, s.splat(2))), combine(s.VPSUBD, withP3, p1)
	withP3P4, wrong := combine(s.VPADDD, withP4, p3), s.zero()
	s.VXORPS(s.quadrant(1), withP3P4, wrong)
	for i, lessP2 := range []reg.VecVirtual{withP3P4, withP4, withP3} {
		s.VORPS(combine(s.VXORPS, s.quadrant(2*i), combine(s.VPADDD, lessP2, p2)), wrong, wrong)
	}
	twoBits := s.splat(3)
	for _, phase := range []reg.VecVirtual{p2, p3, withP4, p1} {
		s.VPSLLD(operand.U8(2), s.best, s.best)
		s.VORPS(combine(s.VANDPS, phase, twoBits), s.best, s.best)
	}
	if s.avx512() {
		mask := s.K()
		s.VPTESTMD(twoBits, wrong, mask)
		s.KORTESTW(mask, mask)
	} else {
		s.VPTEST(twoBits, wrong)
	}
	s.JZ(operand.LabelRef(found))
	s.VXORPS(s.best, s.best, s.best)
}

func searchAll(s codewordSearch) {
	s.takeIfCodewords("found")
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
	s.bestToPhases()
	s.Label("found")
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
	s.bestToPhases()
}
