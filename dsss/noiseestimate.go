package dsss

import "github.com/zcradio/zcradio/internal/kernel"

const (
	noiseRows     = 48
	noiseChips    = noiseRows * barkerChips
	noiseSegments = 3
	noiseWork     = noiseRows*samplesPerBarker + rowRoom + 2*noiseChips
)

// measureNoise returns N0/Ec from what the fitted symbols leave of the preamble. It takes
// the middle rows, where clock drift has not moved the signal from the fit, and looks
// through the matched filter, so that noise outside the signal's band does not count.
func (c *channelEstimate) measureNoise(samples, symbols []complex64, rows int, work []complex64) float32 {
	used := min(rows, noiseRows)
	firstRow := (rows - used) / 2
	received, expected, model := work[:noiseChips], work[noiseChips:2*noiseChips], work[2*noiseChips:]
	for row := range used {
		s := symbols[firstRow+row:]
		kernel.FIR(model[row*samplesPerBarker:][:rowRoom], c.symbolShape[:], []complex64{s[3], s[2], s[1], s[0]}, samplesPerBarker)
	}

	var room [channelTaps]complex64
	matched := c.matchedFilter(room[:])
	segment := (used*samplesPerBarker - len(matched.taps)) / oversampling / noiseSegments &^ 7
	chips := noiseSegments * segment
	kernel.Decimate(received[:chips], samples[firstRow*samplesPerBarker:], matched.taps)
	kernel.Decimate(expected[:chips], model, matched.taps)

	// A gain of its own for each segment keeps slow phase noise out of the count.
	var residual float32
	for from := 0; from < chips; from += segment {
		got, want := received[from:][:segment], expected[from:][:segment]
		_, gotEnergy := kernel.Moments(got)
		_, wantEnergy := kernel.Moments(want)
		residual += gotEnergy - kernel.Power(kernel.Dot(got, want))/wantEnergy
	}
	fitted := float32(rows) / float32(rows-symbolSpan) // the fit took up some of the noise
	return max(residual*fitted/float32(chips)/c.energy, 1e-6)
}

// matchedFilter returns the filter that gathers all of the channel's energy, built in room.
func (c *channelEstimate) matchedFilter(room []complex64) response {
	for i, tap := range c.taps {
		room[i] = kernel.Conj(tap)
	}
	return response{room[:len(c.taps)], c.lead}
}
