package kernel

// Butterflies is one stage of a radix-2 FFT in Pease's form, in which all stages are alike. With
// a and b the two halves of src, it sets dst[2i] to a[i] + b[i] and dst[2i+1] to
// (a[i] - b[i])·twiddles[i]. dst must not overlap src.
func Butterflies(dst, src, twiddles []complex64) {
	half := len(twiddles)
	dst, a, b := prefix(dst, 2*half), prefix(src, half), prefix(src, 2*half)[half:]
	done := butterfliesVector(dst, a, b, twiddles)
	butterfliesGo(dst[2*done:], a[done:], b[done:], twiddles[done:])
}

func butterfliesGo(dst, a, b, twiddles []complex64) {
	for i, twiddle := range twiddles {
		dst[2*i], dst[2*i+1] = a[i]+b[i], Mul(a[i]-b[i], twiddle)
	}
}
