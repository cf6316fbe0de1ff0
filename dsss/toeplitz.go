// This file is the Levinson recursion, which the equaliser and the refiner use.

package dsss

import "math/cmplx"

// solveToeplitz solves a Hermitian Toeplitz system, given its first column, by Levinson's
// recursion. gonum has no such solver, and a general one would cost more than the frame.
func solveToeplitz(solution, column, target []complex128) {
	var buffer [maxEqualiserOrder]complex128
	predictor := buffer[:len(column)]
	predictor[0] = 1
	power := real(column[0])
	solution[0] = target[0] * complex(1/power, 0)
	for n := 1; n < len(column); n++ {
		var predicted, solved complex128
		for i := range n {
			predicted += column[n-i] * predictor[i]
			solved += column[n-i] * solution[i]
		}
		reflection := predicted * complex(-1/power, 0)
		for i := range n/2 + 1 {
			low, high := predictor[i], predictor[n-i]
			predictor[i], predictor[n-i] = low+reflection*cmplx.Conj(high), high+reflection*cmplx.Conj(low)
		}
		power *= 1 - real(reflection*cmplx.Conj(reflection))
		missing := (target[n] - solved) * complex(1/power, 0)
		solution[n] = 0
		for i := range n + 1 {
			solution[i] += missing * cmplx.Conj(predictor[n-i])
		}
	}
}

// predictionErrorFilter sets filter, whose first tap is 1, from as many lags of a covariance. It
// returns the power of the filter's output.
func predictionErrorFilter(filter []complex64, covariance []complex128) (errorPower float32) {
	var target, solution [maxEqualiserOrder]complex128
	target[0] = 1
	solveToeplitz(solution[:len(filter)], covariance[:len(filter)], target[:len(filter)])
	power := 1 / real(solution[0])
	for i := range filter {
		filter[i] = complex64(solution[i] * complex(power, 0))
	}
	return float32(power)
}
