package kernel

// Dot returns the sum of a[i]·conj(b[i]) over the length of a.
func Dot(a, b []complex64) complex64 {
	b = b[:len(a)]
	var sum complex64
	done := dotVector(&sum, a, b)
	return sum + dotGo(a[done:], b[done:])
}

func dotGo(a, b []complex64) (sum complex64) {
	for i, x := range a {
		sum += Mul(x, Conj(b[i]))
	}
	return sum
}
