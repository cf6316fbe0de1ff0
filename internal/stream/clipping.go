package stream

// CountClipped returns how many samples have a component at the full scale of an 8-bit converter.
func CountClipped(samples []complex64) (clipped int) {
	const rail = 127.0 / 128
	for _, sample := range samples {
		if i, q := real(sample), imag(sample); i >= rail || i <= -1 || q >= rail || q <= -1 {
			clipped++
		}
	}
	return clipped
}
