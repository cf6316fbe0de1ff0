package chart

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
)

// Axis is one scale of a chart. Its range is that of the data, widened to round numbers.
type Axis struct {
	Label string
	Log   bool
	// FromZero makes a linear axis include zero.
	FromZero bool
	// Min and Max fix the range when they differ, though it still grows to hold a point beyond it.
	Min, Max float64
	// Ticks, if set, are the only labelled values.
	Ticks []float64
	// Names, if set, label the values 1, 2 and so on, for a scale of categories.
	Names []string
}

// scale is an axis as it is drawn.
type scale struct {
	low, high float64
	// zero is where a logarithmic scale draws zero: on a row of its own, below low. It is 0 if
	// there is no such row.
	zero float64
}

// place returns where a value is drawn. Only the end of an interval can lie beyond the range.
func (s scale) place(value float64) float64 {
	if s.onZeroRow(value) {
		return s.zero
	}
	return min(max(value, s.low), s.high)
}

func (s scale) onZeroRow(value float64) bool { return s.zero > 0 && value < smallest }

// apply sets an axis up for the points' values and the ends of their intervals.
func (a Axis) apply(axis *plot.Axis, values, ends []float64) scale {
	axis.Tick.Label.Font = sans(10)
	var marks plot.ConstantTicks
	if a.Names != nil {
		for i, name := range a.Names {
			marks = append(marks, plot.Tick{Value: float64(i + 1), Label: name})
		}
		axis.Min, axis.Max, axis.Tick.Marker = 0.5, float64(len(a.Names))+0.5, marks
		return scale{low: axis.Min, high: axis.Max}
	}
	all := slices.Concat(values, ends)
	low, high := a.span(values, all)
	ticks := linearTicks(low, high)
	if a.Log {
		axis.Scale, ticks = plot.LogScale{}, logTicks(low, high)
	}
	if a.Ticks != nil {
		ticks = a.Ticks
	}
	if (a.Min == a.Max || low < a.Min) && len(ticks) > 0 {
		low, high = min(low, slices.Min(ticks)), max(high, slices.Max(ticks))
	}
	for _, tick := range ticks {
		if tick >= low && tick <= high {
			marks = append(marks, plot.Tick{Value: tick, Label: label(tick)})
		}
	}
	s := scale{low: low, high: high}
	axis.Min, axis.Max = low, high
	if a.Log && slices.ContainsFunc(all, func(v float64) bool { return v < smallest }) {
		s.zero, axis.Min = low/math.Pow(high/low, 0.1), low/math.Pow(high/low, 0.135)
		marks = append(marks, plot.Tick{Value: s.zero, Label: "0"})
	}
	axis.Tick.Marker = marks
	return s
}

// smallest is the least value that a logarithmic scale tells from zero.
const smallest = 1e-99

// span returns a range that is never empty. It holds the points, and unless it is fixed, all values.
func (a Axis) span(points, values []float64) (low, high float64) {
	if a.Min < a.Max && (!a.Log || a.Min > 0) {
		values = append([]float64{a.Min, a.Max}, points...)
	}
	if a.Log {
		values = slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return v < smallest })
	} else if a.FromZero {
		values = append(slices.Clone(values), 0)
	}
	if len(values) == 0 {
		values = []float64{1}
	}
	low, high = slices.Min(values), slices.Max(values)
	switch {
	case high-low > 1e-9*math.Abs(high):
		return low, high
	case a.Log:
		return low / 2, high * 2
	case low == 0:
		return 0, 1
	default:
		return low - math.Abs(low)/2, high + math.Abs(high)/2
	}
}

// linearTicks covers the range in at most ten steps of 1, 2 or 5 times a power of ten.
func linearTicks(low, high float64) []float64 {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/9)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if (high-low)/(step*factor) <= 9 {
			step *= factor
			break
		}
	}
	var ticks []float64
	for i := math.Floor(low/step + 1e-9); i <= math.Ceil(high/step-1e-9); i++ {
		ticks = append(ticks, rounded(i*step))
	}
	return ticks
}

// logTicks covers the range with powers of ten, and with 2 and 5 too if it is narrow.
func logTicks(low, high float64) []float64 {
	factors := []float64{1}
	if high/low < 500 {
		factors = []float64{1, 2, 5}
	}
	var ticks []float64
	for power := int(math.Floor(math.Log10(low))); ; power++ {
		for _, factor := range factors {
			tick := rounded(factor * math.Pow10(power))
			if tick <= low {
				ticks = ticks[:0]
			}
			if ticks = append(ticks, tick); tick >= high {
				return ticks
			}
		}
	}
}

// rounded removes the error of a float product, and the sign of a zero.
func rounded(value float64) float64 {
	exact, err := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 12, 64), 64)
	if err != nil || exact == 0 {
		return 0
	}
	return exact
}

func label(value float64) string {
	if size := math.Abs(value); size != 0 && (size < 1e-3 || size >= 1e7) {
		power := int(math.Floor(math.Log10(size) + 1e-9))
		return strconv.FormatFloat(value/math.Pow10(power), 'g', 6, 64) + "e" + strconv.Itoa(power)
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}
