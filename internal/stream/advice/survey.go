// This file finds the bursts of an input while it is decoded. It measures the power of short
// probes, and keeps the first place at which each level was seen, whatever the order of reading.

package advice

import (
	"math"
	"slices"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	// A probe in every 2048 samples costs little, and at 20 Msps meets the shortest 802.11b frame.
	probeStride, probeSamples = 2048, 256

	// Levels are half octaves of power. The lowest stands for digital silence.
	levels, lowestLevel = 340, -170
	// The probes of steady noise spread over burstLevels levels at most.
	burstLevels = 3

	nowhere int64 = math.MaxInt64
)

// firstSeen holds the offset of the first probe at each level.
type firstSeen [levels]int64

// survey is what the probes have found.
type survey struct {
	// view is the layout in which the probes are read, which may not be the one given.
	view layout
	// Probes that look like 802.11b are also noted apart, so that stronger OFDM or Bluetooth cannot hide them.
	all, spread firstSeen
	stored      []byte
	samples     []complex64
}

func newSurvey(view layout) *survey {
	s := &survey{view: view, stored: make([]byte, probeSamples*view.strideBytes()), samples: make([]complex64, probeSamples*view.channels)}
	for level := range levels {
		s.all[level], s.spread[level] = nowhere, nowhere
	}
	return s
}

// probe measures the probes that lie wholly within the bytes at an offset.
func (s *survey) probe(stored []byte, offset int64) {
	stride, quietest := probeStride*s.view.strideBytes(), s.quietest()
	for at := (offset-s.view.shift+stride-1)/stride*stride + s.view.shift; at+int64(len(s.stored)) <= offset+int64(len(stored)); at += stride {
		copy(s.stored, stored[at-offset:])
		samples, level := s.view.decode(s.samples, s.stored), 0
		mean, power := meanAndPower(samples)
		if power > 0 {
			level = max(1, min(math.Ilogb(power*power)-lowestLevel, levels-1))
		}
		s.all[level], quietest = min(s.all[level], at), min(quietest, level)
		if level >= quietest+burstLevels && at < s.spread[level] && looksSpread(samples, mean, power) {
			s.spread[level] = at
		}
	}
}

// meanAndPower returns the DC of samples, and their mean power without it.
func meanAndPower(samples []complex64) (mean complex64, power float64) {
	sum, energy := kernel.Moments(samples)
	n := float64(len(samples))
	mean = kernel.Scale(sum, float32(1/n))
	if power = float64(energy)/n - float64(kernel.Power(mean)); !(power > 1e-5*float64(energy)/n) {
		return mean, 0 // What is left of pure DC is rounding.
	}
	return mean, power
}

// looksSpread reports a steady envelope, unlike OFDM's, and a wide band, unlike Bluetooth's.
// It overwrites the samples.
func looksSpread(samples []complex64, mean complex64, power float64) bool {
	// Gaussian samples have a kurtosis of 2, and a constant envelope has 1.
	const highestKurtosis, lag, highestCorrelation = 1.55, 8, 0.7
	kernel.Rotate(samples, samples, mean, complex(1/math.Sqrt(power), 0), 0)
	n := float32(len(samples))
	if kernel.Power(kernel.Dot(samples[lag:], samples)) > highestCorrelation*highestCorrelation*n*n {
		return false
	}
	var fourthPowers float32
	for _, x := range samples {
		fourthPowers += kernel.Power(x) * kernel.Power(x)
	}
	return fourthPowers < highestKurtosis*n
}

func (s *survey) quietest() int {
	if level := slices.IndexFunc(s.all[:], func(at int64) bool { return at != nowhere }); level >= 0 {
		return level
	}
	return levels
}

// bursts returns where each of the highest octaves of power first stood out, the strongest first.
func (s *survey) bursts(seen *firstSeen, most int) (offsets []int64) {
	lowest := s.quietest() + burstLevels
	for level := levels - 1; level >= lowest && len(offsets) < most; level -= 2 {
		if at := slices.Min(seen[max(level-1, lowest) : level+1]); at != nowhere {
			offsets = append(offsets, at)
		}
	}
	return offsets
}
