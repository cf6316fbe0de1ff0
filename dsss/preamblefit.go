// This file gets the best fit to a preamble that the tuner can give: on the frame's own channel,
// without any steady tone, and with excision only if that leaves much less unexplained. Excision that
// was not needed would take the strongest parts out of a signal with echoes.

package dsss

import (
	"math/cmplx"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// preambleFit is the result, and the scratch space for it.
type preambleFit struct {
	training
	shape symbolShape
	// tuner is the one that gave the fit.
	tuner         tuner
	channelOffset sdr.Frequency
	scratch       [2 * residualSamples]complex64
}

// fit trains on the preamble that s has found, and destroys its samples.
func (p *preambleFit) fit(s *synchroniser) {
	p.train(s.points, s.sfd.preamble)
	p.tuner = s.tuner
	p.fitSamples(s)
	if first := p.cost(); s.tuner.excise || p.suspectsInterference() {
		if p.readAgain(s, !s.tuner.excise); !(p.cost() < first) {
			p.readAgain(s, s.tuner.excise)
		}
	}
}

func (p *preambleFit) cost() float32 {
	return excisionCost(p.shape.unexplainedShare(), p.tuner.excise)
}

// suspectsInterference reports a residual that matters, and is narrowband or comes and goes.
func (p *preambleFit) suspectsInterference() bool {
	const uneven = 1.5
	return p.shape.unexplainedShare() > 2*targetErrorPower &&
		(p.shape.unexplained > uneven*meanPower(p.shape.residual) || endsNarrowband(p.shape.residual))
}

func (p *preambleFit) readAgain(s *synchroniser, excise bool) {
	p.tuner = s.tuner
	p.tuner.excise = excise
	first := p.first * samplesPerBarker
	s.front.read(s.samples[first:], stretch{s.first + first, len(s.samples) - first, s.first + len(s.samples)}, &p.tuner)
	p.fitSamples(s)
}

func (p *preambleFit) fitSamples(s *synchroniser) {
	samples, start := s.samples[p.first*samplesPerBarker:], position(s.first+p.first*samplesPerBarker)
	p.shape.fit(samples, p.symbols)
	if radians, found := findTone(p.shape.residual, p.scratch[:], p.shape.power); found {
		removeTone(samples, radians)
		p.tuner.hasTone, p.tuner.tone = true, oscillator{anchor: start, radiansPerSample: p.tuner.carrier.radiansPerSample + radians}
		p.shape.fit(samples, p.symbols)
	}
	if p.channelOffset = p.shape.channelOffset(); p.channelOffset != 0 {
		shift := oscillator{anchor: p.tuner.carrier.anchor, radiansPerSample: float64(p.channelOffset) * radiansPerSampleHertz}
		kernel.Rotate(samples, samples, 0, cmplx.Rect(1, -shift.at(start)), -shift.radiansPerSample)
		p.tuner.carrier.radiansPerSample += shift.radiansPerSample
		p.shape.fit(samples, p.symbols)
	}
}
