// This file follows the complex gain between a rebuilt frame and the samples. It smooths the
// phase by local linear regression, over the widest window that agrees with all narrower ones
// (the intersection of confidence intervals). A steady carrier then takes up little of the
// weaker frame, and one that settles or wanders is still followed.

package dsss

import (
	"math"
	"math/cmplx"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	// gainBlock is 8 µs at two samples a chip.
	gainBlock     = 8 * tapsPerBarker
	maxGainBlocks = oversampling*pieceChips/gainBlock + 1
)

// gainTrack is the gain in each block of a piece.
type gainTrack struct {
	// The blocks start at from. The first and the last reach to the ends of the samples.
	from, blocks int
	gains        [maxGainBlocks]blockGain
}

type blockGain struct {
	// logarithm is the gain's at the block's centre: nepers and radians.
	logarithm        complex128
	radiansPerSample float64
}

// measure compares the samples from one index up to another with their model.
func (g *gainTrack) measure(received, model []complex64, from, to int) {
	g.from, g.blocks = from, (to-from+gainBlock/2)/gainBlock
	var nepers, radians, scatter series
	var phase float64
	for i := range g.blocks {
		part := model[from+i*gainBlock : min(from+(i+1)*gainBlock, to)]
		gain := complex128(kernel.Dot(received[from+i*gainBlock:][:len(part)], part)) / complex128(kernel.Dot(part, part))
		phase += wrapRadians(cmplx.Phase(gain) - phase)
		nepers.add(math.Log(cmplx.Abs(gain) + 1e-3))
		radians.add(phase)
	}
	// Noise and the weaker frame move size and phase alike, and an oscillator only the phase.
	// So the size's scatter tells how far the phase can be trusted.
	const sizeReach, scatterReach = 48, 6
	for i := range g.blocks {
		size, _, _ := nepers.line(i, sizeReach)
		g.gains[i].logarithm = complex(size, 0)
		scatter.add((nepers.at(i) - size) * (nepers.at(i) - size))
	}
	for i := range g.blocks {
		phase, slope := radians.smoothed(i, math.Sqrt(scatter.mean(i, scatterReach)))
		g.gains[i].logarithm += complex(0, phase)
		g.gains[i].radiansPerSample = slope / gainBlock
	}
}

// firstSlope returns the turn per sample at the piece's start.
func (g *gainTrack) firstSlope() float64 { return g.gains[0].radiansPerSample }

func (g *gainTrack) remove(x []complex64)  { g.apply(x, -1) }
func (g *gainTrack) restore(x []complex64) { g.apply(x, 1) }

func (g *gainTrack) apply(x []complex64, power float64) {
	for i, gain := range g.gains[:g.blocks] {
		first, end := g.from+i*gainBlock, g.from+(i+1)*gainBlock
		centre := float64(first+end-1) / 2
		if i == 0 {
			first = 0
		}
		if i == g.blocks-1 {
			end = len(x)
		}
		atFirst := gain.logarithm + complex(0, gain.radiansPerSample*(float64(first)-centre))
		kernel.Rotate(x[first:end], x[first:end], 0, cmplx.Exp(complex(power, 0)*atFirst), power*gain.radiansPerSample)
	}
}

// series holds values as running sums, which give any window's mean and slope at once.
type series struct {
	n             int
	sums, moments [maxGainBlocks + 1]float64
}

func (s *series) add(value float64) {
	s.sums[s.n+1], s.moments[s.n+1] = s.sums[s.n]+value, s.moments[s.n]+float64(s.n)*value
	s.n++
}

func (s *series) at(i int) float64 { return s.sums[i+1] - s.sums[i] }

func (s *series) window(i, reach int) (first, end int) { return max(i-reach, 0), min(i+reach+1, s.n) }

func (s *series) mean(i, reach int) float64 {
	first, end := s.window(i, reach)
	return (s.sums[end] - s.sums[first]) / float64(end-first)
}

// line fits a line to the values within reach of i. It returns the line's value at i, its slope,
// and the value's standard deviation if that of the values is 1.
func (s *series) line(i, reach int) (value, slope, deviation float64) {
	first, end := s.window(i, reach)
	n, centre := float64(end-first), float64(first+end-1)/2
	sum, spread, offset := s.sums[end]-s.sums[first], n*(n*n-1)/12, float64(i)-centre
	slope = (s.moments[end] - s.moments[first] - centre*sum) / spread
	return sum/n + slope*offset, slope, math.Sqrt(1/n + offset*offset/spread)
}

// smoothed returns the line at i over the widest window that noise of a given size can explain.
func (s *series) smoothed(i int, noise float64) (value, slope float64) {
	const deviations = 2
	low, high := math.Inf(-1), math.Inf(1)
	for reach := 1; reach <= 32; reach *= 2 {
		wider, widerSlope, deviation := s.line(i, reach)
		low, high = max(low, wider-deviations*noise*deviation), min(high, wider+deviations*noise*deviation)
		if reach > 1 && (wider < low || wider > high) {
			break
		}
		value, slope = wider, widerSlope
	}
	return value, slope
}
