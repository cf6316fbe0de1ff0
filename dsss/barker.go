// This file is the 11-chip Barker code, which spreads the preamble, the header and PSDUs of 1
// and 2 Mb/s. It builds the despreading filter and makes the coherent BPSK and QPSK decisions.

package dsss

import "github.com/zcradio/zcradio/internal/dsp/kernel"

const barkerChips = 11

var barkerCode = [barkerChips]complex64{1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1}

// barkerWords is the code at each of the four phases.
var barkerWords = func() (words [4][barkerChips]complex64) {
	for phase := range words {
		for n, chip := range barkerCode {
			words[phase][n] = chip * quarterTurn[phase]
		}
	}
	return words
}()

// despreadTaps is the code backwards, so that a filter with these taps convolves with it.
var despreadTaps = func() (taps [barkerChips]complex64) {
	for n, chip := range barkerCode {
		taps[barkerChips-1-n] = chip
	}
	return taps
}()

// barkerReach is how many taps longer the code makes a filter.
const barkerReach = oversampling * (barkerChips - 1)

// despreading turns a filter for one chip into one for a whole Barker symbol, which then
// has to run only once a symbol. It is built in buffer, which may hold r.
func (r response) despreading(buffer []complex64) response {
	var padded [maxMatchedTaps + barkerReach + 8]complex64
	n := len(r.taps) + barkerReach
	copy(padded[barkerReach:], r.taps)
	kernel.FIR(buffer[:wholeVectors(n)], padded[:], despreadTaps[:], oversampling)
	return response{buffer[:n], r.lead}
}

// decideBarker picks the nearest symbol to each despread point, and sets ideal to their points.
func decideBarker(symbols []symbol, ideal, points []complex64, rate Rate) {
	symbols, ideal = symbols[:len(points)], ideal[:len(points)]
	if rate == Rate1 {
		for i, point := range points {
			phase := signBit(real(point)) << 1
			symbols[i], ideal[i] = symbol(phase), quarterTurn[phase&3]
		}
		return
	}
	for i, point := range points {
		phase := nearestQuarterTurn(point)
		symbols[i], ideal[i] = symbol(phase), quarterTurn[phase&3]
	}
}
