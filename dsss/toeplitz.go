// This file is the Levinson recursion, for Hermitian Toeplitz systems given by their first column.
// gonum has no such solver, and a general one would cost more than the frame.

package dsss

import "math/cmplx"

// levinson is the prediction-error filter of a growing part of a system, and the power of its error.
type levinson struct {
	predictor [maxEqualiserOrder]complex128
	size      int
	power     float64
}

// grow takes in one more row.
func (l *levinson) grow(column []complex128) {
	n := l.size
	if l.size++; n == 0 {
		l.predictor[0], l.power = 1, real(column[0])
		return
	}
	predictor := l.predictor[:n+1]
	var predicted complex128
	for i, tap := range predictor[:n] {
		predicted += column[n-i] * tap
	}
	reflection := predicted * complex(-1/l.power, 0)
	for i := range n/2 + 1 {
		low, high := predictor[i], predictor[n-i]
		predictor[i], predictor[n-i] = low+reflection*cmplx.Conj(high), high+reflection*cmplx.Conj(low)
	}
	l.power *= 1 - real(reflection*cmplx.Conj(reflection))
}

// solveToeplitz solves a whole system.
func solveToeplitz(solution, column, target []complex128) {
	var l levinson
	for n := range column {
		l.grow(column)
		missing := target[n]
		for i := range n {
			missing -= column[n-i] * solution[i]
		}
		missing *= complex(1/l.power, 0)
		solution[n] = 0
		for i := range n + 1 {
			solution[i] += missing * cmplx.Conj(l.predictor[n-i])
		}
	}
}

// widen extends the solution for a target that is conjugate symmetric, and so is itself, by one
// place at each end. half is its centre and what follows, up to the new place, whose target is given.
func (l *levinson) widen(half, column []complex128, target complex128) {
	reach := len(half) - 1
	for l.size <= 2*reach {
		l.grow(column)
	}
	if reach == 0 {
		half[0] = target * complex(1/l.power, 0)
		return
	}
	missing := target - column[reach]*half[0]
	for k := 1; k < reach; k++ {
		missing -= column[reach-k]*half[k] + column[reach+k]*cmplx.Conj(half[k])
	}
	missing *= complex(1/l.power, 0)
	half[reach] = 0
	for k := range half {
		half[k] += missing*cmplx.Conj(l.predictor[reach-k]) + cmplx.Conj(missing)*l.predictor[reach+k]
	}
}

// predictionErrorFilter sets filter, whose first tap is 1, from as many lags of a covariance. It
// returns the power of the filter's output.
func predictionErrorFilter(filter []complex64, covariance []complex128) (errorPower float32) {
	var l levinson
	for range filter {
		l.grow(covariance)
	}
	for i := range filter {
		filter[i] = complex64(l.predictor[i])
	}
	return float32(l.power)
}
