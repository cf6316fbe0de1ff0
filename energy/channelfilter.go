// This file is the channel filter, a band-pass FIR filter that decimates a wide stream to 22 Msps
// or less. It keeps a neighbouring channel out of the radiometer.

package energy

import (
	"math"
	"math/cmplx"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// widestBand is the rate above which a stream is decimated, since more bandwidth would add
	// only noise.
	widestBand sdr.SampleRate = 22e6

	// The filter is 6 dB down at channelEdge. From 14 MHz on, where the main lobe of a neighbour
	// 25 MHz away begins, it is in its stop band.
	channelEdge       sdr.Frequency = 9.5e6
	channelFilterSpan time.Duration = 350 * time.Nanosecond
	channelFilterBeta float64       = 4.5

	filteredWindows = 64 // at a time
)

// channelFilter passes the channel where it lies. Its output is not mixed down, so DC stays DC.
type channelFilter struct {
	// taps give white noise the same power after the filter as before it.
	taps       []complex64
	decimation int
	// input starts with the samples that the taps reach back to. It is empty after a break.
	input  []complex64
	output [filteredWindows * kernel.VariationRun]complex64
}

// newChannelFilter returns nil for a stream that needs none.
func newChannelFilter(rate sdr.SampleRate, offset sdr.Frequency) *channelFilter {
	if rate <= widestBand {
		return nil
	}
	f := &channelFilter{decimation: int(math.Ceil(float64(rate / widestBand)))}
	length := kernel.DespreadVector * int(math.Ceil(channelFilterSpan.Seconds()*float64(rate)/kernel.DespreadVector))
	cutoff := min(float64(channelEdge)/float64(rate), 0.5/float64(f.decimation))
	pulse := resample.LowPass(cutoff, float64(length)/2, channelFilterBeta)
	f.taps = bandPass(pulse.Shape, length, float64(offset)/float64(rate))
	_, energy := kernel.Moments(f.taps)
	scale(f.taps, 1/math.Sqrt(float64(energy)))
	return f
}

// delay returns the group delay in input samples, beyond that of a sum over each output's own inputs.
func (f *channelFilter) delay() int { return (len(f.taps) - f.decimation) / 2 }

// run filters up to filteredWindows whole windows. The result is valid until the next call.
func (f *channelFilter) run(samples []complex64) []complex64 {
	overlap := len(f.taps) - f.decimation
	for len(f.input) < overlap { // Zeros would turn DC into a step.
		f.input = append(f.input, samples[0])
	}
	f.input = append(f.input, samples...)
	output := f.output[:len(samples)/f.decimation]
	kernel.Despread(output, f.input, f.taps, f.decimation)
	f.input = slices.Delete(f.input, 0, len(samples))
	return output
}

// bandPass samples a low-pass response about its middle, and moves it to a frequency in cycles
// per sample.
func bandPass(response func(t float64) float64, length int, frequency float64) []complex64 {
	taps := make([]complex64, length)
	for i := range taps {
		t := float64(i) - float64(length-1)/2
		taps[i] = complex64(cmplx.Rect(response(t), -2*math.Pi*frequency*t))
	}
	return taps
}

func scale(taps []complex64, gain float64) {
	for i := range taps {
		taps[i] *= complex(float32(gain), 0)
	}
}

// binGains returns a filter's power gain in each frequency bin of a window but DC, which the
// radiometer removes. The window's samples are stride input samples apart.
func binGains(taps []complex64, stride int) (gains [degreesOfFreedom]float64) {
	for bin := range kernel.VariationRun * stride {
		var response complex128
		for i, tap := range taps {
			response += complex128(tap) * cmplx.Rect(1, 2*math.Pi*float64(bin*i)/float64(kernel.VariationRun*stride))
		}
		if alias := bin % kernel.VariationRun; alias != 0 {
			gains[alias-1] += real(response*cmplx.Conj(response)) / float64(stride)
		}
	}
	return gains
}
