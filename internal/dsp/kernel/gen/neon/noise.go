package neon

import "math"

func init() { bodies["noise"] = noise }

// noiseSource holds what stays the same for all samples. It follows noiseGo step by step.
type noiseSource struct {
	*assembler
	// coefficients are the 13 of the polynomials, four to a register.
	coefficients, multipliers []vector
}

func noise(a *assembler) {
	dst, remaining, keys, polynomials := a.base("dst"), a.length("dst"), a.value("keys"), a.value("polynomials")
	s := noiseSource{a, append(a.load(polynomials, 3), a.splatWord(polynomials)), []vector{a.splat(0x9e3779b9), a.splat(0x7feb352d), a.splat(0x846ca68b)}}
	radiusCounter, radiusKey, angleCounter, angleKey := a.splatWord(keys), a.splatWord(keys), a.splatWord(keys), a.splatWord(keys)
	counters, power := []vector{radiusCounter, angleCounter}, a.splatWord(a.value("power"))
	a.scope(func() { a.each(add, counters, a.constant(0, 1, 2, 3)) })
	step, rootHalf, topExponent := a.splat(planarSamples), a.splat(0x3f3504f3), a.splat(31)
	one, ln2, radians := a.splatFloat(1), a.splatFloat(math.Ln2), a.splatFloat(math.Pi/(1<<32))
	a.loop("samples", remaining, planarSamples, func() {
		radius := a.vector()
		a.scope(func() {
			hash, t, exponent, shifted := s.hash(radiusCounter, radiusKey), a.vector(), a.vector(), a.vector()
			a.op(ushr(1), t, hash)
			a.op(orrByte(1), t)
			a.op(scvtf, t, t)
			a.op(sub, exponent, t, rootHalf)
			a.op(ushr(23), exponent, exponent)
			a.op(shl(23), shifted, exponent)
			a.op(sub, t, t, shifted)
			a.op(fsub, t, t, one)
			a.op(sub, exponent, topExponent, exponent)
			a.op(scvtf, exponent, exponent)
			a.op(fmul, radius, exponent, ln2)
			a.op(fmls, radius, t, s.polynomial(0, 5, t))
			a.op(fmul, radius, radius, power)
			a.op(fsqrt, radius, radius)
			a.op(shl(31), hash, hash)
			a.op(eor, radius, radius, hash)
		})
		x, xx, out := s.hash(angleCounter, angleKey), a.vector(), a.planar()
		a.op(scvtf, x, x)
		a.op(fmul, x, x, radians)
		a.op(fmul, xx, x, x)
		a.op(fmul, x, x, radius)
		a.op(fmul, out.re, radius, s.polynomial(9, 13, xx))
		a.op(fmul, out.im, x, s.polynomial(5, 9, xx))
		a.storePlanar(dst, out)
		a.each(add, counters, step)
	})
	a.finish("dst", remaining)
}

func (s noiseSource) hash(counter, key vector) vector {
	x := s.vector()
	s.scope(func() {
		shifted := s.vector()
		fold := func(bits int) {
			s.op(ushr(bits), shifted, x)
			s.op(eor, x, x, shifted)
		}
		s.op(mul, x, counter, s.multipliers[0])
		fold(16)
		s.op(mul, x, x, s.multipliers[1])
		fold(15)
		s.op(eor, x, x, key)
		s.op(mul, x, x, s.multipliers[2])
		fold(16)
	})
	return x
}

// polynomial is Horner's rule on a range of the coefficients.
func (s noiseSource) polynomial(from, to int, x vector) vector {
	value, next := s.vector(), s.vector()
	s.op(dup(from%4), value, s.coefficients[from/4])
	for i := from + 1; i < to; i++ {
		s.op(dup(i%4), next, s.coefficients[i/4])
		s.op(fmla, next, value, x)
		value, next = next, value
	}
	return value
}
