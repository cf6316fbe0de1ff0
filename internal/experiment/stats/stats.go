// Package stats gives estimates with their 95% confidence intervals.
package stats

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// upperTail is the probability below the top of a two-sided 95% interval.
const upperTail = 0.975

// Interval is an estimate and its 95% confidence interval.
type Interval struct {
	Value, Low, High float64
}

// Exact returns a value that has no uncertainty.
func Exact(value float64) Interval { return Interval{value, value, value} }

// Contains reports whether x lies in the interval.
func (i Interval) Contains(x float64) bool { return i.Low <= x && x <= i.High }

// Scale returns the interval in another unit. The factor is positive.
func (i Interval) Scale(factor float64) Interval {
	return Interval{i.Value * factor, i.Low * factor, i.High * factor}
}

// Mean returns the mean of independent runs with Student's interval. One run gives an
// interval of no width, and none gives NaN.
func Mean(runs []float64) Interval {
	switch len(runs) {
	case 0:
		return Exact(math.NaN())
	case 1:
		return Exact(runs[0])
	}
	n := float64(len(runs))
	mean, deviation := stat.MeanStdDev(runs, nil)
	margin := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(upperTail) * deviation / math.Sqrt(n)
	return Interval{mean, mean - margin, mean + margin}
}

// Proportion returns the share of independent trials that were hits, with Wilson's
// interval, which stays meaningful with no hits at all. No trials give 0 in [0, 1].
func Proportion(hits, trials int64) Interval {
	if trials <= 0 {
		return Interval{0, 0, 1}
	}
	n, z := float64(trials), distuv.UnitNormal.Quantile(upperTail)
	share := float64(hits) / n
	centre := (share + z*z/(2*n)) / (1 + z*z/n)
	margin := z * math.Sqrt(share*(1-share)/n+z*z/(4*n*n)) / (1 + z*z/n)
	interval := Interval{share, centre - margin, centre + margin}
	if hits == 0 {
		interval.Low = 0
	}
	if hits == trials {
		interval.High = 1
	}
	return interval
}

// Quantile returns the smallest value with at least the given share of the values at or
// below it, or NaN if there are none. It leaves values as they are.
func Quantile(share float64, values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	return stat.Quantile(share, stat.Empirical, slices.Sorted(slices.Values(values)), nil)
}
