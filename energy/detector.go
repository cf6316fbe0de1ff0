// This file is the energy detector's public face. It feeds samples to the radiometer, and the
// radiometer's energies to clear-channel assessment.

package energy

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/zcradio/zcradio/internal/dsp"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// Limits of a [DetectorConfig].
const (
	minSampleRate sdr.SampleRate = dsp.MinSampleRate
	maxSampleRate sdr.SampleRate = dsp.MaxSampleRate
	maxBits                      = 32
)

// DetectorConfig describes a stream. For 8-bit samples only the rate is needed.
type DetectorConfig struct {
	// SampleRate is from 11 to 100 Msps.
	SampleRate sdr.SampleRate
	// Offset is how far the channel's centre lies above the stream's.
	Offset sdr.Frequency
	// Bits is the resolution of the samples. Changes of about one step are taken for noise,
	// however quiet the stream is otherwise. Zero means 8; for floats give 24.
	Bits int
	// LongestBusy is how long the channel can be busy with no pause. Power that lasts longer
	// becomes the new floor, as after a rise in gain. Zero means 40 ms, which is more than
	// the longest 802.11b frame.
	LongestBusy time.Duration
}

func (c DetectorConfig) validate() error {
	switch {
	case !(c.SampleRate >= minSampleRate && c.SampleRate <= maxSampleRate):
		return fmt.Errorf("the energy detector takes %v to %v, not %v", minSampleRate, maxSampleRate, c.SampleRate)
	case !(math.Abs(float64(c.Offset)) < float64(c.SampleRate)/2):
		return fmt.Errorf("a channel %v off centre lies outside a stream of %v", c.Offset, c.SampleRate)
	case c.Bits < 0 || c.Bits > maxBits:
		return fmt.Errorf("samples have 1 to %d bits, not %d", maxBits, c.Bits)
	case c.LongestBusy != 0 && c.LongestBusy < time.Millisecond:
		return fmt.Errorf("the longest busy time must be 1ms or more, not %v", c.LongestBusy)
	}
	return nil
}

// Detector finds where the channel turns busy and idle. It removes DC and tracks the noise
// floor by itself. From an Ec/N0 of 0 dB up it reports a frame within 15 µs, the time
// that 802.11b allows for clear-channel assessment.
//
// The edges that its methods return are valid until the next call. It is not safe for
// concurrent use.
type Detector struct {
	meter radiometer
	cca   cca
	// scratch holds 8-bit samples that the radiometer cannot take as they are.
	scratch [1024]complex64
}

// NewDetector returns a detector at position 0, in the state [Unknown].
func NewDetector(config DetectorConfig) (*Detector, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	d := &Detector{meter: newRadiometer(config.SampleRate, config.Offset)}
	windowSeconds := float64(d.meter.windowSamples) / float64(config.SampleRate)
	step := math.Ldexp(1, 1-cmp.Or(config.Bits, 8))
	d.cca = cca{
		meter:              &d.meter,
		windowMicroseconds: windowSeconds * 1e6,
		assessWindows:      window(math.Ceil(assessMicroseconds / (windowSeconds * 1e6))),
		longestBusy:        window(cmp.Or(config.LongestBusy, 40*time.Millisecond).Seconds() / windowSeconds),
		shortestPause:      config.SampleRate.Samples(7 * time.Microsecond),
		floor:              noiseFloor{stepEnergy: step * step},
	}
	channelRate := config.SampleRate / sdr.SampleRate(d.meter.windowSamples/kernel.VariationRun)
	d.cca.bands.design(channelRate, config.Offset)
	d.cca.barker.design(channelRate, config.Offset)
	d.cca.resetFloor()
	return d, nil
}

// Detect takes the next samples and returns the edges that they decide.
// A sample that is not finite counts as impulse noise, and cannot upset the floor.
func (d *Detector) Detect(samples []complex64) []Edge {
	d.cca.edges = d.cca.edges[:0]
	for len(samples) > 0 {
		samples = d.meter.take(samples)
		d.cca.assess()
	}
	return d.cca.edges
}

// DetectIQ8 is [Detector.Detect] for 8-bit samples. It is faster than converting them.
func (d *Detector) DetectIQ8(samples []sdr.IQ8) []Edge {
	d.cca.edges = d.cca.edges[:0]
	for len(samples) > 0 {
		samples = d.meter.takeIQ8(samples, d.scratch[:])
		d.cca.assess()
	}
	return d.cca.edges
}

// Sending skips n samples in which the radio itself sends. It counts as busy.
func (d *Detector) Sending(n sdr.SampleCount) []Edge { return d.skip(n, Busy) }

// Deaf skips n samples in which the radio neither sends nor receives, as while it
// switches. It counts as idle.
func (d *Detector) Deaf(n sdr.SampleCount) []Edge { return d.skip(n, Idle) }

func (d *Detector) skip(n sdr.SampleCount, state State) []Edge {
	d.cca.edges = d.cca.edges[:0]
	if n > 0 {
		d.cca.force(state, d.Position())
		d.meter.skip(n)
	}
	return d.cca.edges
}

// Lost marks that an unknown number of samples went missing here. The state becomes
// [Unknown] until the next samples have been assessed. The floor is kept.
func (d *Detector) Lost() []Edge {
	d.cca.edges = d.cca.edges[:0]
	d.cca.force(Unknown, d.Position())
	d.meter.skip(0)
	return d.cca.edges
}

// Position returns the position of the next sample. It stops at the end of int64.
func (d *Detector) Position() sdr.SampleCount { return d.meter.position() }

// State returns the state of the latest edge.
func (d *Detector) State() State { return d.cca.state }

// NoiseFloor returns the power of the idle channel without DC, relative to full scale.
// It is always finite: see [Detector.Silent].
func (d *Detector) NoiseFloor() sdr.Decibels {
	return d.meter.level(max(d.cca.floor.mean, d.cca.floor.stepEnergy/4))
}

// Silent reports that there is no noise to measure, because the idle samples hardly ever change or
// none have come yet. NoiseFloor is then only its lower limit, some 18 dB below one quantiser step.
func (d *Detector) Silent() bool { return d.cca.floor.silent() }

// Threshold returns the power, without DC, above which a frame makes the channel busy.
func (d *Detector) Threshold() sdr.Decibels {
	return d.meter.level(max(float64(d.cca.cusum.threshold), d.cca.floor.stepEnergy))
}
