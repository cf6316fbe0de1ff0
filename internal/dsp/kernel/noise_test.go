package kernel

import (
	"math"
	"math/cmplx"
	"testing"
)

func TestNoise(t *testing.T) {
	atEveryShape(t, 70, func(c *testCase) {
		seed, position := c.random.Uint64(), noiseEpoch-c.random.Int64N(100)
		got, want := c.samples(c.n), c.samples(c.n)
		Noise(got, 0.5, seed, position)
		for i := range want { // one at a time is the twin's work
			Noise(want[i:i+1], 0.5, seed, position+int64(i))
		}
		c.near(got, want)
	})
}

func TestNoiseIsWhiteAndGaussianIntoTheTails(t *testing.T) {
	n := 1 << 23
	if testing.Short() {
		n >>= 4
	}
	noise, other := make([]complex64, n), make([]complex64, n)
	Noise(noise, 2, 1, 0)
	Noise(other, 2, 2, 0)

	var beyond [2][5]float64
	for _, x := range noise {
		for sigmas := range beyond[0] {
			for axis, part := range [2]float32{real(x), -imag(x)} {
				if part > float32(sigmas) {
					beyond[axis][sigmas]++
				}
			}
		}
	}
	for axis := range beyond {
		for sigmas, got := range beyond[axis] {
			if want := float64(n) * math.Erfc(float64(sigmas)/math.Sqrt2) / 2; math.Abs(got-want) > 4*math.Sqrt(want) {
				t.Errorf("axis %d: %v samples beyond %d sigma, want %.0f", axis, got, sigmas, want)
			}
		}
	}

	uncorrelated := func(name string, a, b []complex64) {
		var plain, ofPowers complex128
		for i := range min(len(a), len(b), 1<<20) {
			plain += complex128(Mul(a[i], Conj(b[i])))
			ofPowers += complex(float64((Power(a[i])-2)*(Power(b[i])-2)), 0)
		}
		if root := math.Sqrt(float64(min(n, 1<<20))); cmplx.Abs(plain) > 4*2*root || cmplx.Abs(ofPowers) > 4*4*root {
			t.Errorf("%s: correlation %.0f, and of powers %.0f", name, plain, ofPowers)
		}
	}
	uncorrelated("two seeds", noise, other)
	for _, lag := range []int{1, 2, 3, 8, 13, 16, 256, 65536, n / 4} {
		uncorrelated("one stream and its own past", noise, noise[lag:])
	}
}
