package dsp

import "math"

// AddSaturating returns a + b, or the end of int64 that the sum would pass.
func AddSaturating[T ~int64](a, b T) T {
	sum := a + b
	switch {
	case b > 0 && sum < a:
		return math.MaxInt64
	case b < 0 && sum > a:
		return math.MinInt64
	}
	return sum
}
