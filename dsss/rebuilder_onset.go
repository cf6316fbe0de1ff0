// This file finds where a rebuilt frame really starts. A sender's SYNC may be longer or shorter
// than the standard's, and its power may ramp up. Two chips that were never sent would leave
// enough behind to spoil the weaker frame.

package dsss

import (
	"math"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// fitFirstPiece is fitPiece for the piece that starts with SYNC.
func (b *rebuilder) fitFirstPiece(syncBits int) {
	symbol := b.firstSymbol(syncBits)
	skipped := symbol * tapsPerBarker
	// The ramp is sought from a symbol before that one to two after it.
	var chips [4 * barkerChips]complex64
	from := pieceStart + skipped - tapsPerBarker
	impulses := b.impulsesAt(from)
	for k := range chips {
		chips[k] = impulses[oversampling*k]
	}
	clear(b.impulses[:len(b.impulses)-len(b.impulsesAt(pieceStart+skipped))])
	channel := b.fitPiece(skipped)

	// A chip's size is what the model gave it, plus the matched filter's output for the error.
	var sizes [len(chips)]float32
	energy := real(kernel.Dot(channel.taps, channel.taps))
	for k, chip := range chips {
		at := from + oversampling*k - channel.lead
		missing := kernel.Dot(channel.taps, b.received[at:]) - kernel.Dot(channel.taps, b.model[at:])
		sizes[k] = real(kernel.Mul(missing, chip))/energy + sharpOnset.size(k)
	}
	fitted := fitRamp(sizes[:])
	for k, chip := range chips {
		change := kernel.Scale(chip, fitted.size(k)-sharpOnset.size(k))
		for j, tap := range channel.taps {
			b.model[from+oversampling*k-channel.lead+j] += kernel.Mul(change, tap)
		}
	}
}

// firstSymbol returns the symbol of the piece from which on the signal has over half its size.
func (b *rebuilder) firstSymbol(syncBits int) (first int) {
	const standardBonus = 0.4
	var sum, best float64
	for k := extraSyncBits + syncBits - 1; k >= 0; k-- {
		model := b.model[pieceStart+k*tapsPerBarker:][:tapsPerBarker]
		match := kernel.Power(kernel.Dot(model, b.received[pieceStart+k*tapsPerBarker:]))
		sum += min(math.Sqrt(float64(match))/float64(real(kernel.Dot(model, model))), 1) - 0.5
		score := sum
		if k == extraSyncBits {
			score += standardBonus
		}
		if score > best || first == 0 {
			first, best = k, score
		}
	}
	return first
}

// ramp is a size that rises evenly from 0 to 1 over so many chips from a first one.
type ramp struct{ first, chips int }

var sharpOnset = ramp{first: barkerChips, chips: 1}

func (r ramp) size(chip int) float32 {
	return float32(max(0, min(chip-r.first+1, r.chips))) / float32(r.chips)
}

// fitRamp returns the ramp of least square error, if that is clearly better than a sharp onset.
func fitRamp(sizes []float32) ramp {
	const margin = 0.4
	squareError := func(r ramp) (sum float32) {
		for k, size := range sizes {
			sum += (size - r.size(k)) * (size - r.size(k))
		}
		return sum
	}
	best, least := sharpOnset, squareError(sharpOnset)-margin
	for _, chips := range [...]int{1, barkerChips, 2 * barkerChips} {
		for first := range 2 * barkerChips {
			if sum := squareError(ramp{first, chips}); sum < least {
				best, least = ramp{first, chips}, sum
			}
		}
	}
	return best
}
