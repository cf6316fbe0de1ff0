package dsss

import (
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"
)

func TestToeplitzSolutionSatisfiesItsSystem(t *testing.T) {
	value := rapid.Custom(func(t *rapid.T) complex128 {
		return complex(rapid.Float64Range(-1, 1).Draw(t, "re"), rapid.Float64Range(-1, 1).Draw(t, "im"))
	})
	rapid.Check(t, func(t *rapid.T) {
		target := rapid.SliceOfN(value, 1, maxEqualiserOrder).Draw(t, "target")
		column := rapid.SliceOfN(value, len(target), len(target)).Draw(t, "column")
		column[0] = complex(3*float64(len(target)), 0)
		solution := make([]complex128, len(target))
		solveToeplitz(solution, column, target)
		for i, want := range target {
			var got complex128
			for j, x := range solution {
				if i >= j {
					got += column[i-j] * x
				} else {
					got += cmplx.Conj(column[j-i]) * x
				}
			}
			if cmplx.Abs(got-want) > 1e-9 {
				t.Fatalf("row %d is %v, want %v", i, got, want)
			}
		}
	})
}

func TestWideningGivesTheWholeSystemsSolution(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var column, solution [maxEqualiserOrder]complex128
	var targets, half [maxEqualiserReach + 1]complex128
	for i := range column {
		column[i], targets[i/2] = complex(random.Float64(), random.Float64()), complex(random.Float64(), random.Float64())
	}
	column[0], targets[0] = 3*maxEqualiserOrder, 1
	var system levinson
	for reach := range half {
		system.widen(half[:reach+1], column[:], targets[reach])
		target := make([]complex128, 2*reach+1)
		for k, x := range targets[:reach+1] {
			target[reach-k], target[reach+k] = cmplx.Conj(x), x
		}
		solveToeplitz(solution[:len(target)], column[:len(target)], target)
		for k, got := range half[:reach+1] {
			if cmplx.Abs(got-solution[reach+k]) > 1e-12 {
				t.Fatalf("at reach %d, place %d is %v, want %v", reach, k, got, solution[reach+k])
			}
		}
	}
}
