package neon

func init() {
	bodies["nearestOf256"] = func(a *assembler) { walsh(a, codewordSearch.all) }
	bodies["nearestOf16"] = func(a *assembler) { walsh(a, codewordSearch.sixteen) }
}

// codewordSearch is a search over one symbol in each lane.
type codewordSearch struct {
	*assembler
	chips []planar
	best  vector
}

func walsh(a *assembler, search func(codewordSearch)) {
	dst, src, remaining, lowByte := a.base("dst"), a.base("chips"), a.length("dst"), a.splat(0xff)
	a.loop("symbols", remaining, 4, func() {
		s := codewordSearch{a, a.transposedChips(src), a.zeros(1)[0]}
		search(s)
		a.op(and, s.best, s.best, lowByte)
		a.store(dst, s.best)
		a.advance(src, 4*8*sampleBytes)
	})
	a.finish("dst", remaining)
}

// transposedChips gives each of four symbols a lane, and multiplies its chips by 1+j.
func (a *assembler) transposedChips(src general) (chips []planar) {
	for pair := range 4 {
		chips = append(chips, a.planar(), a.planar())
		a.scope(func() {
			var rows []vector
			for symbol := range 4 {
				rows = append(rows, a.loadAt(src, symbol*8*sampleBytes+pair*vectorBytes, 1)...)
			}
			for i, zip := range []instruction{zip1, zip2} {
				front, back, x, chip := a.vector(), a.vector(), a.planar(), chips[2*pair+i]
				a.op(zip, front, rows[0], rows[1])
				a.op(zip, back, rows[2], rows[3])
				a.op(zip1Halves, x.re, front, back)
				a.op(zip2Halves, x.im, front, back)
				a.op(fsub, chip.re, x.re, x.im)
				a.op(fadd, chip.im, x.re, x.im)
			}
		})
	}
	a.each(fneg, []vector{chips[3].re, chips[3].im}) // Every codeword has chip 3 negated.
	return chips
}

// butterfly returns x·(-j)^turns + y.
func (s codewordSearch) butterfly(x, y planar, turns int) planar {
	out := s.planar()
	s.op([4]instruction{fadd, fadd, fsub, fsub}[turns%4], out.re, y.re, [2]vector{x.re, x.im}[turns%2])
	s.op([4]instruction{fadd, fsub, fsub, fadd}[turns%4], out.im, y.im, [2]vector{x.im, x.re}[turns%2])
	return out
}

// pairs is the first stage, for one value of p2.
func (s codewordSearch) pairs(p2 int) [4]planar {
	c := s.chips
	return [4]planar{s.butterfly(c[0], c[1], p2), s.butterfly(c[2], c[3], p2), s.butterfly(c[4], c[5], p2), s.butterfly(c[6], c[7], p2+2)}
}

// score keeps a candidate if it is the best so far. It overwrites front and back.
func (s codewordSearch) score(p2, p3 int, front, back planar) {
	numbers, metric, size := []vector{front.im, front.re, back.im, back.re}, s.vector(), s.vector()
	s.op(fabs, metric, numbers[0])
	for _, number := range numbers[1:] {
		s.op(fabs, size, number)
		s.op(fadd, metric, metric, size)
	}
	// Each sign moves in below the one before, and all four into the metric's lowest bits.
	for i := 2; i >= 0; i-- {
		s.op(sri(1), numbers[i], numbers[i+1])
	}
	s.op(sri(28), metric, numbers[0])
	s.op(bicByte(0xf0), metric)
	s.op(orrByte(p2<<6|p3<<4), metric)
	s.op(umax, s.best, s.best, metric)
}

// bestToPhases turns the best candidate's signs, which are Gray codes, into quarter turns.
func (s codewordSearch) bestToPhases() {
	shifted := s.vector()
	s.op(ushr(1), shifted, s.best)
	s.op(bicByte(0xff&^0b0101), shifted)
	s.op(eor, s.best, s.best, shifted)
}

func (s codewordSearch) all() {
	search, found := s.newLabel("search"), s.newLabel("found")
	s.scope(func() { s.takeCodewords(search) })
	s.emit("B %s", found)
	s.place(search)
	for p2 := range 4 {
		s.scope(func() {
			pairs := s.pairs(p2)
			for p3 := range 4 {
				s.scope(func() { s.score(p2, p3, s.butterfly(pairs[0], pairs[1], p3), s.butterfly(pairs[2], pairs[3], p3)) })
			}
		})
	}
	s.bestToPhases()
	s.place(found)
}

// takeCodewords decides each chip alone, and jumps to search unless that gives a codeword in every lane.
func (s codewordSearch) takeCodewords(search string) {
	q, below := s.vectors(8), s.vector() // The two lowest bits hold each chip's quarter turns.
	for n, chip := range s.chips {
		s.op(ushr(31), q[n], chip.re)
		s.op(sshr(31), below, chip.im)
		s.op(eor, q[n], q[n], below)
	}
	p2, p3, wrong, misfits := s.vector(), s.vector(), s.vector(), s.general()
	s.op(sub, p2, q[2], q[3])
	s.op(sub, p3, q[5], q[7])
	s.op(sub, wrong, q[6], q[7])
	s.op(sub, wrong, wrong, p2)
	s.op(eor, wrong, wrong, s.splat(2))
	for _, step := range [][3]vector{{q[0], q[1], p2}, {q[4], q[5], p2}, {q[1], q[3], p3}} {
		s.op(sub, step[0], step[0], step[1])
		s.op(eor, step[0], step[0], step[2])
		s.op(orr, wrong, wrong, step[0])
	}
	s.op(shl(30), wrong, wrong)
	s.op(ushr(30), wrong, wrong)
	s.op(addv, wrong, wrong)
	s.emit("VMOV %v.S[0], %v", wrong, misfits)
	s.emit("CBNZ %v, %s", misfits, search)
	s.op(mov, s.best, q[7])
	for i, phase := range []vector{q[3], p3, p2} {
		s.op(sli(2*i+2), s.best, phase)
	}
}

func (s codewordSearch) sixteen() {
	for p2 := 1; p2 < 4; p2 += 2 {
		s.scope(func() {
			pairs := s.pairs(p2)
			front, back := pairs[0], pairs[2]
			s.parts(fadd, front, front, pairs[1])
			s.parts(fadd, back, back, pairs[3])
			for _, p4 := range []int{0, 2} {
				s.scope(func() { s.score(p2, 0, s.butterfly(back, front, p4), s.butterfly(front, back, p4)) })
			}
		})
	}
	s.bestToPhases()
}
