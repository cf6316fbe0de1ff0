package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	kernels = append(kernels, kernel{
		name: "noise", file: "noise", body: noise,
		params: "dst []complex64, keys *[4]uint32, polynomials *[13]float32, power *float32",
	})
}

// noise makes two registers of samples at a time: one of real parts and one of imaginary.
func noise(v *vector) {
	const golden = 0x9e3779b9
	dst, remaining := v.base("dst"), v.length("dst")
	keys, polynomials := operand.Mem{Base: v.integer("keys")}, operand.Mem{Base: v.integer("polynomials")}
	power := v.broadcast(operand.Mem{Base: v.integer("power")})
	var counters [2]reg.VecVirtual
	for i := range counters {
		counters[i] = v.broadcast(keys.Offset(8 * i))
		v.VPADDD(v.interleavingOrder(), counters[i], counters[i])
		v.VPMULLD(v.splat(golden), counters[i], counters[i])
	}
	stride := v.splat(uint32(v.words()) * golden)
	multipliers := [2]reg.VecVirtual{v.splat(0x7feb352d), v.splat(0x846ca68b)}
	v.loop("noise", remaining, v.words(), func() {
		radius := v.signedRadius(v.hash(counters[0], keys.Offset(4), multipliers), polynomials, power)
		x, xx := v.hash(counters[1], keys.Offset(12), multipliers), v.register()
		v.VCVTDQ2PS(x, x)
		v.VMULPS(v.splatFloat(math.Pi/(1<<32)), x, x)
		v.VMULPS(x, x, xx)
		im, re := v.polynomial(xx, polynomials.Offset(4*5), 4), v.polynomial(xx, polynomials.Offset(4*9), 4)
		v.VMULPS(x, im, im)
		v.VMULPS(radius, im, im)
		v.VMULPS(radius, re, re)
		v.VUNPCKLPS(im, re, x)
		v.VUNPCKHPS(im, re, re)
		v.VMOVUPS(x, v.at(dst, 0))
		v.VMOVUPS(re, v.at(dst, 1))
		for _, counter := range counters {
			v.VPADDD(stride, counter, counter)
		}
		v.advance(dst, 2*v.bytes)
	})
	v.finish("dst", remaining)
}

// interleavingOrder gives each word the index of the sample in which unpacking will put it.
func (v *vector) interleavingOrder() operand.Mem {
	order := make([]uint32, v.words())
	for i := range order {
		order[i] = uint32(i/4*2 + i%2 + i/2%2*v.samples())
	}
	return v.table(fmt.Sprintf("order%d", len(order)), order...)
}

func (v *vector) broadcast(word operand.Mem) reg.VecVirtual {
	r := v.register()
	v.VBROADCASTSS(word, r)
	return r
}

func (v *vector) hash(counter reg.VecVirtual, key operand.Mem, multipliers [2]reg.VecVirtual) reg.VecVirtual {
	x := v.xorShifted(counter, 16)
	v.VPMULLD(multipliers[0], x, x)
	x = v.xorShifted(x, 15)
	v.VXORPS(v.broadcast(key), x, x)
	v.VPMULLD(multipliers[1], x, x)
	return v.xorShifted(x, 16)
}

func (v *vector) xorShifted(x reg.VecVirtual, bits uint8) reg.VecVirtual {
	r := v.register()
	v.VPSRLD(operand.U8(bits), x, r)
	v.VXORPS(x, r, r)
	return r
}

// signedRadius returns ±sqrt(-power·ln u), with the sign and the uniform u taken from hash.
func (v *vector) signedRadius(hash reg.VecVirtual, logPolynomial operand.Mem, power reg.VecVirtual) reg.VecVirtual {
	t, exponent, radius := v.register(), v.register(), v.splat(31)
	v.VPSRLD(operand.U8(1), hash, t)
	v.VORPS(v.splat(1), t, t)
	v.VCVTDQ2PS(t, t)
	v.VPSUBD(v.splatFloat(math.Sqrt2/2), t, exponent)
	v.VPSRLD(operand.U8(23), exponent, exponent)
	v.VPSUBD(exponent, radius, radius)
	v.VPSLLD(operand.U8(23), exponent, exponent)
	v.VPSUBD(exponent, t, t)
	v.VSUBPS(v.splatFloat(1), t, t)
	v.VCVTDQ2PS(radius, radius)
	v.VMULPS(v.splatFloat(math.Ln2), radius, radius)
	v.VFNMADD231PS(v.polynomial(t, logPolynomial, 5), t, radius)
	v.VMULPS(power, radius, radius)
	v.VSQRTPS(radius, radius)
	v.VPSLLD(operand.U8(31), hash, hash)
	v.VXORPS(hash, radius, radius)
	return radius
}

// polynomial evaluates, by Horner's rule, count coefficients that start with the highest power's.
func (v *vector) polynomial(x reg.VecVirtual, coefficients operand.Mem, count int) reg.VecVirtual {
	sum := v.broadcast(coefficients)
	for i := 1; i < count; i++ {
		v.VFMADD213PS(v.broadcast(coefficients.Offset(4*i)), x, sum)
	}
	return sum
}
