package kernel

import "math/bits"

// ResampleGroup is the number of outputs that [Resample] makes from one set of weights.
const ResampleGroup = 8

// ResampleRow is the number of weights in a row: each output's, twice over.
const ResampleRow = 2 * ResampleGroup

// Bank holds a polyphase filter as banded matrices, so that neighbouring outputs read
// neighbouring inputs and need no shuffle whatever the ratio of the rates.
type Bank struct {
	// Weights has Band rows for each phase. Output n of a group is the sum, over rows r,
	// of that row's weight n times input r+n.
	Weights []float32
	Band    int // even
	Phases  int
}

// Resample fills dst, a group at a time. Positions are in 32.32 fixed point: a group's
// whole part picks its first input and its fraction picks the phase. src must reach one
// sample beyond the last that counts.
func Resample(dst, src []complex64, bank *Bank, position, groupStep uint64) {
	if len(dst) == 0 {
		return
	}
	if bounded(bank.Band) == 0 || bank.Band%2 != 0 || bounded(bank.Phases) == 0 {
		panic("kernel: Resample needs a phase and an even band")
	}
	// If the positions wrapped round, the last group would not be the one that reads furthest.
	high, distance := bits.Mul64(uint64((len(dst)-1)/ResampleGroup), groupStep)
	lastGroup, carry := bits.Add64(position, distance, 0)
	if high|carry != 0 {
		panic("kernel: Resample's positions overflow")
	}
	src = prefix(src, int(lastGroup>>32)+bank.Band+ResampleGroup)
	weights := prefix(bank.Weights, bank.Phases*bank.Band*ResampleRow)
	done := resampleVector(dst, src, weights, bank.Band, uint64(bank.Phases), position, groupStep)
	resampleGo(dst[done:], src, bank, position+uint64(done/ResampleGroup)*groupStep, groupStep)
}

func resampleGo(dst, src []complex64, bank *Bank, position, groupStep uint64) {
	for ; len(dst) > 0; position += groupStep {
		phase := int(uint64(uint32(position)) * uint64(bank.Phases) >> 32)
		rows := bank.Weights[phase*bank.Band*ResampleRow:]
		group := dst[:min(len(dst), ResampleGroup)]
		for n := range group {
			var sum complex64
			for r, x := range src[int(position>>32)+n:][:bank.Band] {
				sum += Scale(x, rows[r*ResampleRow+2*n])
			}
			group[n] = sum
		}
		dst = dst[len(group):]
	}
}
