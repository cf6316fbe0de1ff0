// This file finds where a rebuilt frame really starts. A sender's SYNC may be longer or shorter
// than the standard's, and its power may ramp up. Two chips that were never sent would leave
// enough behind to spoil the weaker frame.

package dsss

import (
	"math"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// The ramp is sought in onsetChips, from a symbol before the first that is mostly there.
const onsetChips = 4 * barkerChips

// extraSyncBits returns how much more SYNC than the standard's is worth looking for. The power
// before most frames is too low to hold any.
func (b *rebuilder) extraSyncBits(frame *Frame, samples []complex64, start sdr.SampleCount) int {
	const fewest = 8
	from, to := frame.Start-start-b.config.microseconds(fewest), frame.Start-start-b.config.microseconds(fewest/2)
	if from >= 0 && int(to) <= len(samples) && variance(samples[from:to]) > frame.Level.Power()/2 {
		return maxExtraSyncBits
	}
	return fewest
}

// fitFirstPiece is fitPiece for the piece that starts with SYNC.
func (b *rebuilder) fitFirstPiece(syncBits, extraSyncBits int) {
	symbol := b.firstSymbol(syncBits, extraSyncBits)
	skipped := symbol * tapsPerBarker
	var chips [onsetChips]complex64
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
	fitted := fitRamp(&sizes)
	if fitted == sharpOnset {
		return
	}
	for k, chip := range chips {
		change := kernel.Scale(chip, fitted.size(k)-sharpOnset.size(k))
		for j, tap := range channel.taps {
			b.model[from+oversampling*k-channel.lead+j] += kernel.Mul(change, tap)
		}
	}
}

// firstSymbol returns the symbol of the piece from which on the signal has over half its size.
func (b *rebuilder) firstSymbol(syncBits, extraSyncBits int) (first int) {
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
func fitRamp(sizes *[onsetChips]float32) ramp {
	// Errors count from that of sending nothing. whole[k] is the error of full chips from k on.
	var whole [onsetChips + 1]float32
	for k := onsetChips - 1; k >= 0; k-- {
		whole[k] = whole[k+1] + 1 - 2*sizes[k]
	}
	const margin = 0.4
	best, least := sharpOnset, whole[sharpOnset.first]-margin
	for _, chips := range [...]int{1, barkerChips, 2 * barkerChips} {
		step := 1 / float32(chips)
		for first := range 2 * barkerChips {
			sum := whole[first+chips]
			for k, measured := range sizes[first:][:chips] {
				size := float32(k+1) * step
				sum += size * (size - 2*measured)
			}
			if sum < least {
				best, least = ramp{first, chips}, sum
			}
		}
	}
	return best
}
