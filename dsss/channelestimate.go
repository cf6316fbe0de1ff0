// This file is the estimate of the channel and of the noise on it. It comes from the preamble's
// least-squares fit, with the taps that hold only noise shrunk.

package dsss

import "github.com/zcradio/zcradio/internal/dsp/kernel"

const (
	// The channel spans 45 chips: 1.5 µs before the strongest path, and 2.5 after it.
	channelChips = (symbolSpan-1)*barkerChips + 1
	channelTaps  = oversampling * channelChips
	channelLead  = shapeLead * tapsPerBarker / samplesPerBarker
)

// channelResponse is a whole response, with time zero at channelLead.
type channelResponse = [channelTaps]complex64

// channelEstimate is the response to one chip of everything between the sender's chips and
// the front end's output: pulse shape, echoes, filters and the fraction of a chip's delay.
type channelEstimate struct {
	// response is scaled to unit energy, and energy is what it had before.
	response
	energy float32
	// noise is N0/Ec behind the whitener.
	noise    float32
	whitener whitener
	// model is the unscaled response that retraining starts from.
	model, buffer channelResponse
}

// fromShape takes the fit to a preamble. work must be twice as long as its residual.
func (c *channelEstimate) fromShape(shape *symbolShape, work []complex64, mayWhiten bool) {
	var fit channelResponse
	shape.removeBarkerCode(&fit)
	chips, residual := shape.rows*barkerChips, shape.residual
	c.model = fit
	suppressNoise(c.model[:], shape.unexplained/float32(chips))
	c.adoptModel(shape.overfit() * inBandPower(residual, work) * float32(tapsPerSample))
	if mayWhiten && c.worthWhitening(shape.unexplained) {
		work = work[:int(float64(len(residual)-2*interpolatorReach)*tapsPerSample)&^7]
		toTaps, _ := interpolators()
		toTaps.Run(work, residual, interpolatorReach, float64(tapPeriod))
		c.whiten(&fit, work, chips)
	}
}

// adoptModel makes the model the estimate, in white noise of the given power a tap.
func (c *channelEstimate) adoptModel(noisePower float32) {
	c.buffer = c.model
	c.energy = scaleToUnitEnergy(c.buffer[:])
	c.response = response{c.buffer[:], channelLead}.trimmed(5e-5)
	c.noise, c.whitener.order = max(noisePower/c.energy, 1e-6), 0
}

// inBandPower returns the power of white noise that is as dense as x within the signal's band.
// Its filter has a null at DC, where the DC removal leaves a trace.
func inBandPower(x, work []complex64) float32 {
	filter := []complex64{0.5, 0.5, 0, -0.5, -0.5}
	work = work[:(len(x)-len(filter))&^7]
	kernel.FIR(work, x, filter, 1)
	return meanPower(work)
}

// suppressNoise shrinks each tap by how little its neighbourhood stands out from the noise.
// Most channels fill few of the taps, and noise in the rest would cost sensitivity.
func suppressNoise(taps []complex64, tapNoise float32) {
	const reach, overSubtraction = 2, 2
	var power [maxWhitenedTaps + 2*reach]float32
	for i, tap := range taps {
		power[reach+i] = kernel.Power(tap)
	}
	noise := overSubtraction * (2*reach + 1) * tapNoise
	for i := range taps {
		p := power[i:][:2*reach+1]
		// A small floor keeps a channel that is all noise from vanishing.
		gain := float32(1e-3)
		if nearby := p[0] + p[1] + p[2] + p[3] + p[4]; nearby > 1.002*noise {
			gain = 1 - noise/nearby
		}
		taps[i] = kernel.Scale(taps[i], gain)
	}
}
