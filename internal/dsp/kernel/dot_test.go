package kernel

import "testing"

func TestDot(t *testing.T) {
	atEveryShape(t, 100, func(c *testCase) {
		a, b := c.samples(c.n), c.samples(c.n)
		c.near([]complex64{Dot(a, b)}, []complex64{dotGo(a, b)})
	})
}

func TestDotWords(t *testing.T) {
	atEveryShape(t, 20, func(c *testCase) {
		var book Codebook
		words, spread := make([]uint8, c.n), []complex64{}
		for i := range words {
			words[i] = uint8(c.random.Uint32())
			copy(book[words[i]][:], c.samples(8))
		}
		for _, word := range words {
			spread = append(spread, book[word][:]...)
		}
		chips := c.samples(8 * c.n)
		sum, energy := DotWords(chips, words, &book)
		c.near([]complex64{sum, complex(energy, 0)}, []complex64{dotGo(chips, spread), dotGo(chips, chips)})
	})
}

func TestDots(t *testing.T) {
	atEveryShape(t, 20, func(c *testCase) {
		n, aStep, bStep := DespreadVector*c.random.IntN(5), c.random.IntN(12), c.random.IntN(12)
		a, b, got, want := c.samples(max(c.n-1, 0)*aStep+n), c.samples(max(c.n-1, 0)*bStep+n), c.samples(c.n), c.samples(c.n)
		Dots(got, a, b, n, aStep, bStep)
		for i := range want {
			want[i] = dotGo(a[i*aStep:][:n], b[i*bStep:])
		}
		c.near(got, want)
	})
}
