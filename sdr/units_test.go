package sdr_test

import (
	"math"
	"math/big"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	_ "github.com/zcradio/zcradio/internal/testkit"
	"github.com/zcradio/zcradio/sdr"
)

// isNearest reports whether got is n·times/over, rounded and limited to int64.
func isNearest(got, n int64, times, over float64) bool {
	exact := new(big.Rat).SetInt64(n)
	exact.Mul(exact, new(big.Rat).SetFloat64(times)).Quo(exact, new(big.Rat).SetFloat64(over))
	off, _ := exact.Sub(exact, new(big.Rat).SetInt64(got)).Float64()
	const slack = 2048 // a result this close to an end may be taken for it
	return math.Abs(off) <= 0.501 || got == math.MaxInt64 && off > -slack || got == math.MinInt64 && off < slack
}

func TestConversionsAreExactAtAnySize(t *testing.T) {
	const unixNanoseconds = 1_800_000_000e9
	rapid.Check(t, func(t *rapid.T) {
		rate := rapid.OneOf(rapid.Just(20e6), rapid.Float64Range(1e6, 100e6), rapid.Float64Range(1, 1e12)).Draw(t, "rate")
		base := rapid.SampledFrom([]int64{0, 1 << 55, -1 << 55, unixNanoseconds}).Draw(t, "base")
		n := base + rapid.Int64().Draw(t, "n")
		if got := sdr.SampleRate(rate).Samples(time.Duration(n)); !isNearest(int64(got), n, rate, 1e9) {
			t.Errorf("%d ns are %d samples", n, got)
		}
		if got := sdr.SampleRate(rate).Duration(sdr.SampleCount(n)); !isNearest(int64(got), n, 1e9, rate) {
			t.Errorf("%d samples are %d ns", n, got)
		}
	})
}

func TestImpossibleRatesGiveTheSameOnEveryCPU(t *testing.T) {
	nan, inf := sdr.SampleRate(math.NaN()), sdr.SampleRate(math.Inf(1))
	got := []int64{int64(nan.Samples(1)), int64(nan.Duration(1)), int64(inf.Samples(-1)), int64(inf.Duration(1)), int64(sdr.SampleRate(0).Duration(1))}
	if want := []int64{0, 0, math.MinInt64, 0, math.MaxInt64}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestEndsDoNotWrap(t *testing.T) {
	const start = math.MaxInt64 - 1
	samples := make([]complex64, 2)
	if block, burst := (sdr.Block{Start: start, Samples: samples}), (sdr.Burst{Start: start, Samples: samples}); block.End() != math.MaxInt64 || burst.End() != math.MaxInt64 {
		t.Errorf("the block ends at %d, and the burst at %d", block.End(), burst.End())
	}
}

func TestIQ8ConvertsWholeIntoADestinationOfAnySize(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		src := rapid.SliceOfN(rapid.Make[sdr.IQ8](), 0, 70).Draw(t, "samples")
		size := rapid.IntRange(0, 80).Draw(t, "destination")
		dst := make([]complex64, size)
		floats := sdr.FromIQ8(dst, src)
		if got := sdr.ToIQ8(make([]sdr.IQ8, size), floats); !slices.Equal(got, src) {
			t.Fatalf("got %v", got)
		}
		if size >= len(src) && !slices.Equal(dst[:len(src)], floats) {
			t.Fatal("a destination that was long enough was not used")
		}
	})
}
