package dsss

import "github.com/zcradio/zcradio/internal/kernel"

const (
	noiseRows     = 48
	noiseChips    = noiseRows * barkerChips
	noiseSegments = 3
	noiseWork     = noiseRows*samplesPerBarker + rowRoom + 3*noiseChips
)

// measureNoise returns N0/Ec from what the fitted symbols leave of the preamble. It takes
// the middle rows, where clock drift has not moved the signal from the fit, and looks
// through the matched filter, so that noise outside the signal's band does not count.
func (c *channelEstimate) measureNoise(samples, symbols []complex64, rows int, work []complex64) float32 {
	used := min(rows, noiseRows)
	firstRow := (rows - used) / 2
	received, expected, between, model := work[:noiseChips], work[noiseChips:], work[2*noiseChips:], work[3*noiseChips:]
	work[2*noiseChips-1] = 0
	for row := range used {
		s := symbols[firstRow+row:]
		kernel.FIR(model[row*samplesPerBarker:][:rowRoom], c.symbolShape[:], []complex64{s[3], s[2], s[1], s[0]}, samplesPerBarker)
	}

	var room [channelTaps + oversampling]complex64
	taps := c.noiseFilter(&room)
	segment := (used*samplesPerBarker - len(taps)) / oversampling / noiseSegments &^ 7
	chips := noiseSegments * segment
	kernel.Decimate(received[:chips], samples[firstRow*samplesPerBarker:], taps)
	kernel.Decimate(expected[:chips], model, taps)

	kernel.Decimate(between[:chips], model[1:], taps)
	slope := model[:chips]
	kernel.FIR(slope, work[2*noiseChips-1:], []complex64{-1, 1}, 1)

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
func (c *channelEstimate) noiseFilter(room *[channelTaps + oversampling]complex64) []complex64 {
	for i, tap := range c.taps {
		room[i] += kernel.Conj(tap)
		room[i+oversampling] -= kernel.Conj(tap)
	}
	taps := room[:len(c.taps)+oversampling]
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

// matchedFilter returns the filter that gathers all of the channel's energy, built in room.
func (c *channelEstimate) matchedFilter(room []complex64) response {
	for i, tap := range c.taps {
		room[i] = kernel.Conj(tap)
	}
	return response{room[:len(c.taps)], c.lead}
}
