// This file shapes chips into root-raised-cosine pulses with a polyphase filter.

package dsss

import (
	"math"

	"github.com/zcradio/zcradio/internal/dsp"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
)

const (
	pulseHalfChips = 5
	// transmitAmplitude just leaves room for the peaks between chips. Much less would let
	// the noise of 8-bit rounding break the spectral mask.
	transmitAmplitude = 0.65
	// pulsePhases places samples exactly at 20, 40, 44, 80 and 88 Msps, among others.
	pulsePhases = 320
)

// pulseShaper turns chips into root-raised-cosine pulses at the sample rate. The pulses'
// own tails are the frame's ramps.
type pulseShaper struct {
	filter         *resample.Resampler
	chipsPerSample float64
	ramp           int // samples before the first chip's centre and after the last's
	level          sdr.Decibels
}

var pulseShapers = rateCache[pulseShaper]{design: designPulseShaper}

func designPulseShaper(rate sdr.SampleRate) pulseShaper {
	s := pulseShaper{chipsPerSample: ChipRate / float64(rate)}
	s.ramp = int(math.Ceil(pulseHalfChips / s.chipsPerSample))
	pulse := resample.RootRaisedCosine(dsp.RollOff(float64(rate)), pulseHalfChips)
	peak := resample.New(pulse, s.chipsPerSample, 16).PeakGain()
	amplitude := min(transmitAmplitude, 0.98/peak)
	s.filter = resample.New(pulse.Scaled(amplitude), s.chipsPerSample, pulsePhases)
	s.level = sdr.ToDecibels(amplitude * amplitude)
	return s
}

// pulsePadding is the number of zeros that shape needs on each side of the chips.
const pulsePadding = 2*pulseHalfChips + 3*kernel.ResampleGroup

func (s pulseShaper) samplesFor(chips int) int {
	return int(math.Ceil(float64(chips)/s.chipsPerSample-1e-6)) + 2*s.ramp
}

// shape fills dst from chips that have pulsePadding zeros on each side.
func (s pulseShaper) shape(dst, paddedChips []complex64) {
	s.filter.Run(dst, paddedChips, pulsePadding-float64(s.ramp)*s.chipsPerSample, s.chipsPerSample)
}
