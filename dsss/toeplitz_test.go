package dsss

import (
	"math/cmplx"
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
