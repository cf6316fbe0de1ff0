// This file is the cheap test for narrowband interference, which decides whether acquisition pays
// for excision. Such interference is still correlated 3 to 10 chips later, when signal, echoes and
// noise hardly are. Several tones cannot cancel at all of these lags.

package dsss

import "github.com/zcradio/zcradio/internal/dsp/kernel"

const narrowbandLags = 8

// narrowbandTest sums an autocorrelation. The zero value is ready.
type narrowbandTest struct {
	sums  [narrowbandLags]complex64
	count float32
}

// add takes the first n values of x, in whole vectors, and reads on to the last lag.
func (t *narrowbandTest) add(x []complex64, n, firstLag int) {
	var sums [narrowbandLags]complex64
	kernel.Dots(sums[:], x[firstLag:], x, n, 1, 0)
	for lag, sum := range &sums {
		t.sums[lag] += sum
	}
	t.count += float32(n)
}

// passes takes the inverse of the values' mean power. Noise passes after a part of 32 chips about
// once in 15 times, and hardly ever after three. One tone passes with a quarter of the power.
// Among Barker symbols, whose echoes can pass too, it needs two fifths.
func (t *narrowbandTest) passes(inversePower float32, amongSymbols bool) bool {
	threshold := float32(0.42)
	if amongSymbols {
		threshold = 1.2
	}
	var sum float32
	inverse := inversePower / t.count
	for _, x := range &t.sums {
		sum += kernel.Power(kernel.Scale(x, inverse))
	}
	return sum > threshold
}
