// This file estimates Ec/N0 from the residual of the channel estimate (data-aided SNR
// estimation).

package dsss

import "github.com/zcradio/zcradio/internal/dsp/kernel"

const (
	noiseRows     = 48
	noiseChips    = noiseRows * barkerChips
	noiseSegments = 3
	modelSamples  = noiseRows*samplesPerBarker + paddedRow
	noiseWork     = modelSamples + 4*noiseChips
)

// rebuildMiddle returns the middle rows of the samples, where clock drift has moved the
// signal least from the fit, and the fit's model of them, built in buffer.
func (c *channelEstimate) rebuildMiddle(samples, symbols, buffer []complex64) (received, model []complex64) {
	rows := len(symbols) - (symbolSpan - 1)
	used := min(rows, noiseRows)
	first := (rows - used) / 2
	for row := range used {
		s := symbols[first+row:]
		kernel.FIR(buffer[row*samplesPerBarker:][:paddedRow], c.symbolShape[:], []complex64{s[3], s[2], s[1], s[0]}, samplesPerBarker)
	}
	return samples[first*samplesPerBarker:][:used*samplesPerBarker], buffer[:used*samplesPerBarker]
}

// measureNoise returns N0/Ec from what a model, fitted over so many rows, leaves as residual.
// It looks through the matched filter, so that noise outside the signal's band does not count.
func (c *channelEstimate) measureNoise(samples, model []complex64, rows int, work []complex64) float32 {
	var buffer [channelTaps + oversampling]complex64
	taps := c.noiseFilter(&buffer)
	segment := (len(samples) - len(taps)) / oversampling / noiseSegments &^ 7
	chips := noiseSegments * segment
	received, expected, slope := work[:chips], work[noiseChips:][:chips], work[2*noiseChips:][:chips]
	kernel.Decimate(received, samples, taps)
	kernel.Decimate(expected, model, taps)
	between := work[3*noiseChips-1:][:chips+1]
	between[0] = 0
	kernel.Decimate(between[1:], model[1:], taps)
	kernel.Subtract(slope, between[1:], between)

	// A gain and a delay of its own for each segment keep phase noise and clock drift out
	// of the count.
	var residual float32
	for from := 0; from < chips; from += segment {
		residual += unexplained(received[from:][:segment], expected[from:][:segment], slope[from:][:segment])
	}
	fitted := float32(rows) / float32(rows-symbolSpan) // the fit took up some of the noise
	return max(residual*fitted/float32(chips)/c.energy, 1e-6)
}

// noiseFilter is the matched filter with a null at DC, where the DC removal leaves a trace.
func (c *channelEstimate) noiseFilter(buffer *[channelTaps + oversampling]complex64) []complex64 {
	for i, tap := range c.taps {
		buffer[i] += kernel.Conj(tap)
		buffer[i+oversampling] -= kernel.Conj(tap)
	}
	taps := buffer[:len(c.taps)+oversampling]
	scaleToUnitEnergy(taps)
	return taps
}

// unexplained returns the energy of got that no sum of multiples of a and b accounts for.
func unexplained(got, a, b []complex64) float32 {
	aEnergy, overlap, alongA := real(kernel.Dot(a, a)), kernel.Dot(a, b), kernel.Dot(got, a)
	alongB := kernel.Dot(got, b) - kernel.Scale(kernel.Mul(alongA, overlap), 1/aEnergy)
	bEnergy := real(kernel.Dot(b, b)) - kernel.Power(overlap)/aEnergy
	return real(kernel.Dot(got, got)) - kernel.Power(alongA)/aEnergy - kernel.Power(alongB)/bEnergy
}
