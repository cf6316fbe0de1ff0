// This file is complex arithmetic. ARMv8.0 has no instruction for it.

package neon

// planar is four samples, with their real parts in one register and their imaginary parts in the next.
type planar struct{ re, im vector }

const planarSamples = 4

func (a *assembler) planar() planar { return planar{a.vector(), a.vector()} }

// loadPlanar and storePlanar move the pointer past the samples.
func (a *assembler) loadPlanar(pointer general) planar {
	x := a.planar()
	a.emit("VLD2.P 32(%v), [%v.S4, %v.S4]", pointer, x.re, x.im)
	return x
}

func (a *assembler) storePlanar(pointer general, x planar) {
	a.emit("VST2.P [%v.S4, %v.S4], 32(%v)", x.re, x.im, pointer)
}

// splatPlanar repeats the sample at a pointer, and moves the pointer past it.
func (a *assembler) splatPlanar(pointer general) planar {
	return planar{a.splatWord(pointer), a.splatWord(pointer)}
}

// parts applies an instruction to the real parts and to the imaginary ones.
func (a *assembler) parts(in instruction, dst, x, y planar) {
	a.op(in, dst.re, x.re, y.re)
	a.op(in, dst.im, x.im, y.im)
}

// multiply sets dst to x·y if first is fmul, and adds that to it if first is fmla.
func (a *assembler) multiply(first instruction, dst, x, y planar) {
	a.op(first, dst.re, x.re, y.re)
	a.op(first, dst.im, x.re, y.im)
	a.op(fmls, dst.re, x.im, y.im)
	a.op(fmla, dst.im, x.im, y.re)
}

func (a *assembler) product(x, y planar) planar {
	dst := a.planar()
	a.multiply(fmul, dst, x, y)
	return dst
}

// sumInto adds a list of registers into its first, as a tree.
func (a *assembler) sumInto(list []vector) vector {
	if len(list) > 1 {
		a.op(fadd, list[0], a.sumInto(list[:len(list)/2]), a.sumInto(list[len(list)/2:]))
	}
	return list[0]
}

// addHalves returns the sum of the two samples in x, and then that of those in y. It overwrites both.
func (a *assembler) addHalves(x, y vector) vector {
	a.scope(func() {
		lower := a.vector()
		a.op(zip1Halves, lower, x, y)
		a.op(zip2Halves, y, x, y)
		a.op(fadd, x, lower, y)
	})
	return x
}

// storeTotal adds up the lanes of each part, and stores that sample.
func (a *assembler) storeTotal(pointer general, x planar) {
	a.op(faddp, x.re, x.re, x.im)
	a.op(faddp, x.re, x.re, x.re)
	a.storeSample(pointer, x.re)
}

// A productSum is a sum of products x·tap of samples as they lie in memory. It needs no shuffle
// of x: straight holds x times the tap, lane by lane, and crossed x times the tap with its parts swapped.
type productSum struct{ straight, crossed vector }

func (a *assembler) productSums(count int) (sums []productSum) {
	for range count {
		pair := a.zeros(2)
		sums = append(sums, productSum{pair[0], pair[1]})
	}
	return sums
}

// swapped returns new registers with the real and imaginary parts exchanged.
func (a *assembler) swapped(list []vector) []vector {
	out := a.vectors(len(list))
	for i, v := range list {
		a.op(rev64, out[i], v)
	}
	return out
}

func (a *assembler) accumulate(sum productSum, x, tap, swappedTap vector) {
	a.op(fmla, sum.straight, x, tap)
	a.op(fmla, sum.crossed, x, swappedTap)
}

// storeTotals stores one or two sums, and moves the pointer past them. conjugator is alternating(1, -1).
func (a *assembler) storeTotals(pointer general, sums []productSum, conjugator vector) {
	for _, sum := range sums {
		a.op(fmul, sum.straight, sum.straight, conjugator)
		a.op(faddp, sum.straight, sum.straight, sum.crossed)
	}
	both := sums[0].straight
	if a.op(faddp, both, both, sums[len(sums)-1].straight); len(sums) == 1 {
		a.storeSample(pointer, both)
	} else {
		a.store(pointer, both)
	}
}
