package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	variationRun = 16
	// prefetchBytes reaches into the next page, where the CPU does not look by itself.
	prefetchBytes = 4096
)

func init() {
	kernels = append(kernels,
		kernel{name: "variation", file: "variation", params: "dst []float32, src []complex64", body: variation},
		kernel{name: "variationInt8", file: "variation", params: "dst []float32, src []int8", body: variationInt8},
	)
}

// words is the number of 32-bit values in a register.
func (v *vector) words() int { return v.bytes / 4 }

// adder emits an instruction that adds two registers into a third.
type adder func(...operand.Op)

// sumAcross turns count runs, from first on, into one register per quantity, in which word
// i is the sum of all the words that terms gave for run i. It is a transposition that adds
// as it goes, and goes depth first so that few registers are live.
func (v *vector) sumAcross(first, count int, add []adder, terms func(run int) []reg.VecVirtual) []reg.VecVirtual {
	if count == 1 {
		return terms(first)
	}
	lower := v.sumAcross(first, count/2, add, terms)
	upper := v.sumAcross(first+count/2, count/2, add, terms)
	for i, a := range lower {
		b, odd := upper[i], v.register()
		switch {
		case count == 2:
			v.VUNPCKHPS(b, a, odd)
			v.VUNPCKLPS(b, a, a)
		case count == 4:
			v.VUNPCKHPD(b, a, odd)
			v.VUNPCKLPD(b, a, a)
		case v.avx512():
			v.VSHUFF32X4(operand.U8(0xdd), b, a, odd)
			v.VSHUFF32X4(operand.U8(0x88), b, a, a)
		default:
			v.VPERM2F128(operand.U8(0x31), b, a, odd)
			v.VPERM2F128(operand.U8(0x20), b, a, a)
		}
		add[i](odd, a, a)
	}
	return lower
}

func variation(v *vector) {
	const runBytes = variationRun * sampleBytes
	dst, src, remaining := v.base("dst"), v.base("src"), v.length("dst")
	add := []adder{v.VADDPS, v.VADDPS, v.VADDPS}
	v.loop("runs", remaining, v.words(), func() {
		sums := v.sumAcross(0, v.words(), add, func(run int) []reg.VecVirtual {
			return v.floatTerms(operand.Mem{Base: src, Disp: run * runBytes})
		})
		re, im, energy := sums[0], sums[1], sums[2]
		v.VMULPS(re, re, re)
		v.VFMADD231PS(im, im, re)
		v.VFNMADD231PS(v.splatFloat(1.0/variationRun), re, energy)
		v.Comment("NaN gives way to the limit.")
		v.VMINPS(v.splatFloat(1e18), energy, energy)
		v.VMOVUPS(energy, v.at(dst, 0))
		v.advance(src, v.words()*runBytes)
		v.advance(dst, v.bytes)
	})
	v.finish("dst", remaining)
}

// floatTerms returns the real parts, imaginary parts and powers of a run less its first sample.
func (v *vector) floatTerms(run operand.Mem) []reg.VecVirtual {
	first, energy := v.register(), v.register()
	v.VBROADCASTSD(run, first)
	var halves [2]reg.VecVirtual
	for i := range variationRun / v.samples() {
		x := v.register()
		v.VSUBPS(run.Offset(i*v.bytes), first, x)
		if i == 0 {
			v.VMULPS(x, x, energy)
		} else {
			v.VFMADD231PS(x, x, energy)
		}
		if i < len(halves) {
			halves[i] = x
		} else {
			v.VADDPS(x, halves[i%2], halves[i%2])
		}
	}
	re, im := v.register(), v.register()
	v.VSHUFPS(operand.U8(0x88), halves[1], halves[0], re)
	v.VSHUFPS(operand.U8(0xdd), halves[1], halves[0], im)
	return []reg.VecVirtual{re, im, energy}
}

// variationInt8 sums I and Q side by side, as the two 16-bit halves of each word.
func variationInt8(v *vector) {
	const runBytes = 2 * variationRun
	dst, src, remaining := v.base("dst"), v.base("src"), v.length("dst")
	scale := v.splatFloat(1.0 / (variationRun * 128 * 128))
	v.loop("runs", remaining, v.words(), func() {
		sums := v.sumAcross(0, v.words(), []adder{v.VPADDW, v.VPADDD}, func(run int) []reg.VecVirtual {
			if run%2 == 0 {
				v.PREFETCHT0(operand.Mem{Base: src, Disp: run*runBytes + prefetchBytes})
			}
			x, energy := v.widenedPowers(operand.Mem{Base: src, Disp: run * runBytes})
			if !v.avx512() {
				y, more := v.widenedPowers(operand.Mem{Base: src, Disp: run*runBytes + runBytes/2})
				v.VPADDW(y, x, x)
				v.VPADDD(more, energy, energy)
			}
			return []reg.VecVirtual{x, energy}
		})
		sum, energy := sums[0], sums[1]
		v.VPMADDWD(sum, sum, sum)
		v.VPSLLD(operand.U8(4), energy, energy)
		v.VPSUBD(sum, energy, energy)
		v.VCVTDQ2PS(energy, energy)
		v.VMULPS(scale, energy, energy)
		v.VMOVUPS(energy, v.at(dst, 0))
		v.advance(src, v.words()*runBytes)
		v.advance(dst, v.bytes)
	})
	v.finish("dst", remaining)
}

func (v *vector) widenedPowers(from operand.Mem) (samples, powers reg.VecVirtual) {
	samples, powers = v.register(), v.register()
	v.VPMOVSXBW(from, samples)
	v.VPMADDWD(samples, samples, powers)
	return samples, powers
}
