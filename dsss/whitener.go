// This file whitens noise that is much stronger in a part of the band, such as a neighbouring
// channel's, with a prediction-error filter. The matched filter and the equaliser are then
// designed for the channel as it looks behind that filter (a whitened matched filter).

package dsss

import (
	"slices"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	whitenerOrder   = 16
	maxWhitenedTaps = channelTaps + whitenerOrder
	// Whitening must lower the noise by this factor, which chance does not reach.
	leastWhiteningGain = 1.4
	// Diagonal loading, as a share of a chip's energy, keeps the filter from counting on a part
	// of the band that seems to have no noise.
	whitenerLoading = 0.004
	// With a larger share of its samples clipped, a preamble's residual is its own distortion,
	// which CCK does not share.
	maxWhitenedClipping = 0.2
)

// whitener is the prediction-error filter, and the channel behind it.
type whitener struct {
	order     int // zero for white noise
	predictor [whitenerOrder + 1]complex64
	// channel is scaled to unit energy, and energy is what it had before.
	channel response
	energy  float32
	buffer  [(maxWhitenedTaps + 7) &^ 7]complex64
}

// worthWhitening reports whether a residual of this power could cost any frame.
func (c *channelEstimate) worthWhitening(power float32) bool {
	return power > targetErrorPower*c.energy
}

// whiten sets up the whitener if the residual, at two taps a chip, is coloured enough. fit is the
// response that was measured over so many chips, with its noise.
func (c *channelEstimate) whiten(fit *channelResponse, residual []complex64, chips int) {
	var covariance [whitenerOrder + 1]complex128
	var plainNoise float32
	for lag := range covariance {
		r := kernel.Scale(autocorrelation(residual, lag), 1/(float32(len(residual))*c.energy))
		covariance[lag] = complex128(r)
		plainNoise += float32(min(lag+1, 2)) * real(kernel.Mul(r, kernel.Conj(autocorrelation(c.taps, lag))))
	}
	covariance[0] += whitenerLoading
	w := &c.whitener
	errorPower := predictionErrorFilter(w.predictor[:], covariance[:]) * c.energy

	var padded [whitenerOrder + len(w.buffer)]complex64
	copy(padded[whitenerOrder:], fit[:])
	reversed := w.predictor
	slices.Reverse(reversed[:])
	kernel.FIR(w.buffer[:], padded[:], reversed[:], 1)
	taps := w.buffer[:maxWhitenedTaps]
	suppressNoise(taps, errorPower/float32(chips))
	w.energy = scaleToUnitEnergy(taps)
	if noise := errorPower / w.energy; leastWhiteningGain*noise < plainNoise {
		w.order, w.channel, c.noise, c.model = whitenerOrder, response{taps, channelLead}.trimmed(min(0.03*noise, 0.005)), noise, *fit
	}
}

// whitened returns the channel as it looks in white noise, and its energy.
func (c *channelEstimate) whitened() (response, float32) {
	if c.whitener.order == 0 {
		return c.response, c.energy
	}
	return c.whitener.channel, c.whitener.energy
}

// prepend returns the one filter that whitens and then applies r. It is built in buffer, which
// may hold r.
func (w *whitener) prepend(r response, buffer []complex64) response {
	if w.order == 0 {
		return r
	}
	var padded [maxWhitenedTaps + 2*whitenerOrder + 8]complex64
	copy(padded[whitenerOrder:], r.taps)
	n := len(r.taps) + whitenerOrder
	kernel.FIR(buffer[:wholeVectors(n)], padded[:], w.predictor[:], 1)
	return response{buffer[:n], r.lead + whitenerOrder}
}
