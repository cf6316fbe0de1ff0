package sdr

import (
	"math"
	"strconv"
	"time"

	"github.com/zcradio/zcradio/internal/dsp"
)

// SampleRate is a number of complex samples per second.
type SampleRate float64

// NativeRate is the fastest rate of a HackRF, and the default everywhere.
const NativeRate SampleRate = 20e6

// Samples returns the number of samples nearest to d. A result beyond int64 stops at its end.
func (r SampleRate) Samples(d time.Duration) SampleCount {
	return SampleCount(scale(int64(d), float64(r), float64(time.Second)))
}

// Duration returns the time that n samples take, to the nearest nanosecond. A result beyond
// int64 stops at its end.
func (r SampleRate) Duration(n SampleCount) time.Duration {
	return time.Duration(scale(int64(n), float64(time.Second), float64(r)))
}

// scale returns the integer nearest to n·times/over, or 0 if that is NaN. Unix time, in samples
// or in nanoseconds, has more bits than a float64. So for a large result the rounding errors are
// recovered with fused multiply-adds and added back.
func scale(n int64, times, over float64) int64 {
	estimate := float64(n) * times / over
	switch {
	case math.Abs(estimate) < 1<<40:
		return int64(math.Round(estimate))
	case math.IsNaN(estimate):
		return 0
	case estimate >= 1<<63:
		return math.MaxInt64
	case estimate <= -1<<63:
		return math.MinInt64
	}
	low := n % (1 << 11)
	high, whole := float64(n-low), math.Trunc(estimate) // both are exact
	product := float64(high * times)                    // the conversion forbids fusing
	remainder := math.FMA(-whole, over, product) + math.FMA(high, times, -product) + float64(low)*times
	return dsp.AddSaturating(int64(whole), int64(math.Round(remainder/over)))
}

// String returns the rate as in "20 Msps".
func (r SampleRate) String() string { return withPrefix(float64(r), "sps") }

// SampleCount is a number of samples, or a position on a stream's own clock.
type SampleCount int64

// Frequency is in hertz.
type Frequency float64

// String returns the frequency as in "2437 MHz".
func (f Frequency) String() string { return withPrefix(float64(f), "Hz") }

// Decibels is a power ratio. A level is relative to a full-scale tone, of power 1,
// and every signal-to-noise ratio is Ec/N0: chip energy over noise density.
type Decibels float64

// ToDecibels converts a power ratio.
func ToDecibels(powerRatio float64) Decibels { return Decibels(10 * math.Log10(powerRatio)) }

// Power returns d as a ratio of powers.
func (d Decibels) Power() float64 { return math.Pow(10, float64(d)/10) }

// Amplitude returns d as a ratio of amplitudes.
func (d Decibels) Amplitude() float64 { return math.Pow(10, float64(d)/20) }

// PPM is a clock's error in parts per million. A positive clock runs fast.
type PPM float64

// Fraction returns the error as a plain ratio.
func (p PPM) Fraction() float64 { return float64(p) / 1e6 }

func withPrefix(value float64, unit string) string {
	switch magnitude := math.Abs(value); {
	case magnitude >= 1e6:
		value, unit = value/1e6, "M"+unit
	case magnitude >= 1e3:
		value, unit = value/1e3, "k"+unit
	}
	return strconv.FormatFloat(value, 'g', 10, 64) + " " + unit
}
