// This file estimates the channel's impulse response from the preamble by least squares, and
// then shrinks the taps that hold only noise.

package dsss

import (
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	// A received Barker symbol may reach over this many symbol periods.
	symbolSpan = 4
	// The channel then spans 34 chips, of which 11 lie before the strongest path.
	channelChips = (symbolSpan-1)*barkerChips + 1
	channelTaps  = oversampling * channelChips
	channelLead  = samplesPerBarker

	paddedRow = 24 // samplesPerBarker in whole vectors
)

// channelEstimate is the response to one chip of everything between the sender's chips and
// the front end's output: pulse shape, echoes, filters and the fraction of a chip's delay.
type channelEstimate struct {
	// response is scaled to unit energy, and energy is what it had before.
	response
	energy float32
	// noise is N0/Ec, measured within the signal's band.
	noise float32

	// symbolShape is the response to a whole Barker symbol.
	symbolShape [(symbolSpan-1)*samplesPerBarker + paddedRow]complex64
	buffer      [channelTaps]complex64
}

// estimate fits the channel to the preamble by least squares. Symbol k's response starts at
// samples[k·samplesPerBarker]. It returns a stretch of the residual, in work,
// which must hold noiseWork samples.
func (c *channelEstimate) estimate(samples, symbols, work []complex64) (residual []complex64) {
	rows := len(symbols) - (symbolSpan - 1)
	samples = samples[(symbolSpan-1)*samplesPerBarker:]
	sampleNoise := c.fitSymbolShape(samples, symbols, rows)
	c.removeBarkerCode()
	c.suppressNoise(sampleNoise / float32(rows*barkerChips))
	c.energy = scaleToUnitEnergy(c.buffer[:])
	c.response = response{c.buffer[:], channelLead}.trimmed(5e-5)

	received, model := c.rebuildMiddle(samples, symbols, work)
	c.noise = c.measureNoise(received, model, rows, work[modelSamples:])
	kernel.Subtract(model, received, model)
	return model
}

// fitSymbolShape takes the samples a symbol period to a row. Each row is the sum of four
// pieces of the shape, times the four latest symbols. It returns the residual's power.
func (c *channelEstimate) fitSymbolShape(samples, symbols []complex64, rows int) float32 {
	var conjugates [maxHuntSymbols]complex64
	for k, s := range symbols {
		conjugates[k] = kernel.Conj(s)
	}
	var averages [symbolSpan][paddedRow]complex64
	var overlap [symbolSpan][symbolSpan]complex64
	for m := range symbolSpan {
		kernel.FIR(averages[m][:], samples, conjugates[symbolSpan-1-m:][:rows], samplesPerBarker)
		scale(averages[m][:], 1/float32(rows))
		for other := range m {
			sum := kernel.Dot(symbols[symbolSpan-1-other:][:rows], symbols[symbolSpan-1-m:])
			overlap[m][other] = kernel.Scale(sum, 1/float32(rows))
			overlap[other][m] = kernel.Conj(overlap[m][other])
		}
	}

	// Scrambled symbols are nearly uncorrelated, so Gauss-Seidel converges in a few sweeps.
	clear(c.symbolShape[:])
	var others [paddedRow]complex64
	for range 5 {
		for m := range symbolSpan {
			kernel.FIR(others[:], c.symbolShape[:], overlap[m][:], samplesPerBarker)
			kernel.Subtract(c.symbolShape[m*samplesPerBarker:][:samplesPerBarker], averages[m][:], others[:])
		}
	}

	_, unexplained := kernel.Moments(samples[:rows*samplesPerBarker])
	for m := range symbolSpan {
		unexplained -= float32(rows) * real(kernel.Dot(averages[m][:samplesPerBarker], c.symbolShape[m*samplesPerBarker:]))
	}
	return max(unexplained, 0) / float32((rows-symbolSpan)*samplesPerBarker)
}

const (
	shapeChips = symbolSpan * barkerChips
	inverseRow = 40 // channelChips in whole vectors
)

// barkerInverse is the pseudo-inverse of convolution with the Barker code, by columns.
var barkerInverse = sync.OnceValue(func() []complex64 {
	convolution, identity := mat.NewDense(shapeChips, channelChips, nil), mat.NewDense(shapeChips, shapeChips, nil)
	for delay := range channelChips {
		for n, chip := range barkerCode {
			convolution.Set(delay+n, delay, float64(real(chip)))
		}
	}
	for i := range shapeChips {
		identity.Set(i, i, 1)
	}
	var inverse mat.Dense
	if err := inverse.Solve(convolution, identity); err != nil {
		panic(err) // a constant matrix of full rank
	}
	columns := make([]complex64, shapeChips*inverseRow)
	for i := range shapeChips {
		for delay := range channelChips {
			columns[i*inverseRow+delay] = complex(float32(inverse.At(delay, i)), 0)
		}
	}
	return columns
})

// removeBarkerCode turns the response to a symbol into the response to a chip.
func (c *channelEstimate) removeBarkerCode() {
	inverse := barkerInverse()
	for phase := range oversampling {
		var shape [shapeChips]complex64
		for i := range shape {
			shape[i] = c.symbolShape[oversampling*i+phase]
		}
		var taps [inverseRow]complex64
		kernel.FIR(taps[:], inverse, shape[:], inverseRow)
		for delay := range channelChips {
			c.buffer[oversampling*delay+phase] = taps[delay]
		}
	}
}

// suppressNoise shrinks each tap by how little its neighbourhood stands out from the noise.
// Most channels fill few of the taps, and noise in the rest would cost sensitivity.
func (c *channelEstimate) suppressNoise(tapNoise float32) {
	const reach, overSubtraction = 2, 2
	var power [channelTaps + 2*reach]float32
	for i, tap := range c.buffer {
		power[reach+i] = kernel.Power(tap)
	}
	for i := range c.buffer {
		var nearby float32
		for _, p := range power[i:][:2*reach+1] {
			nearby += p
		}
		// A small floor keeps a channel that is all noise from vanishing.
		c.buffer[i] = kernel.Scale(c.buffer[i], max(1e-3, 1-overSubtraction*(2*reach+1)*tapNoise/(nearby+1e-30)))
	}
}
