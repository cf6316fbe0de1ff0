// This file tells floats with missing samples from data that is not floats at all.

package iqfile

import (
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// ErrNotFloats ends the reading of a float format whose values no recorder would write.
var ErrNotFloats = errors.New("the samples are not floats")

const (
	// floatLimit bounds a stored float. It is far above any scaling in use, and far enough
	// below float32's range that powers can still be summed.
	floatLimit = 1 << 40
	// leastPlausible is as far below any scaling in use. Silence in an integer format reads as less.
	leastPlausible = 0x1p-60

	// Samples are not floats once there are minWildValues, and one for every plausiblePerWild
	// plausible values. Random bytes give one for two, and float64 read as float32 one for seven.
	minWildValues    = 8
	plausiblePerWild = 16
)

// floatCheck counts the values read so far. Recorders mark a gap with one and the same NaN, so
// a value is wild if it is huge, or a NaN with other bits than the one before it.
type floatCheck struct {
	options         ReadOptions
	plausible, wild atomic.Int64
	warned          atomic.Bool
}

func isUsable(sample complex64) bool {
	return max(real(sample), -real(sample), imag(sample), -imag(sample)) < floatLimit
}

// zeroGaps replaces each sample that is NaN, infinite or huge with zero. If the samples are not
// floats, it returns an error and the number before the first such one.
func (c *floatCheck) zeroGaps(samples []complex64, position sdr.SampleCount) (int, error) {
	// A NaN or a huge value carries over into the energy, which is quick to sum.
	if _, energy := kernel.Moments(samples); energy < floatLimit*floatLimit {
		if energy > 0 {
			c.plausible.Add(2 * int64(len(samples)))
		}
		return len(samples), nil
	}
	components := reinterpret[float32](samples)
	first, areFloats := c.count(components)
	if first < 0 {
		return len(samples), nil
	}
	at := position + sdr.SampleCount(first/2)
	if !areFloats {
		return first / 2, fmt.Errorf("%w: sample %d is %g, and many others are as impossible", ErrNotFloats, at, components[first])
	}
	if !c.warned.Swap(true) {
		c.options.warnf("sample %d is %g: it and any like it are taken as missing, and read as zeros", at, components[first])
	}
	for i := first / 2; i < len(samples); i++ {
		start := i
		for ; i < len(samples) && !isUsable(samples[i]); i++ {
			samples[i] = 0
		}
		if i > start && c.options.Gap != nil {
			c.options.Gap(position+sdr.SampleCount(start), position+sdr.SampleCount(i))
		}
	}
	return len(samples), nil
}

// count adds values to the totals, and returns the index of the first unusable one, or -1.
func (c *floatCheck) count(values []float32) (first int, areFloats bool) {
	var plausible, wild int64
	var lastNaN uint32
	first = -1
	for i, value := range values {
		switch size := math.Abs(float64(value)); {
		case size < floatLimit:
			if size >= leastPlausible {
				plausible++
			}
			continue
		case math.IsNaN(size):
			if bits := math.Float32bits(value) << 1; bits != lastNaN { // The sign does not count.
				wild, lastNaN = wild+1, bits
			}
		case !math.IsInf(size, 0):
			wild++
		}
		if first < 0 {
			first = i
		}
	}
	// One wild value in a block is left out, since a gap's first NaN has none before it.
	wild, plausible = c.wild.Add(max(wild-1, 0)), c.plausible.Add(plausible)
	return first, wild < minWildValues || wild*plausiblePerWild < plausible
}
