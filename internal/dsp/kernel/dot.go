package kernel

import "unsafe"

// Dot returns the sum of a[i]·conj(b[i]) over the length of a.
func Dot(a, b []complex64) complex64 {
	b = prefix(b, len(a))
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

// Dots sets dst[i] to the [Dot] of n values from a[i·aStep] on with n from b[i·bStep] on. It suits
// many short sums: n is a multiple of [DespreadVector], and len(dst) best one of 4.
func Dots(dst, a, b []complex64, n, aStep, bStep int) {
	if bounded(n)%DespreadVector != 0 {
		panic("kernel: Dots needs whole vectors")
	}
	if len(dst) == 0 {
		return
	}
	a, b = prefix(a, (len(dst)-1)*bounded(aStep)+n), prefix(b, (len(dst)-1)*bounded(bStep)+n)
	for i := dotsVector(dst, a, b, n, aStep, bStep); i < len(dst); i++ {
		dst[i] = dotGo(a[i*aStep:][:n], b[i*bStep:])
	}
}

// Codebook holds the chips of every word that a byte can name.
type Codebook = [256][8]complex64

// DotWords is [Dot] of chips with the words' chips, which it never writes out. It also
// returns the energy of chips.
func DotWords[Word ~uint8](chips []complex64, words []Word, book *Codebook) (sum complex64, energy float32) {
	chips = prefix(chips, 8*len(words))
	indices := unsafe.Slice((*uint8)(unsafe.Pointer(unsafe.SliceData(words))), len(words))
	var sums [2]complex64
	done := dotWordsVector(&sums, chips, indices, book)
	sum, energy = dotWordsGo(chips[8*done:], indices[done:], book)
	return sum + sums[0], energy + real(sums[1]) + imag(sums[1])
}

func dotWordsGo(chips []complex64, words []uint8, book *Codebook) (sum complex64, energy float32) {
	for i, word := range words {
		for k, x := range chips[8*i:][:8] {
			sum += Mul(x, Conj(book[word][k]))
			energy += Power(x)
		}
	}
	return sum, energy
}
