package kernel

// Mul returns a·b. Go's own complex64 product widens to float64, which is slower.
func Mul(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}

// Scale returns x times a real gain.
func Scale(x complex64, gain float32) complex64 { return complex(real(x)*gain, imag(x)*gain) }

// Conj returns the complex conjugate of x.
func Conj(x complex64) complex64 { return complex(real(x), -imag(x)) }

// Power returns |x|².
func Power(x complex64) float32 { return real(x)*real(x) + imag(x)*imag(x) }
