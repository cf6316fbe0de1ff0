// A log-linear histogram, as in HdrHistogram, for the percentiles of delays.

package sim

import (
	"math"
	"math/bits"
	"time"
)

// Delays sums up many durations. Mean and Max are exact, and the percentiles within 1%.
type Delays struct {
	Count                    int64
	Mean, P50, P90, P99, Max time.Duration
}

// histogram counts durations in a memory that does not grow with their number.
type histogram struct {
	buckets  []uint32
	count    int64
	seconds  float64
	min, max time.Duration
}

// Each doubling of a duration in microseconds is cut into 1<<bucketBits buckets.
const bucketBits = 6

func bucketOf(d time.Duration) int {
	microseconds := uint64(d / time.Microsecond)
	shift := max(bits.Len64(microseconds)-bucketBits-1, 0)
	return shift<<bucketBits + int(microseconds>>shift)
}

func middleOf(bucket int) time.Duration {
	shift := max(bucket>>bucketBits-1, 0)
	width := time.Microsecond << shift
	return time.Duration(bucket-shift<<bucketBits)*width + width/2
}

func (h *histogram) add(d time.Duration) {
	d = max(d, 0)
	bucket := bucketOf(d)
	if missing := bucket + 1 - len(h.buckets); missing > 0 {
		h.buckets = append(h.buckets, make([]uint32, missing)...)
	}
	if h.count == 0 {
		h.min = d
	}
	h.buckets[bucket]++
	h.count++
	h.seconds += d.Seconds()
	h.min, h.max = min(h.min, d), max(h.max, d)
}

func (h *histogram) quantile(q float64) time.Duration {
	left := int64(math.Ceil(q * float64(h.count)))
	for bucket, count := range h.buckets {
		if left -= int64(count); left <= 0 {
			return min(max(middleOf(bucket), h.min), h.max)
		}
	}
	return h.max
}

func (h *histogram) summary() Delays {
	if h.count == 0 {
		return Delays{}
	}
	return Delays{
		Count: h.count, Mean: time.Duration(math.Round(h.seconds / float64(h.count) * float64(time.Second))),
		P50: h.quantile(0.5), P90: h.quantile(0.9), P99: h.quantile(0.99), Max: h.max,
	}
}

// delays are the three that are kept for each station, and for all together.
type delays struct{ total, access, interAccess histogram }
