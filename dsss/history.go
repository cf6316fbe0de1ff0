// This file buffers the recent input, so that the receiver can read across the ends of blocks.

package dsss

import (
	"slices"

	"github.com/zcradio/zcradio/sdr"
)

// history serves any recent stretch of the stream in one piece, however the stream was cut
// into blocks. It reads the caller's block in place, and copies only what must outlive it.
type history struct {
	kept       []complex64
	keptStart  sdr.SampleCount
	block      input
	blockStart sdr.SampleCount
}

// reset forgets everything. The next block starts at the given position.
func (h *history) reset(start sdr.SampleCount) {
	*h = history{kept: h.kept[:0], keptStart: start, blockStart: start}
}

// pad puts n copies of x before a stream that has not begun, for filters to reach into.
func (h *history) pad(x complex64, n int) {
	for range n {
		h.kept = append(h.kept, x)
	}
	h.keptStart -= sdr.SampleCount(n)
}

// renumber makes the sample at a position the new position 0.
func (h *history) renumber(zero sdr.SampleCount) {
	h.keptStart, h.blockStart = h.keptStart-zero, h.blockStart-zero
}

func (h *history) end() sdr.SampleCount { return h.blockStart + sdr.SampleCount(h.block.len()) }

// attach makes the stream's next block readable until release.
func (h *history) attach(block input) { h.block = block }

// span returns the samples from first up to end. It may use buffer, which has room for them.
func (h *history) span(first, end int, buffer []complex64) []complex64 {
	if offset := first - int(h.blockStart); offset >= 0 {
		return h.block.slice(offset, offset+end-first).view(buffer)
	}
	h.keepUpTo(sdr.SampleCount(end))
	return h.kept[first-int(h.keptStart):][:end-first]
}

// release gives the block back, and keeps the stream from oldest on.
func (h *history) release(oldest sdr.SampleCount) {
	end := h.end()
	oldest = min(oldest, end)
	if oldest >= h.blockStart {
		h.kept, h.keptStart = h.kept[:0], oldest
	} else if stale := int(oldest - h.keptStart); 2*stale > len(h.kept) {
		h.kept, h.keptStart = h.kept[:copy(h.kept, h.kept[stale:])], oldest
	}
	h.keepUpTo(end)
	h.block, h.blockStart = input{}, end
}

func (h *history) keepUpTo(end sdr.SampleCount) {
	if keptEnd := h.keptStart + sdr.SampleCount(len(h.kept)); keptEnd < end {
		have, more := len(h.kept), int(end-keptEnd)
		h.kept = slices.Grow(h.kept, more)[:have+more]
		h.block.from(int(keptEnd - h.blockStart)).copyTo(h.kept[have:])
	}
}
