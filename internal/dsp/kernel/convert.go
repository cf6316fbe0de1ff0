package kernel

import "math"

// FromInt8 fills dst from interleaved signed bytes, with full scale at 128.
func FromInt8(dst []complex64, src []int8) {
	src = prefix(src, 2*len(dst))
	done := fromInt8Vector(dst, src)
	fromInt8Go(dst[done:], src[2*done:])
}

func fromInt8Go(dst []complex64, src []int8) {
	for i := range dst {
		dst[i] = complex(float32(src[2*i])/128, float32(src[2*i+1])/128)
	}
}

// ToInt8 writes src as interleaved signed bytes, rounding half to even and clipping.
// NaN becomes -128.
func ToInt8(dst []int8, src []complex64) {
	dst = prefix(dst, 2*len(src))
	done := toInt8Vector(dst, src)
	toInt8Go(dst[2*done:], src[done:])
}

func toInt8Go(dst []int8, src []complex64) {
	for i, x := range src {
		dst[2*i], dst[2*i+1] = roundToInt8(real(x)*128), roundToInt8(imag(x)*128)
	}
}

func roundToInt8(x float32) int8 {
	switch {
	case x >= math.MaxInt8:
		return math.MaxInt8
	case x > math.MinInt8:
		return int8(math.RoundToEven(float64(x)))
	}
	return math.MinInt8
}
