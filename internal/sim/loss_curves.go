// The receiver's frame error rate in white noise, as measured, for the slot engine.

package sim

import (
	"math"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

// lossCurve is the share of frames of one size that are lost, at levels curveStep apart.
type lossCurve struct {
	bytes  int
	lowest sdr.Decibels
	loss   []float64
}

const curveStep sdr.Decibels = 0.5

// measuredLoss has, for each rate and size, the column "loss" of
//
//	zcradio sweep phy --rate 11 --bytes 14 --vary snr=-10:10:0.5 --frames 4000
//
// where at least ten frames were lost and ten were not. A test holds it to the receiver.
var measuredLoss = map[dsss.Rate][3]lossCurve{
	dsss.Rate1: {
		{14, -7.5, []float64{0.9965, 0.9845, 0.946, 0.8555, 0.705, 0.5415, 0.3807, 0.2407, 0.14, 0.07075, 0.028, 0.01275, 0.0045}},
		{128, -5, []float64{0.9955, 0.9505, 0.8283, 0.6205, 0.407, 0.2243, 0.1077, 0.0465, 0.0165, 0.007}},
		{1024, -3, []float64{0.9812, 0.85, 0.5673, 0.2925, 0.1197, 0.03875, 0.01, 0.00275}},
	},
	dsss.Rate2: {
		{14, -5.5, []float64{0.9945, 0.983, 0.959, 0.9018, 0.8155, 0.6995, 0.5605, 0.4068, 0.28, 0.1713, 0.1013, 0.05875, 0.02625, 0.0135, 0.006}},
		{128, -2, []float64{0.9915, 0.9453, 0.8287, 0.6258, 0.403, 0.2265, 0.116, 0.05, 0.0185, 0.00575, 0.0025}},
		{1024, 0, []float64{0.9822, 0.8555, 0.5895, 0.3015, 0.1245, 0.03775, 0.00925}},
	},
	dsss.Rate5p5: {
		{14, -3, []float64{0.9955, 0.986, 0.96, 0.9032, 0.809, 0.686, 0.5265, 0.3615, 0.226, 0.1255, 0.061, 0.02675, 0.0095, 0.00375}},
		{128, 0.5, []float64{0.9838, 0.9077, 0.7147, 0.466, 0.2542, 0.117, 0.043, 0.01375, 0.00475}},
		{1024, 2, []float64{0.9928, 0.8985, 0.6, 0.2965, 0.1168, 0.03675, 0.00875}},
	},
	dsss.Rate11: {
		{14, -0.5, []float64{0.9972, 0.9915, 0.9758, 0.947, 0.8785, 0.7762, 0.6378, 0.4885, 0.339, 0.2097, 0.1227, 0.062, 0.03075, 0.01375, 0.005}},
		{128, 3.5, []float64{0.982, 0.8905, 0.6997, 0.4422, 0.2313, 0.098, 0.0355, 0.0135, 0.00475}},
		{1024, 5, []float64{0.9902, 0.8805, 0.588, 0.2853, 0.1082, 0.03, 0.00825}},
	},
}

// noiseLoss returns the share of frames lost at an Ec/N0, given as a ratio.
//
// It interpolates the logarithm of the mean number of errors in a frame, which is nearly linear
// both in the Ec/N0 and in the logarithm of the size. Beyond the largest size measured, the
// errors are in proportion to the size.
func noiseLoss(mode dsss.Mode, bytes int, snr float64) float64 {
	// From 13 dB even the longest frame at 11 Mb/s is lost less than once in a billion.
	const lossless = 20
	if snr >= lossless {
		return 0
	}
	if mode == (dsss.Mode{Rate: dsss.Rate2, Preamble: dsss.ShortPreamble}) {
		bytes += 6 // The PLCP header goes at the same rate, and is no safer than the rest.
	}
	curves := measuredLoss[mode.Rate]
	small, large := curves[0], curves[1]
	if bytes > large.bytes {
		small, large = large, curves[2]
	}
	logErrors := large.logErrors(snr)
	if beyond := math.Log(float64(bytes) / float64(large.bytes)); beyond >= 0 {
		logErrors += beyond
	} else {
		logErrors += beyond * (logErrors - small.logErrors(snr)) / math.Log(float64(large.bytes)/float64(small.bytes))
	}
	return -math.Expm1(-math.Exp(logErrors))
}

// logErrors returns the logarithm of the mean number of errors in a frame, taken as Poisson.
func (c lossCurve) logErrors(snr float64) float64 {
	last := len(c.loss) - 1
	from := int(math.Floor((10*math.Log10(snr) - float64(c.lowest)) / float64(curveStep)))
	to := from + 1
	// The end points rest on few frames, so the slope beyond them is taken over two steps.
	if from < 0 {
		from, to = 0, 2
	} else if to > last {
		from, to = last-2, last
	}
	level := func(i int) float64 { return (c.lowest + sdr.Decibels(i)*curveStep).Power() }
	value := func(i int) float64 { return math.Log(-math.Log1p(-c.loss[i])) }
	return value(from) + (value(to)-value(from))*(snr-level(from))/(level(to)-level(from))
}

// NoiseLoss returns the largest share of a sender's data frames that white noise alone spoils,
// on a path at the channel's SNR.
func (c *Config) NoiseLoss() (worst float64) {
	for id, spec := range c.Stations {
		if spec = spec.withDefaults(ID(id)); len(spec.Traffic) > 0 {
			worst = max(worst, noiseLoss(spec.Mode, spec.Traffic.LongestBytes(spec.Bytes), c.Channel.SNR.Power()))
		}
	}
	return worst
}
