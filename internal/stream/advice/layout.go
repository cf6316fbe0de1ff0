// This file ranks the ways in which bytes may hold samples, by minimum description length: read
// rightly, samples are small numbers of like size, and read wrongly they fill their range.

package advice

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// formats are those that are tried, the more usual first.
var formats = []iqfile.Format{
	iqfile.CS8, iqfile.CU8, iqfile.CS16, iqfile.CF32, iqfile.CS32, "cf64", "cs24",
	"cu16", "cu32", "cs16_be", "cf32_be", "cs32_be", "cf64_be", "cu16_be", "cu32_be",
}

// formatsBeside returns the formats with sc16q11 for cs16 if that is given. They differ in scale alone.
func formatsBeside(given iqfile.Format) []iqfile.Format {
	all := slices.Clone(formats)
	if given == "sc16q11" {
		all[slices.Index(all, iqfile.CS16)] = given
	}
	return all
}

const (
	usualFormats = 4

	// A snippet is short enough for its level to be steady. It holds whole samples of every
	// format, and has room for a shift.
	snippetBytes, largestSampleBytes = 384, 16

	// Layouts whose costs, in bits a byte, differ by less than likeCost explain the bytes equally well.
	likeCost       = 0.35
	impossibleCost = 10
	// largestFloat is where iqfile takes a float for a missing sample.
	largestFloat = 1 << 40
)

// layout is a way to read stored bytes as samples.
type layout struct {
	format iqfile.Format
	// shift is the number of bytes before the first sample.
	shift int64
	// channel, counted from zero, is one of several that are interleaved.
	channel, channels int
}

func (l layout) sampleBytes() int64 { return int64(l.format.SampleBytes()) }

// strideBytes returns the distance from one sample to the next of the same channel.
func (l layout) strideBytes() int64 { return l.sampleBytes() * int64(l.channels) }

// sampleFrom returns the offset of the first sample that starts at or after an offset.
func (l layout) sampleFrom(offset int64) int64 {
	stride := l.strideBytes()
	return offset + ((l.shift-offset)%stride+stride)%stride
}

// withChannel returns l with a choice among interleaved channels.
func (l layout) withChannel(channel, channels int) layout {
	l.channel, l.channels = channel, channels
	return l
}

// halfShifted returns the layout that takes each Q for an I.
func (l layout) halfShifted() layout {
	l.shift = (l.shift + l.sampleBytes()/2) % l.sampleBytes()
	return l
}

// decode converts stored, which starts with a sample and is overwritten, into the start of dst.
// dst needs room for the samples of all channels. Floats that cannot be samples become zero.
func (l layout) decode(dst []complex64, stored []byte) []complex64 {
	dst = l.format.Decode(dst, stored)
	if l.channels > 1 {
		for i := range len(dst) / l.channels {
			dst[i] = dst[i*l.channels+l.channel]
		}
		dst = dst[:len(dst)/l.channels]
	}
	if QuantiserStep(l.format) > 0 {
		return dst
	}
	if _, energy := kernel.Moments(dst); !(energy < largestFloat*largestFloat) {
		for i, x := range dst {
			if !(kernel.Power(x) < largestFloat*largestFloat) {
				dst[i] = 0
			}
		}
	}
	return dst
}

// snippet is a few stored bytes, from an offset that is a multiple of every format's sample.
type snippet [snippetBytes + largestSampleBytes]byte

const snippetAlignment = 48

// varies is false for digital silence or nearly so, and for a gap, which fit any format.
func (s *snippet) varies() bool {
	changes := 0
	for i, b := range s[:snippetBytes] {
		if b != s[i+largestSampleBytes] {
			changes++
		}
	}
	return changes >= snippetBytes/16
}

// cost returns the bits that it takes to describe each byte of the snippet as samples.
func (s *snippet) cost(format iqfile.Format, shift int64) float64 {
	var room [snippetBytes / 2]complex64
	stored := *s
	samples := format.Decode(room[:], stored[shift:][:snippetBytes])
	width := float64(format.SampleBytes() / 2)
	if step := QuantiserStep(format); step > 0 {
		return integerBits(samples, step) / width
	}
	// Wide floats that are far too small come out as zeros.
	if width > 4 && 10*countZeros(samples) > 6*len(samples) {
		return impossibleCost
	}
	return min(floatBits(samples)/width, impossibleCost)
}

func countZeros(samples []complex64) (zeros int) {
	for _, x := range samples {
		if x == 0 {
			zeros++
		}
	}
	return zeros
}

// integerBits returns the entropy of a component under the best of three models: a Gaussian
// process of the first order with little DC, the same with runs of zeros, as in a silent channel
// or a transmitter's own Q, and clipped samples. Low bits that are always zero are free.
func integerBits(samples []complex64, step float64) float64 {
	var used uint64
	// These are shares of the components. A turn is from or to zero, against two samples before.
	var zeros, turns, clipped float64
	smallest, each := 1.0, 0.5/float64(len(samples))
	for i, x := range samples {
		earlier := samples[max(i-2, 0)]
		for _, pair := range [2][2]float32{{real(x), real(earlier)}, {imag(x), imag(earlier)}} {
			value := float64(pair[0])
			if used, smallest = used|uint64(int64(value/step)), min(smallest, math.Abs(value)); (value == 0) != (pair[1] == 0) {
				turns += each
			}
			switch value {
			case 0:
				zeros += each
			case -1, 1 - step:
				clipped += each
			}
		}
	}
	freeBits := bits.TrailingZeros64(used)
	if math.Ldexp(step, freeBits) < smallest*0x1p-20 { // A float32 may have rounded those away.
		freeBits = 0
	}
	variance := math.Ldexp(unpredictedPower(samples)/(2*step*step), -2*freeBits)
	gaussian := func(share float64) float64 { return share * math.Log2(1+2*math.Pi*math.E*variance/share) / 2 }
	// It takes some bits to say where the turns are, or which components clip and on which side.
	return min(gaussian(1), min(4*turns, 1)+gaussian(max(1-zeros, each)), 1+clipped+(1-clipped)*math.Log2(2/step))
}

// unpredictedPower returns the power that neither the last sample predicts nor the one before,
// which is the last of the same channel if there are two. It overwrites the samples.
func unpredictedPower(samples []complex64) float64 {
	const dcWeight, mostPredicted = 1.0 / 16, 0.95
	mean, power := meanAndPower(samples)
	var predicted float64
	if power > 0 {
		kernel.Rotate(samples, samples, mean, complex(1/math.Sqrt(power*float64(len(samples))), 0), 0)
		predicted = float64(max(kernel.Power(kernel.Dot(samples[1:], samples)), kernel.Power(kernel.Dot(samples[2:], samples))))
	}
	return power*(1-min(predicted, mostPredicted)) + dcWeight*float64(kernel.Power(mean))
}

// floatBits returns how far the exponents lie under that of the RMS value. It leaves out the
// mantissas, since other data so rarely reads as floats of like size that those settle the matter.
func floatBits(samples []complex64) float64 {
	const widestSpread, smallestFloat, emptyLaneBits = 2.5, 0x1p-60, 1
	var exponents, energy float64
	var counts [2]float64
	for _, x := range samples {
		for lane, value := range [2]float32{real(x), imag(x)} {
			if size := math.Abs(float64(value)); size != 0 {
				if !(size > smallestFloat && size < largestFloat) {
					return math.Inf(1)
				}
				counts[lane], exponents, energy = counts[lane]+1, exponents+float64(math.Ilogb(size))+0.5, energy+size*size
			}
		}
	}
	n := counts[0] + counts[1]
	spread := math.Log2(energy/n)/2 - exponents/n
	switch {
	case !(spread < widestSpread) || n < 4:
		return math.Inf(1)
	case min(counts[0], counts[1]) == 0:
		return spread + emptyLaneBits
	}
	return spread
}

// plausibleLayouts returns the layouts that describe the snippets best, or about as well. The
// given one comes first if it is among them. Each stands also for its halfShifted twin.
func plausibleLayouts(snippets []snippet, given layout) []layout {
	const most = 6
	type ranked struct {
		layout
		cost float64
	}
	var ranking []ranked
	for _, format := range formatsBeside(given.format) {
		for shift := range int64(format.SampleBytes() / 2) {
			r := ranked{layout: layout{format, shift, given.channel, given.channels}}
			for i := range snippets {
				r.cost += snippets[i].cost(format, shift) / float64(len(snippets))
			}
			if r.layout == given {
				r.cost -= likeCost
			}
			ranking = append(ranking, r)
		}
	}
	slices.SortStableFunc(ranking, func(a, b ranked) int { return cmp.Compare(a.cost, b.cost) })
	limit := ranking[0].cost + likeCost
	if ranking[0].layout == given {
		limit = min(limit, ranking[1].cost) + likeCost
	}
	var plausible []layout
	for _, r := range ranking[:most] {
		if r.cost <= limit && (r.layout != given || plausible == nil) {
			plausible = append(plausible, r.layout)
		}
	}
	return plausible
}
