package kernel

// Moments returns the sum of src and its energy, the sum of |x|².
func Moments(src []complex64) (sum complex64, energy float32) {
	var sums [2]complex64
	done := momentsVector(&sums, src)
	sum, energy = momentsGo(src[done:])
	return sum + sums[0], energy + real(sums[1]) + imag(sums[1])
}

func momentsGo(src []complex64) (sum complex64, energy float32) {
	for _, x := range src {
		sum += x
		energy += Power(x)
	}
	return sum, energy
}

// FoldSquares sums count periods of src, squaring real and imaginary parts apart: the two
// parts of dst[i] add up to the energy at phase i of the period.
func FoldSquares(dst, src []complex64, period, count int) {
	if len(dst) == 0 || count == 0 {
		clear(dst)
		return
	}
	src = prefix(src, len(dst)+(bounded(count)-1)*bounded(period))
	done := foldSquaresVector(dst, src, period, count)
	foldSquaresGo(dst[done:], src[done:], period, count)
}

func foldSquaresGo(dst, src []complex64, period, count int) {
	for i := range dst {
		var sum complex64
		for k := range count {
			x := src[i+k*period]
			sum += complex(real(x)*real(x), imag(x)*imag(x))
		}
		dst[i] = sum
	}
}
