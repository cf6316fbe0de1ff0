package loopback

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// blockSamples is the most that is made at a time, so that it stays in the first-level cache.
	blockSamples = 2048

	// The automatic level keeps the noise far above the quantiser's, and leaves room for collisions.
	automaticNoise sdr.Decibels = -27
	automaticLevel sdr.Decibels = -14

	driftHertz = 50
)

// ear is one receiver: it adds up what arrives, and passes it through a [FrontEnd].
type ear struct {
	rate     sdr.SampleRate
	key      key
	frontEnd FrontEnd

	amplitude  float64 // of the reference level
	noisePower float32
	filter     []complex64
	tone       oscillator

	arrivals, spare []*arrival
	multipath       multipath

	sum, placed []complex64
}

func (e *ear) tune(f FrontEnd) {
	noise := sdr.ToDecibels(float64(e.rate)/dsss.ChipRate) - f.SNR // relative to the signal
	level := cmp.Or(f.Level, min(automaticLevel, automaticNoise-noise))
	e.frontEnd, e.amplitude, e.noisePower = f, level.Amplitude(), float32((level + noise).Power())
	e.filter = nil
	if f.Bandwidth != 0 {
		e.filter = lowPassTaps(f.Bandwidth, e.rate)
	}
	e.tone.tune(0, e.key.with(toneLabel).angle(), float64(f.Tone.Frequency)/float64(e.rate))
	room := blockSamples + 2*groupSamples + 2*int(groupCeiling(e.reach()))
	e.sum, e.placed = resize(e.sum, room), resize(e.placed, room)
}

// reach returns how far ahead of a sample the filter looks.
func (e *ear) reach() sdr.SampleCount { return sdr.SampleCount(len(e.filter) / 2) }

// expect notes an emission that is on its way.
func (e *ear) expect(emission *emission, r route) {
	r.carrier += e.frontEnd.Offset
	a := takeSpare(&e.spare)
	a.aim(emission, e.key, r, e.rate)
	emission.listeners.Add(1)
	// Sums are rounded, so their order must not depend on who was announced first.
	at, _ := slices.BinarySearchFunc(e.arrivals, a, func(x, y *arrival) int {
		return cmp.Or(cmp.Compare(x.first, y.first), cmp.Compare(x.key, y.key))
	})
	e.arrivals = slices.Insert(e.arrivals, at, a)
}

// forget lets go of the arrivals that no sample from position on depends on.
func (e *ear) forget(position sdr.SampleCount) {
	e.arrivals = slices.DeleteFunc(e.arrivals, func(a *arrival) bool {
		if a.end+e.reach() > position && !a.emission.withdrawn {
			return false
		}
		a.emission.listeners.Add(-1)
		a.emission, a.source = nil, nil
		e.spare = append(e.spare, a)
		return true
	})
}

// hear returns up to blockSamples samples, which are valid until the next call.
func (e *ear) hear(from, to sdr.SampleCount) []complex64 {
	e.forget(from)
	first, end, reach := groupFloor(from), groupCeiling(to), groupCeiling(e.reach())
	samples := e.antenna(first-reach, end+reach)
	if e.filter != nil {
		filtered := e.placed[:end-first]
		kernel.FIR(filtered, samples[reach-e.reach():], e.filter, 1)
		samples = filtered
	}
	e.unbalance(samples)
	e.convert(samples, first)
	samples = samples[from-first : to-first]
	if e.frontEnd.SwapIQ {
		for i, x := range samples {
			samples[i] = complex(imag(x), real(x))
		}
	}
	return samples
}

// antenna returns the sum of the noise and all signals.
func (e *ear) antenna(first, end sdr.SampleCount) []complex64 {
	sum := e.sum[:end-first]
	kernel.Noise(sum, e.noisePower, uint64(e.key.with(noiseLabel)), int64(first))
	for _, a := range e.arrivals {
		a.addTo(sum, first, e)
	}
	if tone := e.frontEnd.Tone; tone.Frequency != 0 {
		e.tone.mix(sum, nil, first, e.amplitude*tone.Gain.Amplitude())
	}
	return sum
}

func (e *ear) unbalance(samples []complex64) {
	if e.frontEnd.IQGain == 0 && e.frontEnd.IQPhase == 0 {
		return
	}
	axis := complex64(cmplx.Rect(e.frontEnd.IQGain.Amplitude(), e.frontEnd.IQPhase.radians()))
	for i, x := range samples {
		samples[i] = complex(real(x), real(axis)*imag(x)+imag(axis)*real(x))
	}
}

// convert adds the DC, which moves once a page, and quantises.
func (e *ear) convert(samples []complex64, position sdr.SampleCount) {
	for len(samples) > 0 {
		run, dc := samples, e.frontEnd.DC
		if drift := e.frontEnd.DCDrift; drift != 0 {
			page := position &^ (pageSamples - 1)
			run = samples[:min(len(samples), int(page+pageSamples-position))]
			dc += complex64(cmplx.Rect(drift, e.key.with(driftLabel).angle()+2*math.Pi*driftHertz*float64(page)/float64(e.rate)))
		}
		if e.frontEnd.Float {
			for i := range run {
				run[i] += dc
			}
		} else {
			kernel.Quantise(run, dc)
		}
		samples, position = samples[len(run):], position+sdr.SampleCount(len(run))
	}
}

// lowPassTaps returns a filter with no delay about its middle tap, 6 dB down at the edges
// of a band of the given full width and 45 dB down a quarter further out.
func lowPassTaps(width sdr.Frequency, rate sdr.SampleRate) []complex64 {
	share := float64(width) / float64(rate)
	reach := int(math.Ceil(6 / share))
	pulse := resample.LowPass(share/2, float64(reach+1), 4.6)
	taps := make([]complex64, 2*reach+1)
	for i := range taps {
		taps[i] = complex(float32(share*pulse.Shape(float64(i-reach))), 0)
	}
	return taps
}
