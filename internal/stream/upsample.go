// This file brings a recording with less than a sample a chip up to a rate that the baseband takes.

package stream

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
)

// MinRecordingRate is the lowest sample rate that is read. Below it too little of the signal's spectrum is left.
const MinRecordingRate sdr.SampleRate = 8e6

const (
	upsampling = 2
	// upsamplerHalfWidth, in input samples, makes the filter steep, since the signal fills the whole band.
	upsamplerHalfWidth = 16
	upsamplerBeta      = 3.5
	upsamplerBlock     = 1 << 13
)

// UpsamplingFactor returns how many samples the baseband gets for each one of a recording.
func UpsamplingFactor(rate sdr.SampleRate) sdr.SampleCount {
	if rate >= MinRecordingRate && rate < dsss.MinSampleRate {
		return upsampling
	}
	return 1
}

// BasebandRate returns the rate at which the baseband gets a recording.
func BasebandRate(rate sdr.SampleRate) sdr.SampleRate {
	return rate * sdr.SampleRate(UpsamplingFactor(rate))
}

// lowRateCost gives what BenchmarkLowRateSensitivity finds at 10 and at 8 Msps, rounded up.
func lowRateCost(rate sdr.SampleRate) string {
	if rate >= 10e6 {
		return "frames need up to 3.5 dB more signal than at 20 Msps"
	}
	return "frames need up to 5 dB more signal than at 20 Msps, and a filter of 6 MHz loses those at 11 Mb/s"
}

// CheckReceiver refuses a configuration that Decode cannot run.
func CheckReceiver(config dsss.ReceiverConfig) error {
	if UpsamplingFactor(config.SampleRate) > 1 {
		if limit := sdr.Frequency(config.SampleRate) / 4; max(config.Offset, -config.Offset) > limit {
			return fmt.Errorf("a channel %v off centre does not fit in %v: the most is %v", config.Offset, config.SampleRate, limit)
		}
	}
	config.SampleRate = BasebandRate(config.SampleRate)
	_, err := dsss.NewReceiver(config)
	return err
}

// Decode is dsss.Decode from MinRecordingRate on. Frames are placed in the source's own samples.
func Decode(ctx context.Context, source sdr.Reader, config dsss.ReceiverConfig, emit func(dsss.Frame) error) (dsss.Stats, error) {
	rate := cmp.Or(config.SampleRate, source.SampleRate())
	factor := UpsamplingFactor(rate)
	if factor == 1 {
		return dsss.Decode(ctx, source, config, emit)
	}
	config.SampleRate = BasebandRate(rate)
	return dsss.Decode(ctx, newUpsampledReader(source), config, func(frame dsss.Frame) error {
		frame.Start, frame.End = frame.Start/factor, frame.End/factor
		return emit(frame)
	})
}

// Upsample returns a source at its BasebandRate, and the factor between their positions.
func Upsample(source sdr.Reader) (sdr.Reader, sdr.SampleCount) {
	if UpsamplingFactor(source.SampleRate()) == 1 {
		return source, 1
	}
	return newUpsampledReader(source), upsampling
}

// HalfBand doubles or halves a stream's rate with a half-band filter, and delays nothing.
type HalfBand struct {
	filter *resample.Resampler
	step   float64 // inputs for each output
	// held[before] is the first input without its outputs, and after more must follow a group's first.
	held          []complex64
	before, after int
	out           []complex64
}

// NewUpsampler returns a filter that takes a recording to its BasebandRate.
func NewUpsampler() *HalfBand { return newHalfBand(1.0 / upsampling) }

// NewDownsampler returns a filter for the way back.
func NewDownsampler() *HalfBand { return newHalfBand(upsampling) }

func newHalfBand(step float64) *HalfBand {
	stretch := max(step, 1)
	filter := resample.New(resample.LowPass(0.5/stretch, upsamplerHalfWidth*stretch, upsamplerBeta), step, upsampling)
	first, end := filter.Span(0, step, 1)
	return &HalfBand{filter: filter, step: step, held: make([]complex64, -first), before: -first, after: end}
}

// Run takes samples and returns the outputs that they complete, which last until the next call.
func (h *HalfBand) Run(samples []complex64) []complex64 {
	// Only whole groups are made, so that the result does not depend on how the stream is cut.
	groupInputs := int(kernel.ResampleGroup * h.step)
	h.held = append(h.held, samples...)
	groups := max(0, len(h.held)-h.before-h.after+groupInputs) / groupInputs
	h.out = slices.Grow(h.out[:0], groups*kernel.ResampleGroup)[:groups*kernel.ResampleGroup]
	h.filter.Run(h.out, h.held, float64(h.before), h.step)
	h.held = h.held[:copy(h.held, h.held[groups*groupInputs:])]
	return h.out
}

// Flush returns the remaining outputs, as if silence followed.
func (h *HalfBand) Flush() []complex64 {
	owed := int(float64(len(h.held)-h.before) / h.step)
	return h.Run(make([]complex64, h.after))[:owed]
}

type upsampledReader struct {
	source    sdr.Reader
	upsampler *HalfBand
	block     []complex64
	pending   []complex64
	err       error
	flushed   bool
}

func newUpsampledReader(source sdr.Reader) *upsampledReader {
	return &upsampledReader{source: source, upsampler: NewUpsampler(), block: make([]complex64, upsamplerBlock)}
}

func (r *upsampledReader) SampleRate() sdr.SampleRate { return upsampling * r.source.SampleRate() }

func (r *upsampledReader) Read(dst []complex64) (int, error) {
	for len(r.pending) == 0 {
		switch {
		case r.flushed:
			return 0, r.err
		case r.err != nil:
			r.pending, r.flushed = r.upsampler.Flush(), true
		default:
			var n int
			n, r.err = r.source.Read(r.block)
			r.pending = r.upsampler.Run(r.block[:n])
		}
	}
	n := copy(dst, r.pending)
	r.pending = r.pending[n:]
	return n, nil
}
