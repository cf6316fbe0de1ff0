package kernel

// AddProduct adds a[i]·b[i]·gain to dst[i].
func AddProduct(dst, a, b []complex64, gain complex64) {
	a, b = prefix(a, len(dst)), prefix(b, len(dst))
	done := addProductVector(dst, a, b, &gain)
	addProductGo(dst[done:], a[done:], b[done:], gain)
}

func addProductGo(dst, a, b []complex64, gain complex64) {
	for i := range dst {
		dst[i] += Mul(Mul(a[i], b[i]), gain)
	}
}

// Subtract sets dst[i] to a[i] - b[i]. dst may be a or b.
func Subtract(dst, a, b []complex64) {
	a, b = prefix(a, len(dst)), prefix(b, len(dst))
	done := subtractVector(dst, a, b)
	subtractGo(dst[done:], a[done:], b[done:])
}

func subtractGo(dst, a, b []complex64) {
	for i := range dst {
		dst[i] = a[i] - b[i]
	}
}

// Quantise adds offset to each sample, then rounds and clips it as [ToInt8] would.
func Quantise(samples []complex64, offset complex64) {
	done := quantiseVector(samples, &offset)
	quantiseGo(samples[done:], offset)
}

func quantiseGo(samples []complex64, offset complex64) {
	for i, x := range samples {
		x += offset
		samples[i] = complex(float32(roundToInt8(real(x)*128))/128, float32(roundToInt8(imag(x)*128))/128)
	}
}
