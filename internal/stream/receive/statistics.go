package receive

import (
	"math"
	"math/cmplx"
)

// statistics describe an excerpt. Powers and correlations leave out DC.
type statistics struct {
	power float64
	// quadratureShare is the power across the main axis of the I/Q plane: a half for true I/Q.
	quadratureShare float64
	// imbalance is the share of the power that I has more than Q.
	imbalance float64
	// iq and qi are the correlations of I with its Q, and of Q with the next I.
	iq, qi float64
	// neighbour is the correlation of successive samples. Its angle is the spectrum's centre.
	neighbour complex128
	// Shares of the components: beyond half scale, at the top code or the bottom one, at
	// the top code alone, and at the code just below that.
	outer, clipped, top, belowTop float64
}

func measure(samples []complex64, step float64) statistics {
	var mean, previous, squares complex128
	for _, sample := range samples {
		mean += complex128(sample)
	}
	n := float64(len(samples))
	mean /= complex(n, 0)

	var s statistics
	for _, sample := range samples {
		s.countLevel(float64(real(sample)), step)
		s.countLevel(float64(imag(sample)), step)
		x := complex128(sample) - mean
		s.power += real(x)*real(x) + imag(x)*imag(x)
		s.qi += imag(previous) * real(x)
		s.neighbour += x * cmplx.Conj(previous)
		squares += x * x
		previous = x
	}
	s.outer, s.clipped, s.top, s.belowTop = s.outer/(2*n), s.clipped/(2*n), s.top/(2*n), s.belowTop/(2*n)
	if !(s.power > 1e-12*n*cmplx.Abs(mean*mean)) {
		s.power, s.neighbour = 0, 0
		return s
	}
	s.quadratureShare = (1 - cmplx.Abs(squares)/s.power) / 2
	s.imbalance = real(squares) / s.power
	s.iq, s.qi, s.neighbour = imag(squares)/s.power, 2*s.qi/s.power, s.neighbour/complex(s.power, 0)
	s.power /= n
	return s
}

func (s *statistics) countLevel(value, step float64) {
	if math.Abs(value) <= 0.5 {
		return
	}
	s.outer++
	switch {
	case value >= 1-step:
		s.top++
		s.clipped++
	case value >= 1-2*step:
		s.belowTop++
	case value <= -1+step:
		s.clipped++
	}
}

// looksMisSigned detects signed samples read as unsigned, or the reverse. Small values then
// land near both ends of the range, but unlike clipped ones they do not pile up on the last code.
func (s statistics) looksMisSigned() bool {
	return s.outer > 0.75 && s.clipped > 0.002 && s.top <= 10*s.belowTop
}

// looksReal detects samples that lie on one axis, and one real signal read as alternate I and Q,
// in which both have the same power and all neighbours are correlated alike.
func (s statistics) looksReal() bool {
	return s.quadratureShare < 0.02 || math.Abs(s.imbalance) < 0.05 && math.Abs(s.iq) > 0.15 && math.Abs(s.iq-s.qi) < math.Abs(s.iq+s.qi)/3
}
