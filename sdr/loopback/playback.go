// This file sends a signal of any length, such as a recording, over a Wire in parts. The channel
// is linear, so parts that share their clock, carrier and paths add up to the whole.

package loopback

import (
	"cmp"
	"math"

	"github.com/zcradio/zcradio/sdr"
)

// Part is a stretch of one unbroken signal, for [Wire.Play].
type Part struct {
	Samples []complex64
	// Level is the level of the samples, in dBFS, that stands for the reference level.
	Level sdr.Decibels
	// Burst tells that the samples are one whole burst. Only a burst gets distortion, settling,
	// drift and a gain step. It also draws the taps anew, and the parts after it keep them.
	Burst bool
}

// playback is how far a Wire has played, and the draw of the taps that is in force.
type playback struct {
	sender sender
	next   instant
	taps   key
}

// Play copies a part and sends it straight after the last, or the first at the wire's position.
// The carrier, the clock's error, phase noise and Doppler fading go on from part to part, as long
// as the signal keeps their settings. Unless this was the last part, read the wire no further than
// ready, from where the next part has an effect.
func (w *Wire) Play(part Part, signal Signal) (ready sdr.SampleCount, err error) {
	if w.playback == nil {
		k := w.sender.key.with(playbackLabel)
		w.playback = &playback{sender: sender{rate: w.receiver.rate, key: k, pool: &w.pool, phaseError: k.normal()}, next: instant(w.position), taps: k}
	}
	p := w.playback
	if !(energyOf(part.Samples) <= math.MaxFloat32) {
		err = errNotFinite
	}
	err = cmp.Or(err, w.checkStart(sdr.SampleCount(p.next)), signal.validate(w.receiver.rate), within("part's level in dBFS", part.Level, -maxDecibels, maxDecibels))
	if err != nil {
		return w.position, err
	}
	e := p.sender.take(part.Samples, p.next, signal)
	if e.scale = 1 / part.Level.Amplitude(); part.Burst {
		p.sender.addBurstFaults(e, part.Level.Power())
		p.taps = e.key
	}
	p.sender.addPhaseNoise(e)
	e.played, e.taps, p.next = true, p.taps, e.end()
	w.propagate(e)
	return max(w.position, sdr.SampleCount(p.next)-precursor-w.receiver.filterDelay()), nil
}
