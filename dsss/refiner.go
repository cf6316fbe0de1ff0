package dsss

import (
	"slices"

	"github.com/zcradio/zcradio/internal/kernel"
)

const (
	// maxWhitening is the order of the model of the errors' spectrum.
	maxWhitening = 20
	// Errors whose whitened power is above this share of their own are too white to gain from.
	whiteEnough     = 0.95
	maxRefinePasses = 6
	// A symbol is looked at closely if this much more of its error would change the decision.
	suspicion = 3
)

// worthRefining reports whether an equaliser with this error could lose a frame that the
// refiner could save.
func worthRefining(errorPower float32) bool { return errorPower > 0.03 && errorPower < 0.8 }

// refiner takes a second look at a CCK frame that failed its FCS. A linear equaliser leaves
// its errors bunched where the channel is weak or a tone sits, yet the first decisions
// treat them as white. The refiner measures their spectrum, and changes symbols one by one
// while that makes the whole frame likelier. This comes close to maximum-likelihood sequence
// detection, and costs nothing on good frames. The FCS plays no part in its choices.
type refiner struct {
	order int
	// weights is the inverse of the errors' spectrum, as a filter with its centre tap at 1.
	weights [2*maxWhitening + 1]complex64
	// words are the codewords of phase zero, with their weighted energies.
	words    []symbol
	energies []float32

	errors, pull []complex64
	changes      []change
}

// change is a better symbol for one place, and how much likelier it makes the frame.
type change struct {
	index int
	to    symbol
	gain  float32
}

// refine improves symbols in place, and reports whether it changed any. It destroys chips.
func (r *refiner) refine(symbols []symbol, chips []complex64, rate Rate, errorPower float32) (changed bool) {
	n := len(chips)
	r.errors = slices.Grow(r.errors[:0], n+2*maxWhitening)[:n+2*maxWhitening]
	r.pull = slices.Grow(r.pull[:0], n)[:n]
	clear(r.errors)
	errors := r.errors[maxWhitening:][:n]
	// The likelihood is that of the equaliser's biased output, whose errors are unrelated to it.
	scale(chips, 1/(1+errorPower))
	for i, chip := range spread(r.pull, rate, symbols) {
		errors[i] = chips[i] - chip
	}
	if !r.fitSpectrum(errors) {
		return false
	}
	r.weighCodewords(rate)

	for range maxRefinePasses {
		kernel.FIR(r.pull, r.errors[maxWhitening-r.order:], r.weights[:2*r.order+1], 1)
		r.findChanges(symbols, rate)
		if len(r.changes) == 0 {
			break
		}
		for i, c := range r.changes {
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

// fitSpectrum sets the weights by linear prediction, and reports whether they differ from flat.
func (r *refiner) fitSpectrum(errors []complex64) bool {
	r.order = min(maxWhitening, 2+len(errors)/64)
	var covariance, target, solution [maxWhitening + 1]complex128
	for lag := range r.order + 1 {
		covariance[lag] = complex128(kernel.Dot(errors[lag:], errors))
	}
	target[0] = covariance[0]
	solveToeplitz(solution[:r.order+1], covariance[:r.order+1], target[:r.order+1])
	if !(1/real(solution[0]) < whiteEnough) {
		return false
	}
	var room [maxWhitening + 1]complex64
	predictor := room[:r.order+1]
	for i := range predictor {
		predictor[i] = complex64(solution[i])
	}
	scaleToUnitEnergy(predictor)
	for lag := range predictor {
		r.weights[r.order-lag] = kernel.Dot(predictor[lag:], predictor)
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
	r.words, r.energies = r.words[:0], r.energies[:0]
	for bits := range uint8(1) << (rate.bitsPerSymbol() - 2) {
		word := cckSymbol(rate, 0, bits)
		weighted := r.weigh(word)
		r.words, r.energies = append(r.words, word), append(r.energies, real(kernel.Dot(weighted[:], cckCodewords[word][:])))
	}
}

// findChanges lets the fast decoder pick the suspects, as an exact search is 100 times slower.
func (r *refiner) findChanges(symbols []symbol, rate Rate) {
	r.changes = r.changes[:0]
	var room [maxBlockChips]complex64
	var rivals [cckBlockSymbols]symbol
	for first := 0; first < len(symbols); first += cckBlockSymbols {
		block := symbols[first:min(first+cckBlockSymbols, len(symbols))]
		pulled := spread(room[:], rate, block)
		for i, pull := range r.pull[first*cckChips:][:len(pulled)] {
			pulled[i] += kernel.Scale(pull, suspicion)
		}
		decideCCK(rivals[:len(block)], pulled, rate)
		for i, s := range block {
			if rivals[i] != s {
				r.searchExactly(first+i, s)
			}
		}
	}
}

// searchExactly notes the likeliest symbol for one place, given all the others.
func (r *refiner) searchExactly(index int, current symbol) {
	evidence := r.weigh(current)
	pull := r.pull[index*cckChips:][:cckChips]
	present := real(kernel.Dot(evidence[:], cckCodewords[current][:])) + 2*real(kernel.Dot(pull, cckCodewords[current][:]))
	for k := range evidence {
		evidence[k] += pull[k]
	}
	best := change{index: index, to: current}
	for w, word := range r.words {
		match := kernel.Dot(evidence[:], cckCodewords[word][:])
		phase := nearestQuarterTurn(match)
		if gain := 2*real(kernel.Mul(match, kernel.Conj(quarterTurn[phase]))) - r.energies[w] - present; gain > best.gain {
			best.to, best.gain = turnCCK(word, phase), gain
		}
	}
	if best.to != current {
		r.changes = append(r.changes, best)
	}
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
