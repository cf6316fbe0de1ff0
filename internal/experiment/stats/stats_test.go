package stats

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestKnownIntervals(t *testing.T) {
	for name, c := range map[string]struct{ got, want Interval }{
		"mean":    {Mean([]float64{1, 2, 3, 4, 5}), Interval{3, 1.0368, 4.9632}},
		"one run": {Mean([]float64{7}), Exact(7)},
		"share":   {Proportion(8, 100), Interval{0.08, 0.0411, 0.1500}},
		"no hits": {Proportion(0, 1000), Interval{0, 0, 0.0038}},
		"all":     {Proportion(10, 10), Interval{1, 0.7225, 1}},
		"empty":   {Proportion(0, 0), Interval{0, 0, 1}},
	} {
		distance := math.Abs(c.got.Value-c.want.Value) + math.Abs(c.got.Low-c.want.Low) + math.Abs(c.got.High-c.want.High)
		if !(distance < 2e-4) {
			t.Errorf("%s: got %v, want %v", name, c.got, c.want)
		}
	}
}

func TestMeanCoversTheTruthNineteenTimesInTwenty(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	const trials = 2000
	covered := 0
	for range trials {
		if Mean([]float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}).Contains(0) {
			covered++
		}
	}
	if share := float64(covered) / trials; math.Abs(share-0.95) > 0.015 {
		t.Errorf("covered %.3f of the time", share)
	}
}

func TestQuantile(t *testing.T) {
	values := []float64{9, 1, 5, 3}
	if got := Quantile(0.5, values); got != 3 || values[0] != 9 {
		t.Errorf("median %v, values now %v", got, values)
	}
	if got := Quantile(0.99, values); got != 9 {
		t.Errorf("99th percentile %v", got)
	}
	if !math.IsNaN(Quantile(0.5, nil)) || !math.IsNaN(Mean(nil).Value) {
		t.Error("no data gave a number")
	}
}
