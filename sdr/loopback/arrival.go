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

// Every sample is a function of its position alone, to the last bit, however the stream is
// cut. For that, samples are made in whole groups that no kernel has to split, and phases
// are worked out afresh at fixed pages.
const (
	groupSamples = 16
	pageSamples  = 256
)

// interpolatorReach is the half-width of the filter that places a signal between samples.
// It is flat to 0.41 of the sample rate, which is 802.11b's band at 20 Msps.
const interpolatorReach = 6

var interpolator = sync.OnceValue(func() *resample.Resampler {
	return resample.New(resample.LowPass(0.5, interpolatorReach, 4), 1, 128)
})

var ones = slices.Repeat([]complex64{1}, pageSamples)

// oscillator is a carrier on a receiver's clock.
type oscillator struct {
	origin  sdr.SampleCount
	phase   float64 // at origin
	radians float64 // per sample
	page    [pageSamples]complex64
}

func (o *oscillator) tune(origin sdr.SampleCount, phase, cyclesPerSample float64) {
	o.origin, o.phase, o.radians = origin, phase, 2*math.Pi*cyclesPerSample
	kernel.Rotate(o.page[:], ones, 0, 1, o.radians)
}

// mix adds src, times the carrier, to dst. A nil src adds the carrier alone.
func (o *oscillator) mix(dst, src []complex64, position sdr.SampleCount, amplitude float64) {
	for done := 0; done < len(dst); {
		inPage := int((position + sdr.SampleCount(done)) & (pageSamples - 1))
		n := min(len(dst)-done, pageSamples-inPage)
		pageStart := position + sdr.SampleCount(done-inPage)
		gain := cmplx.Rect(amplitude, o.phase+o.radians*float64(pageStart-o.origin))
		from := ones
		if src != nil {
			from = src[done:]
		}
		kernel.AddProduct(dst[done:done+n], from, o.page[inPage:], complex64(gain))
		done += n
	}
}

// route is how an emission reaches one receiver, on that receiver's clock.
type route struct {
	start   float64 // position of the first sample
	step    float64 // the sender's samples for each of the receiver's
	carrier sdr.Frequency
	gain    sdr.Decibels
}

// arrival is an emission as one receiver hears it.
type arrival struct {
	emission   *emission
	key        key
	first, end sdr.SampleCount // whole groups
	step       float64
	atFirst    float64 // the place in source that first reads
	amplitude  float64
	carrier    oscillator

	source []complex64 // nil until it is first heard
	faded  []complex64
}

func (a *arrival) aim(e *emission, receiver key, r route, rate sdr.SampleRate) {
	a.emission, a.key, a.source = e, e.key.with(uint64(receiver)), nil
	before, after := multipathReach(e.signal.DelaySpread, rate)
	// With few enough bits, every position that follows from these is exact.
	a.step = math.Round(r.step*(1<<33)) / (1 << 33)
	start := math.Round(r.start*(1<<10))/(1<<10) - float64(before)
	a.first = groupFloor(sdr.SampleCount(math.Floor(start)) - interpolatorReach)
	a.end = groupCeiling(sdr.SampleCount(start+float64(before+len(e.samples())+after)/a.step) + interpolatorReach)
	a.atFirst = padding + float64(a.first) - start
	a.amplitude = e.scale * r.gain.Amplitude()
	a.carrier.tune(a.first, a.key.with(phaseLabel).angle(), float64(r.carrier)/float64(rate))
}

// addTo adds the arrival's part of the whole groups in dst, which start at position.
func (a *arrival) addTo(dst []complex64, position sdr.SampleCount, e *ear) {
	from, to := max(position, a.first), min(position+sdr.SampleCount(len(dst)), a.end)
	if from >= to {
		return
	}
	if a.source == nil {
		a.source = a.emission.padded
		if spread := a.emission.signal.DelaySpread; spread > 0 {
			a.faded = e.multipath.apply(a.faded, a.emission.samples(), spread, e.rate, a.key.with(multipathLabel))
			a.source = a.faded
		}
	}
	placed := e.placed[:to-from]
	interpolator().Run(placed, a.source, a.atFirst+float64(from-a.first)*a.step, a.step)
	a.carrier.mix(dst[from-position:to-position], placed, from, a.amplitude*e.amplitude)
}

func groupFloor(position sdr.SampleCount) sdr.SampleCount { return position &^ (groupSamples - 1) }

func groupCeiling(position sdr.SampleCount) sdr.SampleCount {
	return groupFloor(position + groupSamples - 1)
}
