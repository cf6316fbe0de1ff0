// This file tells which channel a preamble came from. Barker symbols repeat every microsecond, so
// a sender a whole number of megahertz away synchronises like any other. But its carrier turns the
// code from chip to chip, and only a code that turns alike compresses the symbol to a sharp peak.

package dsss

import (
	"math"
	"math/cmplx"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

const (
	channelSpacing sdr.Frequency = 5e6
	// Channels further away than farthestNeighbour leave nothing within 20 Msps.
	farthestNeighbour = 3
	// A neighbour's spectrum is centred at least this far off. Echoes seldom tilt our own so far.
	leastCentroid sdr.Frequency = 2.5e6
	// Within bandEdge, its code must also give a peak that is sharper by leastSharpening.
	bandEdge        sdr.Frequency = ChipRate / 2
	leastSharpening               = 1.3

	radiansPerTapHertz = radiansPerSampleHertz / tapsPerSample
)

// channelOffset returns how far the symbol's channel lies above the one tuned.
func (s *symbolShape) channelOffset() (offset sdr.Frequency) {
	centroid := sdr.Frequency(cmplx.Phase(complex128(autocorrelation(s.taps[:], 1))) / radiansPerTapHertz)
	if !(max(centroid, -centroid) > leastCentroid) {
		return 0
	}
	var best float32
	if max(centroid, -centroid) < bandEdge {
		best = leastSharpening * s.sharpness(0)
	}
	for channel := 1; channel <= farthestNeighbour; channel++ {
		candidate := sdr.Frequency(math.Copysign(float64(channel), float64(centroid))) * channelSpacing
		if sharpness := s.sharpness(candidate); sharpness > best {
			offset, best = candidate, sharpness
		}
	}
	return offset
}

// sharpness is the kurtosis of the symbol's correlation with the code, as it arrives from a
// channel that far off.
func (s *symbolShape) sharpness(offset sdr.Frequency) float32 {
	var code [barkerChips]complex64
	kernel.Rotate(code[:], barkerCode[:], 0, 1, -oversampling*radiansPerTapHertz*float64(offset))
	var correlations [(shapeTaps - barkerReach) &^ 7]complex64
	kernel.FIR(correlations[:], s.taps[:], code[:], oversampling)
	var energy, squares float32
	for _, x := range &correlations {
		power := kernel.Power(x)
		energy, squares = energy+power, squares+power*power
	}
	return squares / (energy * energy)
}
