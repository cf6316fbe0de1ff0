package sdr

import (
	"math"
	"strconv"
	"time"
)

// SampleRate is a number of complex samples per second.
type SampleRate float64

// NativeRate is the fastest rate of a HackRF, and the default everywhere.
const NativeRate SampleRate = 20e6

// Samples returns the number of samples nearest to d.
func (r SampleRate) Samples(d time.Duration) SampleCount {
	return SampleCount(math.Round(float64(d) * float64(r) / float64(time.Second)))
}

// Duration returns the time that n samples take, to the nearest nanosecond.
func (r SampleRate) Duration(n SampleCount) time.Duration {
	return time.Duration(math.Round(float64(n) * float64(time.Second) / float64(r)))
}

// String returns the rate as in "20 Msps".
func (r SampleRate) String() string { return withPrefix(float64(r), "sps") }

// SampleCount is a number of samples, or a position counted from a stream's first sample.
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
