// This file models a full-duplex radio: it hears its own bursts, its transmitter may have a
// crystal of its own, and its carrier leaks even between bursts.

package loopback

import (
	"cmp"
	"math"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// Duplex describes a radio that goes on receiving while it transmits. A burst's Start is still a
// position on the receiver's clock.
type Duplex struct {
	// Skew is the transmitter's clock error less the receiver's.
	Skew sdr.PPM
	// SelfGain is the level at which the radio hears itself, relative to the reference level.
	SelfGain sdr.Decibels
	// Leak is the amplitude of the carrier that it always sends, over that of its bursts:
	// 0.018 is -35 dBc. Every radio that hears its bursts hears this too.
	Leak float64
}

// Validate says why d cannot be simulated, or returns nil.
func (d Duplex) Validate() error {
	return cmp.Or(
		within("transmitter's skew in ppm", d.Skew, -2*maxClockPPM, 2*maxClockPPM),
		within("gain of a radio's own signal in dB", d.SelfGain, -maxDecibels, maxDecibels/2),
		within("carrier leak", d.Leak, 0, 1),
	)
}

// SetDuplex makes the radio full duplex, for the bursts that are asked for from now on.
func (p *Port) SetDuplex(duplex Duplex) error {
	if err := duplex.Validate(); err != nil {
		return err
	}
	p.duplex, p.network.leaksStale = &duplex, true
	return nil
}

// signal returns the impairments of the port's transmitter.
func (p *Port) signal() Signal {
	signal := p.radio.Signal
	if p.duplex != nil {
		signal.Clock += p.duplex.Skew
	}
	return signal
}

// leakPeriod is the number of samples after which the sum of a receiver's leaks repeats, so that
// one table serves for any number of them. Their frequencies are rounded to fit: to 1.2 kHz at 20 Msps.
const leakPeriod = 1 << 14

func (n *Network) updateLeaks() {
	if !n.leaksStale {
		return
	}
	n.leaksStale = false
	var leaky []*Port
	for _, p := range n.ports {
		if p.duplex != nil && p.duplex.Leak > 0 {
			leaky = append(leaky, p)
		}
	}
	for _, to := range n.ports {
		to.receiver.leaks = to.receiver.leaks[:0]
		for _, from := range leaky {
			to.addLeak(from)
		}
	}
}

func (p *Port) addLeak(from *Port) {
	r, link, signal := &p.receiver, p.linkFrom(from), from.signal()
	if link.Blocked {
		return
	}
	if len(r.leaks) == 0 {
		r.leaks = resize(r.leaks, leakPeriod)
		clear(r.leaks)
	}
	var carrier oscillator
	cycles := math.Round(leakPeriod * float64(p.carrierOffset(signal)+r.frontEnd.Offset) / float64(r.rate))
	carrier.tune(0, from.sender.key.with(uint64(r.key)).with(toneLabel).angle(), cycles/leakPeriod)
	carrier.mix(r.leaks, nil, 0, r.amplitude*from.duplex.Leak*(signal.Gain+link.Gain).Amplitude())
}

// addLeaks adds the leaks to samples that start at a position.
func (r *receiver) addLeaks(samples []complex64, position sdr.SampleCount) {
	for len(r.leaks) > 0 && len(samples) > 0 {
		leaks := r.leaks[position&(leakPeriod-1):]
		count := min(len(samples), len(leaks), len(ones))
		kernel.AddProduct(samples[:count], leaks, ones, 1)
		samples, position = samples[count:], position+sdr.SampleCount(count)
	}
}
