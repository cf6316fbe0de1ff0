package kernel

import (
	"math"
	"math/big"
	"testing"

	"pgregory.net/rapid"

	_ "github.com/zcradio/zcradio/internal/testkit"
)

// panics reports whether call panics. A fault in assembly would end the test binary.
func panics(call func()) (did bool) {
	defer func() { did = recover() != nil }()
	call()
	return false
}

// Spare capacity must not hide a short slice, since it holds somebody else's data.
func TestEveryKernelRefusesASliceThatIsOneShort(t *testing.T) {
	const n = 64
	samples := func(length int) []complex64 { return make([]complex64, length, 2*length) }
	bytes := func(length int) []int8 { return make([]int8, length, 2*length) }
	bank := &Bank{Weights: make([]float32, 2*ResampleRow), Band: 2, Phases: 1}
	for name, call := range map[string]func(short int){
		"AddProduct a":  func(short int) { AddProduct(samples(n), samples(n-short), samples(n), 1) },
		"AddProduct b":  func(short int) { AddProduct(samples(n), samples(n), samples(n-short), 1) },
		"Subtract a":    func(short int) { Subtract(samples(n), samples(n-short), samples(n)) },
		"Subtract b":    func(short int) { Subtract(samples(n), samples(n), samples(n-short)) },
		"Dot":           func(short int) { Dot(samples(n), samples(n-short)) },
		"Dots a":        func(short int) { Dots(samples(n), samples(n+7-short), samples(8), 8, 1, 0) },
		"Dots b":        func(short int) { Dots(samples(n), samples(8), samples(n+7-short), 8, 0, 1) },
		"DotWords":      func(short int) { DotWords(samples(8*n-short), make([]uint8, n), new(Codebook)) },
		"FromInt8":      func(short int) { FromInt8(samples(n), bytes(2*n-short)) },
		"ToInt8":        func(short int) { ToInt8(bytes(2*n-short), samples(n)) },
		"FIR":           func(short int) { FIR(samples(n), samples(n+6-short), samples(3), 3) },
		"FilterChips":   func(short int) { FilterChips(samples(45), samples(84-short), make([]ChipTaps, 2), 4) },
		"Butterflies":   func(short int) { Butterflies(samples(2*n), samples(2*n-short), samples(n)) },
		"Despread":      func(short int) { Despread(samples(n), samples(8*n-short), samples(8), 8) },
		"FoldSquares":   func(short int) { FoldSquares(samples(n), samples(n+6-short), 3, 3) },
		"Rotate":        func(short int) { Rotate(samples(n), samples(n-short), 0, 1, 0) },
		"Resample":      func(short int) { Resample(samples(n), samples(n+2-short), bank, 0, ResampleGroup<<32) },
		"Variation":     func(short int) { Variation(make([]float32, n), samples(VariationRun*n-short)) },
		"VariationInt8": func(short int) { VariationInt8(make([]float32, n), bytes(2*VariationRun*n-short)) },
		"NearestOf16":   func(short int) { NearestOf16(make([]uint32, n), samples(8*n-short)) },
		"NearestOf256":  func(short int) { NearestOf256(make([]uint32, n), samples(8*n-short)) },
	} {
		if exact, short := panics(func() { call(0) }), panics(func() { call(1) }); exact || !short {
			t.Errorf("%s panics with an exact slice: %t, and with a short one: %t", name, exact, short)
		}
	}
}

func TestStridesThatLeaveTheSliceAreRefused(t *testing.T) {
	const n, taps = 33, 8 // so that 32 strides of a large power of two wrap to zero
	dst, src := make([]complex64, n), make([]complex64, 1000)
	wraps := []int{math.MinInt, math.MaxInt/32 + 1, math.MaxInt/16 + 1, math.MaxInt}
	rapid.Check(t, func(t *rapid.T) {
		stride := rapid.OneOf(rapid.IntRange(-40, 40), rapid.Int(), rapid.SampledFrom(wraps)).Draw(t, "stride")
		for name, c := range map[string]struct {
			call    func()
			longest int
		}{
			"FIR":         {func() { FIR(dst, src, src[:n], stride) }, (len(src) - n) / (n - 1)},
			"Despread":    {func() { Despread(dst, src, src[:taps], stride) }, (len(src) - taps) / (n - 1)},
			"FoldSquares": {func() { FoldSquares(dst, src, stride, n) }, (len(src) - n) / (n - 1)},
			"its count":   {func() { FoldSquares(dst, src, 32, stride) }, (len(src)-n)/32 + 1},
		} {
			if fits := stride >= 0 && stride <= c.longest; panics(c.call) == fits {
				t.Fatalf("%s: fits is %t, and so is whether it panics", name, fits)
			}
		}
	})
}

func TestResampleRefusesPositionsOutsideItsInput(t *testing.T) {
	const groups = 5
	dst, src, weights := make([]complex64, groups*ResampleGroup), make([]complex64, 100), make([]float32, 4*2*ResampleRow)
	// Small negative numbers are those that wrap round into the input.
	fixed := rapid.OneOf(rapid.Int64Range(-20<<32, 20<<32), rapid.Int64Range(0, 20<<32), rapid.Int64(), rapid.Just(int64(1<<62)))
	rapid.Check(t, func(t *rapid.T) {
		position, step := uint64(fixed.Draw(t, "position")), uint64(fixed.Draw(t, "step"))
		last := new(big.Int).Mul(new(big.Int).SetUint64(step), big.NewInt(groups-1))
		last.Add(last, new(big.Int).SetUint64(position)).Rsh(last, 32)
		fits := last.Cmp(big.NewInt(int64(len(src)-4-ResampleGroup))) <= 0
		if panics(func() { Resample(dst, src, &Bank{Weights: weights, Band: 4, Phases: 2}, position, step) }) == fits {
			t.Fatalf("fits is %t, and so is whether it panics", fits)
		}
	})
	for _, shape := range [][2]int{{0, 2}, {3, 2}, {-2, -2}, {4, 0}, {4, 3}, {4, math.MaxInt/32 + 1}} {
		if !panics(func() { Resample(dst, src, &Bank{Weights: weights, Band: shape[0], Phases: shape[1]}, 0, 0) }) {
			t.Errorf("a band of %d with %d phases was taken", shape[0], shape[1])
		}
	}
}
