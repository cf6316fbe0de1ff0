// This file tells interleaved channels from one channel at a higher rate.

package advice

import (
	"math"
	"math/cmplx"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// interleaving returns how much the power and the correlation of neighbours depend on a sample's
// place among so many, as a share of the power, or zero if chance explains it. Decimating one
// fast channel also gives frames, but in that all places are alike.
func interleaving(onsets []excerpt, channels int) (most float64) {
	for _, onset := range onsets {
		var powers, neighbours [mostChannels]complex128
		for i := 1; i < len(onset.samples); i++ {
			x := onset.samples[i]
			powers[i%channels] += complex(float64(kernel.Power(x)), 0)
			neighbours[i%channels] += complex128(kernel.Mul(x, kernel.Conj(onset.samples[i-1])))
		}
		each := float64(len(onset.samples)) / float64(channels)
		for place := 1; place < channels; place++ {
			difference := max(cmplx.Abs(powers[place]-powers[0]), cmplx.Abs(neighbours[place]-neighbours[0])) / each
			if difference > max(0.05, 8/math.Sqrt(each)) {
				most = max(most, difference)
			}
		}
	}
	return most
}

// A greater difference between places seldom comes from one channel.
const largeDifference = 0.7

// provesChannels judges a difference between places, for channels of a sample rate. Barker
// symbols and chips make one too, where they have a spectral line at that rate.
func provesChannels(difference float64, rate sdr.SampleRate) bool {
	const widestLines = 15e6
	return difference > 0 && rate > widestLines && (math.Mod(float64(rate), dsss.ChipRate) != 0 || difference > largeDifference)
}

// followChannels screens a layout's samples as one channel, and as each of those that they seem to interleave.
func (s *search) followChannels(l layout) outcome {
	if s.Stored == nil {
		return s.followPreambles(l)
	}
	one := l.withChannel(0, 1)
	single := s.followPreambles(one)
	var differences [mostChannels + 1]float64
	for channels := 2; channels <= mostChannels; channels++ {
		differences[channels] = interleaving(s.onsetsIn(one), channels)
	}
	for _, channels := range []int{l.channels, 2, 3, mostChannels} {
		difference := differences[min(channels, mostChannels)]
		proven := provesChannels(difference, single.rate/sdr.SampleRate(channels))
		if channels == 1 || channels != l.channels && (difference == 0 || single.Frames > 0 && !proven && difference < largeDifference) {
			continue
		}
		var best outcome
		for channel := range min(channels, 2*mostChannels) {
			if result := s.followPreambles(l.withChannel(channel, channels)); result.beats(best) {
				best = result
			}
		}
		if best.Frames > 0 && (single.Frames == 0 || proven) {
			if single.Frames > 0 {
				s.mimic = single.setting
			}
			return best
		}
	}
	return single
}
