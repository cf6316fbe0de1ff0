// This file fits the shape of a received Barker symbol to the preamble by least squares, and
// removes the code from it, which leaves the channel's response to one chip.

package dsss

import (
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	// A received Barker symbol may reach over symbolSpan symbol periods. shapeLead of its samples
	// lie before the strongest path.
	symbolSpan = 5
	shapeLead  = 3 * samplesPerBarker / 2
	shapeChips = symbolSpan * barkerChips
	shapeTaps  = oversampling * shapeChips

	paddedRow = 24 // samplesPerBarker in whole vectors

	// The residual is taken over residualRows symbol periods.
	residualRows    = 40
	residualSamples = residualRows*samplesPerBarker + paddedRow
)

// symbolShape is the response to a whole Barker symbol.
type symbolShape struct {
	// pieces holds its samples, with a padded row for each symbol period.
	pieces [symbolSpan * paddedRow]complex64
	// taps is the same at two taps a chip.
	taps [(shapeTaps + 7) &^ 7]complex64
	// rows is the number of symbol periods that were fitted.
	rows int
	// power is a sample's from the signal, and unexplained what the fit leaves of it.
	power, unexplained float32
	// residual is a stretch of what it leaves, in buffer.
	residual []complex64
	buffer   [residualSamples]complex64
}

// fit takes the samples a symbol period to a row, where symbol k's response starts at row k. Each
// row is the sum of the pieces, times the latest symbols.
func (s *symbolShape) fit(samples, symbols []complex64) {
	s.rows, samples = len(symbols)-(symbolSpan-1), samples[(symbolSpan-1)*samplesPerBarker:]
	var weights [maxHuntSymbols]complex64
	for k, symbol := range symbols {
		weights[k] = kernel.Scale(kernel.Conj(symbol), 1/float32(s.rows))
	}
	var averages [symbolSpan][paddedRow]complex64
	var overlap [symbolSpan][symbolSpan]complex64
	for m := range symbolSpan {
		kernel.FIR(averages[m][:], samples, weights[symbolSpan-1-m:][:s.rows], samplesPerBarker)
		for other := range m {
			sum := kernel.Dot(symbols[symbolSpan-1-other:][:s.rows], symbols[symbolSpan-1-m:])
			overlap[m][other] = kernel.Scale(sum, 1/float32(s.rows))
			overlap[other][m] = kernel.Conj(overlap[m][other])
		}
	}

	// Scrambled symbols are nearly uncorrelated, so Gauss-Seidel converges in a few sweeps. They
	// start at the piece that holds the most.
	clear(s.pieces[:])
	var others [paddedRow]complex64
	for i := range 4 * symbolSpan {
		m := (i + 1) % symbolSpan
		kernel.FIR(others[:], s.pieces[:], overlap[m][:], paddedRow)
		kernel.Subtract(s.pieces[m*paddedRow:][:paddedRow], averages[m][:], others[:])
	}

	var padded [symbolSpan*samplesPerBarker + 2*interpolatorReach]complex64
	for m := range symbolSpan {
		copy(padded[interpolatorReach+m*samplesPerBarker:], s.pieces[m*paddedRow:][:samplesPerBarker])
	}
	toTaps, _ := interpolators()
	toTaps.Run(s.taps[:], padded[:], interpolatorReach, float64(tapPeriod))

	_, energy := kernel.Moments(samples[:s.rows*samplesPerBarker])
	s.power = 0
	for m := range symbolSpan {
		s.power += real(kernel.Dot(padded[interpolatorReach+m*samplesPerBarker:][:samplesPerBarker], averages[m][:])) / samplesPerBarker
	}
	s.unexplained = max(0, energy/float32(s.rows*samplesPerBarker)-s.power) * s.overfit()
	s.residual = s.middleResidual(samples, symbols)
}

// overfit is the factor by which the fit has lowered the noise, by taking some of it up.
func (s *symbolShape) overfit() float32 { return float32(s.rows) / float32(s.rows-symbolSpan) }

func (s *symbolShape) unexplainedShare() float32 { return s.unexplained / s.power }

// middleResidual takes the middle rows, where clock drift has moved the signal least from the fit.
func (s *symbolShape) middleResidual(samples, symbols []complex64) []complex64 {
	used := min(s.rows, residualRows)
	first := (s.rows - used) / 2
	for row := range used {
		x := symbols[first+row:][:symbolSpan]
		kernel.FIR(s.buffer[row*samplesPerBarker:][:paddedRow], s.pieces[:], []complex64{x[4], x[3], x[2], x[1], x[0]}, paddedRow)
	}
	model := s.buffer[:used*samplesPerBarker]
	kernel.Subtract(model, samples[first*samplesPerBarker:], model)
	return model
}

// inverseRow is channelChips in whole vectors.
const inverseRow = (channelChips + 7) &^ 7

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
func (s *symbolShape) removeBarkerCode(channel *channelResponse) {
	inverse := barkerInverse()
	for phase := range oversampling {
		var shape [shapeChips]complex64
		for i := range shape {
			shape[i] = s.taps[oversampling*i+phase]
		}
		var taps [inverseRow]complex64
		kernel.FIR(taps[:], inverse, shape[:], inverseRow)
		for delay := range channelChips {
			channel[oversampling*delay+phase] = taps[delay]
		}
	}
}
