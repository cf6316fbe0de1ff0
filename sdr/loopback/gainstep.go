// This file models a gain that steps during a burst: that of a receiver's automatic gain
// control (AGC), or that of the signal alone.

package loopback

import (
	"cmp"
	"time"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// GainStep is a sudden change of level at a random time in each burst, which lasts to the
// burst's end.
type GainStep struct {
	// Gain is the change. Zero means none.
	Gain sdr.Decibels
	// After is the earliest time of the step, from the burst's start. A shorter burst has none.
	After time.Duration
	// SignalOnly changes the burst alone, and so its SNR, as a sender's amplifier would.
	// Otherwise the receiver's gain changes, for the noise and all else that it hears too.
	SignalOnly bool
}

func (g GainStep) validate() error {
	return cmp.Or(within("gain step in dB", g.Gain, -60, 60), within("gain step's earliest time", g.After, 0, time.Second))
}

// drawGainStep applies a step of the signal alone, or notes one for the receivers to make.
func (s *sender) drawGainStep(e *emission) {
	burst, step := e.samples(), e.signal.GainStep
	if step.Gain == 0 {
		return
	}
	earliest := int(s.rate.Samples(step.After))
	if earliest >= len(burst) {
		return
	}
	at := earliest + int(e.key.with(gainStepLabel).uniform()*float64(len(burst)-earliest))
	if step.SignalOnly {
		amplify(burst[at:], step.Gain)
	} else {
		e.stepped = interval{sdr.SampleCount(at), sdr.SampleCount(len(burst))}
	}
}

// stepGain applies the receiver's steps to samples that start at a position. It has one gain,
// so where the steps of two bursts overlap, that of the earlier burst holds.
func (r *receiver) stepGain(samples []complex64, position sdr.SampleCount) {
	for end := position + sdr.SampleCount(len(samples)); position < end; {
		next, gain := end, sdr.Decibels(0)
		for _, a := range r.arrivals {
			if a.stepped.end <= position {
				continue
			}
			if a.stepped.start <= position {
				next, gain = min(next, a.stepped.end), a.emission.signal.GainStep.Gain
				break
			}
			next = min(next, a.stepped.start)
		}
		if gain != 0 {
			amplify(samples[:next-position], gain)
		}
		samples, position = samples[next-position:], next
	}
}

func amplify(samples []complex64, gain sdr.Decibels) {
	amplitude := float32(gain.Amplitude())
	for i, x := range samples {
		samples[i] = kernel.Scale(x, amplitude)
	}
}
