// This file notices that samples of several bytes lose their alignment part-way, after which
// they read as noise and give the receiver nothing to report.

package advice

import (
	"math/bits"

	"github.com/zcradio/zcradio/sdr/iqfile"
)

// alignment is where the bytes clearly fitted the format as they lie, and where only when shifted.
type alignment struct {
	format                    iqfile.Format
	lastAligned               int64 // -1 if there is none
	firstShifted, lastShifted int64
}

func newAlignment(format iqfile.Format) alignment {
	return alignment{format: format, lastAligned: -1, firstShifted: nowhere}
}

// check looks at eight places in each doubling of the offset, and at one every 4 MiB at least.
func (a *alignment) check(stored []byte, offset int64) {
	const leastSpacing, mostSpacing = 8 << 10, 4 << 20
	for at := offset; ; at++ {
		spacing := max(leastSpacing, min(int64(1)<<bits.Len64(uint64(at))/16, mostSpacing))
		at = (at + spacing - 1) / spacing * spacing
		start := (at+snippetAlignment-1)/snippetAlignment*snippetAlignment - offset
		if start+int64(len(snippet{})) > int64(len(stored)) {
			return
		}
		a.checkSnippet((*snippet)(stored[start:]), at)
	}
}

func (a *alignment) checkSnippet(s *snippet, at int64) {
	const clearCost = 0.5
	width := int64(a.format.SampleBytes() / 2)
	if width == 1 || !s.varies() {
		return
	}
	aligned, shifted := s.cost(a.format, 0), float64(impossibleCost)
	for shift := int64(1); shift < width; shift++ {
		shifted = min(shifted, s.cost(a.format, shift))
	}
	switch {
	case aligned < shifted-clearCost:
		a.lastAligned = max(a.lastAligned, at)
	case shifted < aligned-clearCost:
		a.firstShifted, a.lastShifted = min(a.firstShifted, at), max(a.lastShifted, at)
	}
}

// slipped reports that the bytes were aligned up to some place, and shifted at all places after it.
func (a alignment) slipped() bool {
	return a.lastAligned >= 0 && a.lastAligned < a.firstShifted && a.firstShifted < a.lastShifted
}
