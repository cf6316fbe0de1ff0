// This file propagates one burst to one receiver. A polyphase interpolator applies the
// fractional delay and the clock skew, and a numerically controlled oscillator applies the
// carrier offset and the gain.

package loopback

import (
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
)

// Every sample must be the same to the last bit however the stream is cut. So samples are made
// in whole groups, which no vector kernel has to split, and an oscillator's phase is computed
// anew at the start of each fixed segment.
const (
	groupSamples   = 16
	segmentSamples = 256
)

// interpolatorHalfWidth is the half-width of the filter that places a signal between samples.
// It is flat to 0.41 of the sample rate, which is 802.11b's band at 20 Msps.
const interpolatorHalfWidth = 6

var interpolator = sync.OnceValue(func() *resample.Resampler {
	return resample.New(resample.LowPass(0.5, interpolatorHalfWidth, 4), 1, 128)
})

var ones = slices.Repeat([]complex64{1}, segmentSamples)

// oscillator generates a carrier on a receiver's clock, from a table of one segment.
type oscillator struct {
	origin  sdr.SampleCount
	phase   float64 // at origin
	radians float64 // per sample
	segment [segmentSamples]complex64
}

func (o *oscillator) tune(origin sdr.SampleCount, phase, cyclesPerSample float64) {
	o.origin, o.phase, o.radians = origin, phase, 2*math.Pi*cyclesPerSample
	kernel.Rotate(o.segment[:], ones, 0, 1, o.radians)
}

// mix adds src, times the carrier, to dst. A nil src adds the carrier alone.
func (o *oscillator) mix(dst, src []complex64, position sdr.SampleCount, amplitude float64) {
	for done := 0; done < len(dst); {
		inSegment := int((position + sdr.SampleCount(done)) & (segmentSamples - 1))
		n := min(len(dst)-done, segmentSamples-inSegment)
		segmentStart := position + sdr.SampleCount(done-inSegment)
		gain := cmplx.Rect(amplitude, o.phase+o.radians*float64(segmentStart-o.origin))
		from := ones
		if src != nil {
			from = src[done:]
		}
		kernel.AddProduct(dst[done:done+n], from, o.segment[inSegment:], complex64(gain))
		done += n
	}
}

// propagation is the delay, skew, carrier offset and gain from a sender to one receiver, on
// that receiver's clock.
type propagation struct {
	start   float64 // position of the first sample
	step    float64 // the sender's samples for each of the receiver's
	carrier sdr.Frequency
	gain    sdr.Decibels
	link    key // of the fading that evolves in time
}

// arrival is an emission as it reaches one receiver.
type arrival struct {
	emission   *emission
	key, link  key
	first, end sdr.SampleCount // whole groups
	step       float64
	atFirst    float64 // the index in source that corresponds to first
	amplitude  float64
	carrier    oscillator
	stepped    interval // when the receiver's gain has stepped
	// tuning is the receiver's Offset, for an emission that is shifted before it is filtered.
	tuning sdr.Frequency

	source []complex64 // nil until its first sample is needed
	own    []complex64 // holds the source, if that is not the emission itself
}

func (a *arrival) init(e *emission, via propagation, r *receiver) {
	a.emission, a.key, a.link, a.source = e, e.key.with(uint64(r.key)), via.link, nil
	if a.tuning = r.frontEnd.Offset; e.oversampling == 0 {
		via.carrier += a.tuning
	}
	before, after := multipathMargins(&e.signal, r.rate)
	// Step and start are rounded so that every position computed from them is exact in a
	// float64.
	a.step = math.Round(via.step*(1<<33)) / (1 << 33)
	start := math.Round(via.start*(1<<10))/(1<<10) - float64(before)
	a.first = groupFloor(sdr.SampleCount(math.Floor(start)) - interpolatorHalfWidth)
	a.end = groupCeiling(sdr.SampleCount(start+float64(before+e.length()+after)/a.step) + interpolatorHalfWidth)
	a.atFirst = padding + float64(a.first) - start
	a.amplitude = e.scale * via.gain.Amplitude()
	if cycles := float64(via.carrier) / float64(r.rate); e.played {
		a.key, a.link = e.taps, e.origin.with(linkLabel)
		a.carrier.tune(0, e.origin.with(phaseLabel).angle(), cycles)
	} else {
		a.carrier.tune(a.first, a.key.with(phaseLabel).angle(), cycles)
	}
	a.stepped = interval{math.MinInt64, math.MinInt64}
	if e.stepped.end > 0 {
		a.stepped = interval{
			sdr.SampleCount(via.start + float64(e.stepped.start)/a.step), sdr.SampleCount(math.Ceil(via.start + float64(e.stepped.end)/a.step)),
		}
	}
}

// addTo adds the arrival's part of the whole groups in dst, which start at position.
func (a *arrival) addTo(dst []complex64, position sdr.SampleCount, r *receiver) {
	from, to := max(position, a.first), min(position+sdr.SampleCount(len(dst)), a.end)
	if from >= to {
		return
	}
	if a.source == nil {
		a.source = a.waveform(r)
	}
	delayed := r.scratch[:to-from]
	interpolator().Run(delayed, a.source, a.atFirst+float64(from-a.first)*a.step, a.step)
	a.carrier.mix(dst[from-position:to-position], delayed, from, a.amplitude*r.amplitude)
}

// waveform returns the padded samples that reach the receiver, before delay and carrier.
func (a *arrival) waveform(r *receiver) []complex64 {
	switch e := a.emission; {
	case e.oversampling > 0:
		a.own = r.downconverter.apply(a.own, e, float64(e.offset+a.tuning)/float64(r.rate))
	case e.signal.Doppler > 0:
		a.own = r.multipath.evolve(a.own, e, r.rate, a.link)
	case e.signal.hasMultipath():
		a.own = r.multipath.apply(a.own, e, r.rate, a.key.with(multipathLabel))
	default:
		return e.padded
	}
	return a.own
}

func groupFloor(position sdr.SampleCount) sdr.SampleCount { return position &^ (groupSamples - 1) }

func groupCeiling(position sdr.SampleCount) sdr.SampleCount {
	return groupFloor(position + groupSamples - 1)
}
