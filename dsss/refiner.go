// This file decodes again a CCK frame that failed its FCS, by approximate maximum-likelihood
// sequence detection in coloured noise. Linear prediction models the spectrum of the
// equaliser's errors, and coordinate ascent changes one symbol at a time while the likelihood
// rises.

package dsss

import (
	"math"
	"slices"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	// maxWhitening is the order of the model of the errors' spectrum.
	maxWhitening = 20
	// Errors whose whitened power is above this share of their own are too white to gain from.
	whiteEnough     = 0.95
	maxRefinePasses = 6
	refineBlock     = 16 // symbols
	maxCodewords    = 64
	// A symbol gets the exact search if this many times its weighted error would change its
	// decision.
	screeningGain = 2

	// Chips with an error power between these could lose a frame that the refiner could save.
	refinableErrorPower, hopelessErrorPower = 0.06, 0.8
	// Where interference came and went, the spectrum is fitted anew every so many symbols.
	refinePiece = 128
)

// refiner improves the decisions of a CCK frame. A linear equaliser's errors are strongest at
// the frequencies where the channel is weak or a tone lies, yet the first decisions treat them
// as white. The refiner costs nothing on good frames, and the FCS plays no part in its
// choices.
type refiner struct {
	order int
	// weights is the inverse of the errors' spectrum, as a filter with its centre tap at 1.
	weights [2*maxWhitening + 1]complex64
	// The codewords of phase zero: their weighted energies, and their chips in columns.
	wordCount  int
	energies   [maxCodewords]float32
	conjugates [cckChips * maxCodewords]complex64

	// errors are the chips less the decisions, between margins of zeros.
	errors []complex64
	// stale marks the blocks whose errors have changed since they were looked at.
	stale   [2*MaxPSDUBytes/refineBlock + 2]bool
	changes []change
}

// change is a better symbol for one place, and how much likelier it makes the frame.
type change struct {
	index int
	to    symbol
	gain  float32
}

// refine improves the last symbols, whose chips it is given, and reports whether it changed any.
// steady says that their errors have one spectrum throughout. It destroys chips.
func (r *refiner) refine(symbols []symbol, chips []complex64, rate Rate, steady bool) (changed bool) {
	for symbols = symbols[len(symbols)-len(chips)/cckChips:]; len(symbols) > 0; {
		n := len(symbols)
		if !steady && n > 3*refinePiece/2 {
			n = refinePiece
		}
		changed = r.refineSteady(symbols[:n], chips[:n*cckChips], rate) || changed
		symbols, chips = symbols[n:], chips[n*cckChips:]
	}
	return changed
}

func (r *refiner) refineSteady(symbols []symbol, chips []complex64, rate Rate) (changed bool) {
	errorPower := meanPower(chips) - 1
	if !(errorPower < hopelessErrorPower) {
		return false
	}
	n := len(chips)
	r.errors = slices.Grow(r.errors[:0], n+2*maxWhitening)[:n+2*maxWhitening]
	clear(r.errors)
	errors := r.errors[maxWhitening:][:n]
	// The likelihood is that of the equaliser's biased output, whose errors are uncorrelated with it.
	scale(chips, 1/(1+errorPower))
	kernel.Subtract(errors, chips, spread(errors, rate, symbols))
	if !r.fitSpectrum(errors) {
		return false
	}
	r.weighCodewords(rate)

	for block := range r.stale {
		r.stale[block] = true
	}
	for range maxRefinePasses {
		if r.findChanges(symbols, rate); len(r.changes) > mostChanges(len(symbols)) {
			return changed
		}
		for i, c := range r.changes {
			const reach = maxWhitening/cckChips + 1 // symbols
			r.stale[max(0, c.index-reach)/refineBlock], r.stale[(c.index+reach)/refineBlock] = true, true
			if r.bestAround(i) {
				symbols[c.index], changed = c.to, true
				for k, chip := range cckCodewords[c.to] {
					errors[c.index*cckChips+k] = chips[c.index*cckChips+k] - chip
				}
			}
		}
	}
	return changed
}

// mostChanges returns how many of so many symbols can be wrong in a frame that could yet be saved.
func mostChanges(symbols int) int { return 8 + symbols/8 }

// fitSpectrum sets the weights by linear prediction, and reports whether they differ from flat.
func (r *refiner) fitSpectrum(errors []complex64) bool {
	r.order = min(maxWhitening, 2+len(errors)/64)
	var covariance [maxWhitening + 1]complex128
	for lag := range r.order + 1 {
		covariance[lag] = complex128(autocorrelation(errors, lag))
	}
	var buffer [maxWhitening + 1]complex64
	predictor := buffer[:r.order+1]
	if !(float64(predictionErrorFilter(predictor, covariance[:])) < whiteEnough*real(covariance[0])) {
		return false
	}
	scaleToUnitEnergy(predictor)
	for lag := range predictor {
		r.weights[r.order-lag] = autocorrelation(predictor, lag)
		r.weights[r.order+lag] = kernel.Conj(r.weights[r.order-lag])
	}
	return true
}

// weigh filters a lone codeword with the weights.
func (r *refiner) weigh(s symbol) (weighted [cckChips]complex64) {
	var padded [cckChips + 2*(cckChips-1)]complex64
	copy(padded[cckChips-1:], cckCodewords[s][:])
	reach := min(r.order, cckChips-1)
	kernel.FIR(weighted[:], padded[cckChips-1-reach:], r.weights[r.order-reach:][:2*reach+1], 1)
	return weighted
}

func (r *refiner) weighCodewords(rate Rate) {
	r.wordCount = 1 << (rate.bitsPerSymbol() - 2)
	for w := range r.wordCount {
		word := cckSymbol(rate, 0, uint8(w))
		weighted := r.weigh(word)
		r.energies[w] = real(kernel.Dot(weighted[:], cckCodewords[word][:]))
		for k, chip := range cckCodewords[word] {
			r.conjugates[k*maxCodewords+w] = kernel.Conj(chip)
		}
	}
}

// findChanges searches the blocks that are marked stale. The fast decoder screens the symbols
// first, as an exact search is many times slower.
func (r *refiner) findChanges(symbols []symbol, rate Rate) {
	r.changes = r.changes[:0]
	var idealBuffer, gradientBuffer [refineBlock * cckChips]complex64
	var candidates [refineBlock]symbol
	for first := 0; first < len(symbols) && len(r.changes) <= mostChanges(len(symbols)); first += refineBlock {
		if !r.stale[first/refineBlock] {
			continue
		}
		r.stale[first/refineBlock] = false
		block := symbols[first:min(first+refineBlock, len(symbols))]
		displaced := spread(idealBuffer[:], rate, block)
		gradients := gradientBuffer[:len(displaced)]
		kernel.FIR(gradients, r.errors[maxWhitening-r.order+first*cckChips:], r.weights[:2*r.order+1], 1)
		for i, gradient := range gradients {
			displaced[i] += kernel.Scale(gradient, screeningGain)
		}
		decideCCK(candidates[:len(block)], displaced, rate)
		for i, s := range block {
			if candidates[i] == s {
				continue
			}
			if best, gain := r.searchExactly(s, gradients[i*cckChips:][:cckChips], rate); best != s {
				r.changes = append(r.changes, change{first + i, best, gain})
			}
		}
	}
}

// searchExactly returns the likeliest symbol for one place, given all the others. gradient is
// the weighted error there.
func (r *refiner) searchExactly(current symbol, gradient []complex64, rate Rate) (best symbol, gain float32) {
	statistic := r.weigh(current)
	present := real(kernel.Dot(statistic[:], cckCodewords[current][:])) + 2*real(kernel.Dot(gradient, cckCodewords[current][:]))
	for k := range statistic {
		statistic[k] += gradient[k]
	}
	var matches [maxCodewords]complex64
	kernel.FIR(matches[:r.wordCount], r.conjugates[:], statistic[:], maxCodewords)
	best = current
	for w, match := range matches[:r.wordCount] {
		if g := 2*largerPart(match) - r.energies[w] - present; g > gain {
			best, gain = cckSymbol(rate, nearestQuarterTurn(match), uint8(w)), g
		}
	}
	return best, gain
}

// largerPart returns the size of x along the nearest axis, with no branch to mispredict.
func largerPart(x complex64) float32 {
	return math.Float32frombits(max(math.Float32bits(real(x))<<1, math.Float32bits(imag(x))<<1) >> 1)
}

// bestAround reports whether change i beats its neighbours. A wrong symbol makes those
// beside it look wrong too, so they wait for the next pass.
func (r *refiner) bestAround(i int) bool {
	c := r.changes[i]
	for _, other := range r.changes[max(0, i-2):min(i+3, len(r.changes))] {
		if other.gain > c.gain && max(other.index-c.index, c.index-other.index) <= 2 {
			return false
		}
	}
	return true
}
