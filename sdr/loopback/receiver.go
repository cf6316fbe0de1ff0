// This file is the receiving side of the channel. It adds all arrivals to white Gaussian
// noise, and passes the sum through the front end: a low-pass filter, a gain that may step,
// I/Q imbalance, DC and an 8-bit converter.

package loopback

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/zcradio/zcradio/internal/dsp"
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

// receiver produces the samples of one radio, as its [FrontEnd] describes.
type receiver struct {
	rate     sdr.SampleRate
	key      key
	frontEnd FrontEnd

	amplitude  float64 // of the reference level
	noisePower float32
	filter     []complex64
	tones      []oscillator
	leaks      []complex64 // one period of the sum of all carrier leaks, or empty

	arrivals, spare []*arrival
	multipath       multipath
	downconverter   downconverter

	sum, scratch []complex64
}

func (r *receiver) configure(f FrontEnd) {
	noise := sdr.ToDecibels(float64(r.rate)/dsp.ChipRate) - f.SNR // relative to the signal
	level := cmp.Or(f.Level, min(automaticLevel, automaticNoise-noise))
	r.frontEnd, r.amplitude, r.noisePower = f, level.Amplitude(), float32((level + noise).Power())
	r.filter = nil
	if f.Bandwidth != 0 {
		r.filter = lowPassTaps(f.Bandwidth, r.rate)
	}
	r.tuneTones()
	size := blockSamples + 2*groupSamples + 2*int(groupCeiling(r.filterDelay()))
	r.sum, r.scratch = resize(r.sum, size), resize(r.scratch, size)
}

func (r *receiver) tuneTones() {
	const reach = 7e6
	tone, k := r.frontEnd.Tone, r.key.with(toneLabel)
	if r.tones = nil; tone.Frequency == 0 {
		return
	}
	r.tones = make([]oscillator, 1+tone.Others)
	nyquist := sdr.Frequency(r.rate / 2)
	lowest, highest := max(r.frontEnd.Offset-reach, -nyquist), min(r.frontEnd.Offset+reach, nyquist)
	for i := range r.tones {
		r.tones[i].tune(0, k.angle(), float64(tone.Frequency)/float64(r.rate))
		tone.Frequency, k = lowest+(highest-lowest)*sdr.Frequency(k.with(0).uniform()), k.with(1)
	}
}

// filterDelay returns the filter's group delay, which is how far it reads ahead of a sample.
func (r *receiver) filterDelay() sdr.SampleCount { return sdr.SampleCount(len(r.filter) / 2) }

// addArrival schedules an emission to be received.
func (r *receiver) addArrival(emission *emission, via propagation) {
	a := takeSpare(&r.spare)
	a.init(emission, via, r)
	emission.references.Add(1)
	// Floating-point sums depend on their order, so arrivals are sorted and not kept as they
	// came.
	at, _ := slices.BinarySearchFunc(r.arrivals, a, func(x, y *arrival) int {
		return cmp.Or(cmp.Compare(x.first, y.first), cmp.Compare(x.key, y.key))
	})
	r.arrivals = slices.Insert(r.arrivals, at, a)
}

// releaseArrivals frees the arrivals that no sample from position on depends on.
func (r *receiver) releaseArrivals(position sdr.SampleCount) {
	r.arrivals = slices.DeleteFunc(r.arrivals, func(a *arrival) bool {
		if a.end+r.filterDelay() > position && !a.emission.withdrawn {
			return false
		}
		a.emission.references.Add(-1)
		a.emission, a.source = nil, nil
		r.spare = append(r.spare, a)
		return true
	})
}

// receive returns up to blockSamples samples, which are valid until the next call.
func (r *receiver) receive(from, to sdr.SampleCount) []complex64 {
	r.releaseArrivals(from)
	first, end, margin := groupFloor(from), groupCeiling(to), groupCeiling(r.filterDelay())
	samples := r.antenna(first-margin, end+margin)
	if r.filter != nil {
		filtered := r.scratch[:end-first]
		kernel.FIR(filtered, samples[margin-r.filterDelay():], r.filter, 1)
		samples = filtered
	}
	r.stepGain(samples, first)
	r.addIQImbalance(samples)
	r.digitise(samples, first)
	samples = samples[from-first : to-first]
	if r.frontEnd.SwapIQ {
		for i, x := range samples {
			samples[i] = complex(imag(x), real(x))
		}
	}
	return samples
}

// antenna returns the sum of the noise and all signals.
func (r *receiver) antenna(first, end sdr.SampleCount) []complex64 {
	sum := r.sum[:end-first]
	r.fillNoise(sum, first)
	for _, a := range r.arrivals {
		a.addTo(sum, first, r)
	}
	r.addLeaks(sum, first)
	for i := range r.tones {
		r.tones[i].mix(sum, nil, first, r.amplitude*r.frontEnd.Tone.Gain.Amplitude()/math.Sqrt(float64(len(r.tones))))
	}
	return sum
}

// fillNoise makes the noise, whose swing moves once a segment.
func (r *receiver) fillNoise(samples []complex64, position sdr.SampleCount) {
	for len(samples) > 0 {
		run, power := samples, r.noisePower
		if swing := r.frontEnd.NoiseSwing; swing.Depth != 0 {
			var phase float64
			run, phase = r.segmentOfCycle(samples, position, 2*math.Pi*float64(swing.Frequency), swingLabel)
			height := math.Sin(phase)
			if swing.Square {
				height = math.Copysign(1, height)
			}
			power *= float32((swing.Depth / 2 * sdr.Decibels(height)).Power())
		}
		kernel.Noise(run, power, uint64(r.key.with(noiseLabel)), int64(position))
		samples, position = samples[len(run):], position+sdr.SampleCount(len(run))
	}
}

// segmentOfCycle returns the samples up to the end of their segment, and a slow cycle's phase in that segment.
func (r *receiver) segmentOfCycle(samples []complex64, position sdr.SampleCount, radiansPerSecond float64, label uint64) (run []complex64, phase float64) {
	segment := position &^ (segmentSamples - 1)
	run = samples[:min(len(samples), int(segment+segmentSamples-position))]
	return run, r.key.with(label).angle() + radiansPerSecond*float64(segment)/float64(r.rate)
}

func (r *receiver) addIQImbalance(samples []complex64) {
	if r.frontEnd.IQGain == 0 && r.frontEnd.IQPhase == 0 {
		return
	}
	axis := complex64(cmplx.Rect(r.frontEnd.IQGain.Amplitude(), r.frontEnd.IQPhase.radians()))
	for i, x := range samples {
		samples[i] = complex(real(x), real(axis)*imag(x)+imag(axis)*real(x))
	}
}

// digitise adds the DC, whose drift moves once a segment, and quantises.
func (r *receiver) digitise(samples []complex64, position sdr.SampleCount) {
	for len(samples) > 0 {
		run, dc := samples, r.frontEnd.DC
		if drift := r.frontEnd.DCDrift; drift != 0 {
			var phase float64
			run, phase = r.segmentOfCycle(samples, position, 2*math.Pi*driftHertz, driftLabel)
			dc += complex64(cmplx.Rect(drift, phase))
		}
		if r.frontEnd.Float {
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
	margin := int(math.Ceil(6 / share))
	pulse := resample.LowPass(share/2, float64(margin+1), 4.6)
	taps := make([]complex64, 2*margin+1)
	for i := range taps {
		taps[i] = complex(float32(share*pulse.Shape(float64(i-margin))), 0)
	}
	return taps
}
