package neon

func init() { bodies["variation"], bodies["variationInt8"] = variation, variationInt8 }

// A pass takes one run for each lane of its result.
const variationRun, passRuns = 16, 4

// sumLanes adds neighbouring lanes until the first of a list holds the total of each register in turn.
func (a *assembler) sumLanes(pairwise instruction, list []vector) vector {
	if len(list) > 1 {
		a.op(pairwise, list[0], a.sumLanes(pairwise, list[:len(list)/2]), a.sumLanes(pairwise, list[len(list)/2:]))
	}
	return list[0]
}

func variation(a *assembler) {
	dst, src, remaining := a.base("dst"), a.base("src"), a.length("dst")
	share, limit := a.splatFloat(1.0/variationRun), a.splatFloat(1e18)
	a.loop("runs", remaining, passRuns, func() {
		sums, squares := a.vectors(passRuns), a.vectors(passRuns)
		for run := range passRuns {
			a.scope(func() {
				first, x := a.splatSample(src), append(a.load(src, 4), a.load(src, 4)...)
				a.each(fsub, x, first)
				a.op(fmul, squares[run], x[0], x[0])
				for _, later := range x[1:] {
					a.op(fmla, squares[run], later, later)
				}
				a.op(fadd, sums[run], a.sumInto(x[:4]), a.sumInto(x[4:]))
			})
		}
		pairs := []vector{a.addHalves(sums[0], sums[1]), a.addHalves(sums[2], sums[3])}
		for _, pair := range pairs {
			a.op(fmul, pair, pair, pair)
		}
		energy := a.sumLanes(faddp, squares)
		a.op(fmls, energy, a.sumLanes(faddp, pairs), share)
		a.op(fminnm, energy, energy, limit) // NaN gives way to the limit.
		a.store(dst, energy)
	})
	a.finish("dst", remaining)
}

func variationInt8(a *assembler) {
	const runBits = 4
	dst, src, remaining := a.base("dst"), a.base("src"), a.length("dst")
	a.loop("runs", remaining, passRuns, func() {
		sums, squares := a.vectors(2*passRuns), a.vectors(passRuns) // The sums of I, and then those of Q.
		for run := range passRuns {
			x, powers := a.planar(), a.vectors(2)
			a.emit("VLD2.P 32(%v), [%v.B16, %v.B16]", src, x.re, x.im)
			a.op(saddlp8, sums[run], x.re)
			a.op(saddlp8, sums[passRuns+run], x.im)
			for half, power := range powers { // A power is at most 2¹⁵, which fits 16 bits without a sign.
				a.op(smull8[half], power, x.re, x.re)
				a.op(smlal8[half], power, x.im, x.im)
			}
			a.op(uaddlp16, squares[run], powers[0])
			a.op(uadalp16, squares[run], powers[1])
		}
		sum, energy := a.sumLanes(addp16, sums), a.sumLanes(addp, squares)
		a.op(shl(runBits), energy, energy)
		a.op(smlsl16[0], energy, sum, sum)
		a.op(smlsl16[1], energy, sum, sum)
		a.op(scvtfFixed(runBits+2*fullScaleBits), energy, energy)
		a.store(dst, energy)
	})
	a.finish("dst", remaining)
}
