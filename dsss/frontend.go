// This file is the receiver's digital front end. All behind it works at 20 Msps, where a Barker
// symbol is exactly 20 samples, so a stream at that rate passes untouched. Any other is tuned,
// and brought to it with a polyphase resampler.

package dsss

import (
	"math"
	"math/cmplx"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
)

// position is a place behind the front end, in samples and their fractions from the start of the
// epoch: see timebase.
type position float64

const (
	samplesPerBarker = kernel.PeriodSamples

	microsecond position = samplesPerBarker
	chipPeriod           = microsecond / barkerChips
)

// stretch is a run of samples that a stage reads. Those from limit on read as zero, so that the
// stage need not wait for them.
type stretch struct{ first, length, limit int }

func unlimited(first, length int) stretch { return stretch{first, length, math.MaxInt} }

func (s stretch) end() int { return min(s.first+s.length, s.limit) }

// frontEnd works only on the stretches that a later stage asks for, which on an idle channel is
// a fraction of the stream.
type frontEnd struct {
	history history
	// inputPerSample is the input's rate over 20 Msps.
	inputPerSample float64
	// channelRadians is the turn per input sample of the channel's nominal centre.
	channelRadians float64
	// converter is nil at 20 Msps. It reads less than converterReach inputs past a position.
	converter      *resample.Resampler
	converterReach int

	excisor excisor
	mixed   []complex64
}

var converters = rateCache[*resample.Resampler]{design: func(rate sdr.SampleRate) *resample.Resampler {
	step := float64(rate / sdr.NativeRate)
	pulse := resample.LowPass(0.5/max(1, step), 5.3*max(1, step), 3.5)
	if rate < 18e6 {
		// The signal reaches the edge of the band, so its images lie close.
		pulse = resample.LowPass(0.5, 16, 3.5)
	}
	return resample.New(pulse, step, 80)
}}

func newFrontEnd(rate sdr.SampleRate, offset sdr.Frequency) frontEnd {
	f := frontEnd{inputPerSample: float64(rate / sdr.NativeRate), channelRadians: 2 * math.Pi * float64(offset) / float64(rate)}
	if rate != sdr.NativeRate {
		f.converter = converters.get(rate)
		_, f.converterReach = f.converter.Span(0, f.inputPerSample, 1)
	}
	return f
}

// toInput returns the input sample that is nearest to a position.
func (f *frontEnd) toInput(p position) sdr.SampleCount {
	return sdr.SampleCount(math.Round(float64(p) * f.inputPerSample))
}

// needs returns the position that the input must reach before a stretch can be read.
func (f *frontEnd) needs(s stretch, excise bool) sdr.SampleCount {
	if excise {
		s = s.withSegments()
	}
	return sdr.SampleCount(float64(s.end())*f.inputPerSample) + sdr.SampleCount(f.converterReach)
}

// samples returns a stretch up to its limit, and may use buffer for it. It may leave DC in.
// inputDC follows the DC of a stream that is off centre, where tuning would turn it into a tone.
func (f *frontEnd) samples(buffer []complex64, s stretch, inputDC *runningMean) []complex64 {
	buffer = buffer[:s.end()-s.first]
	if f.converter == nil {
		return f.mix(buffer, s.first, inputDC)
	}
	start := float64(s.first) * f.inputPerSample
	first, end := f.converter.Span(start, f.inputPerSample, len(buffer))
	f.mixed = sized(f.mixed, end-first)
	f.converter.Run(buffer, f.mix(f.mixed, first, inputDC), start-float64(first), f.inputPerSample)
	return buffer
}

// mix returns as many input samples as buffer holds, with the channel moved to 0 Hz.
func (f *frontEnd) mix(buffer []complex64, first int, inputDC *runningMean) []complex64 {
	raw := f.history.span(first, first+len(buffer), buffer)
	if f.channelRadians == 0 {
		return raw
	}
	sum, _ := kernel.Moments(raw)
	dc := inputDC.follow(sum, len(raw), dcSamples*float32(f.inputPerSample))
	kernel.Rotate(buffer, raw, dc, cmplx.Rect(1, -wrapRadians(f.channelRadians*float64(first))), -f.channelRadians)
	return buffer
}

// read fills dst with a stretch, tuned to one frame.
func (f *frontEnd) read(dst []complex64, s stretch, t *tuner) {
	dst = dst[:s.length]
	samples := f.samples(dst, s, &t.inputDC)
	if t.excise {
		samples = f.excise(dst, samples, s)
	}
	t.apply(dst[:len(samples)], samples, position(s.first))
	clear(dst[len(samples):])
}

// clippedShare returns the share of input samples between two positions that touch full scale.
func (f *frontEnd) clippedShare(from, to position) float64 {
	// The bits of positive floats are in the floats' order, so one subtraction tests a range.
	low, width := math.Float32bits(127.0/128), math.Float32bits(1)-math.Float32bits(127.0/128)
	const magnitude = 1<<31 - 1
	first, end := int(f.toInput(from)), int(f.toInput(to))
	f.mixed = sized(f.mixed, end-first)
	raw, clipped := f.history.span(first, end, f.mixed), 0
	for _, x := range raw {
		if min(math.Float32bits(real(x))&magnitude-low, math.Float32bits(imag(x))&magnitude-low) <= width {
			clipped++
		}
	}
	return float64(clipped) / float64(len(raw))
}

// sized returns buffer with n elements of any value, and allocates only if it has no room.
func sized[T any](buffer []T, n int) []T {
	if n > cap(buffer) {
		return make([]T, n, 2*n)
	}
	return buffer[:n]
}

// roundUp rounds n up to a multiple of a power of two.
func roundUp(n, multiple int) int { return (n + multiple - 1) &^ (multiple - 1) }

func wholeVectors(n int) int { return roundUp(n, 8) }
