// This file is the receiver's digital front end. It tunes the stream and brings it to two
// samples a chip with a polyphase resampler.

package dsss

import (
	"math"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
)

// Behind the front end, the receiver works at two samples a chip whatever the input rate.
const (
	oversampling     = 2
	samplesPerBarker = oversampling * barkerChips
)

// position is a place in the input, in samples and their fractions from the start of the
// epoch: see timebase.
type position float64

// frontEnd removes DC, tunes and resamples. It does so only for the stretches that a later
// stage asks for, which on an idle channel is a fraction of the stream.
type frontEnd struct {
	frontEndFilters
	history history
	// perChip is the number of input samples in a chip.
	perChip position
	// channelRadians is the turn per input sample of the channel's nominal centre.
	channelRadians float64
	tuned          []complex64
}

type frontEndFilters struct {
	// wide keeps the whole signal, at two samples a chip.
	wide *resample.Resampler
	// narrow is roughly matched to a chip, at one sample a chip.
	narrow *resample.Resampler
}

var frontEndDesigns = rateCache[frontEndFilters]{design: func(rate sdr.SampleRate) frontEndFilters {
	perChip := float64(rate) / ChipRate
	stretch := max(1, perChip/oversampling)
	wide := resample.LowPass(0.5/stretch, 5.3*stretch, 3.5)
	switch {
	case rate < 18e6:
		// The signal reaches the edge of the band, so its images lie close.
		wide = resample.LowPass(0.5, 16, 3.5)
	case rate >= sdr.NativeRate && stretch == 1:
		// Its images lie well away, and there is no room for a neighbour.
		wide = resample.LowPass(0.5, 3.3, 3)
	}
	// A multiple of 11 phases places every output of a 20 Msps stream exactly.
	return frontEndFilters{
		wide:   resample.New(wide, perChip/oversampling, 88),
		narrow: resample.New(resample.LowPass(0.5/perChip, 2*perChip, 2.5), perChip, 44),
	}
}}

func newFrontEnd(rate sdr.SampleRate, offset sdr.Frequency) frontEnd {
	return frontEnd{
		frontEndFilters: frontEndDesigns.get(rate),
		perChip:         position(rate / ChipRate),
		channelRadians:  2 * math.Pi * float64(offset) / float64(rate),
	}
}

func (f *frontEnd) chips(n int) position        { return position(n) * f.perChip }
func (f *frontEnd) microseconds(n int) position { return f.chips(n * chipsPerMicrosecond) }

// oversampled is the span of n samples behind the front end.
func (f *frontEnd) oversampled(n int) position { return f.chips(n) / oversampling }

// needs returns the position that the stream must reach for a read of n samples from start.
func (f *frontEnd) needs(start position, n int) sdr.SampleCount {
	_, end := f.wide.Span(float64(start), float64(f.oversampled(1)), n)
	return sdr.SampleCount(end)
}

// read fills dst at two samples a chip, from start on.
func (f *frontEnd) read(dst []complex64, start position, t *tuner) {
	f.resample(dst, f.wide, start, float64(f.oversampled(1)), t)
}

// readChips fills dst at one sample a chip, from start on. It may leave DC in.
func (f *frontEnd) readChips(dst []complex64, start position) {
	if f.channelRadians != 0 {
		f.resample(dst, f.narrow, start, float64(f.perChip), &tuner{carrier: oscillator{anchor: start, radiansPerSample: f.channelRadians}})
		return
	}
	first, end := f.narrow.Span(float64(start), float64(f.perChip), len(dst))
	f.narrow.Run(dst, f.history.span(first, end), float64(start)-float64(first), float64(f.perChip))
}

// chipsNeed is like needs, for readChips.
func (f *frontEnd) chipsNeed(start position, n int) sdr.SampleCount {
	_, end := f.narrow.Span(float64(start), float64(f.perChip), n)
	return sdr.SampleCount(end)
}

func (f *frontEnd) resample(dst []complex64, filter *resample.Resampler, start position, step float64, t *tuner) {
	first, end := filter.Span(float64(start), step, len(dst))
	first -= (first - end) & (kernel.RotateVector - 1) // whole vectors
	if end-first > len(f.tuned) {
		f.tuned = make([]complex64, 2*(end-first))
	}
	tuned := f.tuned[:end-first]
	t.apply(tuned, f.history.span(first, end), position(first), f.perChip)
	filter.Run(dst, tuned, float64(start)-float64(first), step)
}

// clippedShare returns the share of input samples in a stretch that touch full scale.
func (f *frontEnd) clippedShare(from, to position) float64 {
	// The bits of positive floats are in the floats' order, so one subtraction tests a range.
	low, width := math.Float32bits(127.0/128), math.Float32bits(1)-math.Float32bits(127.0/128)
	const magnitude = 1<<31 - 1
	raw, clipped := f.history.span(int(from), int(to)), 0
	for _, x := range raw {
		if min(math.Float32bits(real(x))&magnitude-low, math.Float32bits(imag(x))&magnitude-low) <= width {
			clipped++
		}
	}
	return float64(clipped) / float64(len(raw))
}
