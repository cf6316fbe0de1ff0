// This file keeps the samples of the latest windows, for the tests that need more than energy.
// They look at few windows, so a batch stays in the caller's memory and only its end is copied.

package energy

import (
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// sampleWindows is how far back the samples reach from any window of a batch.
const sampleWindows = lookBackWindows

// sampleHistory is the batch that is being assessed, in either format, and what came before it.
type sampleHistory struct {
	kept     []complex64
	batch    []complex64
	batchIQ8 []sdr.IQ8
	first    window // of the batch
}

func newSampleHistory() sampleHistory {
	return sampleHistory{kept: make([]complex64, 0, 3*sampleWindows*kernel.VariationRun)}
}

// read fills dst with the samples from a window on.
func (h *sampleHistory) read(dst []complex64, from window) {
	start := int(from-h.first) * kernel.VariationRun
	if start < 0 {
		dst, start = dst[copy(dst, h.kept[len(h.kept)+start:]):], 0
	}
	if h.batchIQ8 != nil {
		sdr.FromIQ8(dst, h.batchIQ8[start:][:len(dst)])
	} else {
		copy(dst, h.batch[start:])
	}
}

// release copies what may still be needed of the batch, and lets go of it.
func (h *sampleHistory) release() {
	windows := (len(h.batch) + len(h.batchIQ8)) / kernel.VariationRun
	newest := min(windows, sampleWindows)
	if len(h.kept)+newest*kernel.VariationRun > cap(h.kept) {
		h.kept = h.kept[:copy(h.kept, h.kept[len(h.kept)-(sampleWindows-newest)*kernel.VariationRun:])]
	}
	end, added := h.first+window(windows), h.kept[len(h.kept):][:newest*kernel.VariationRun]
	h.read(added, end-window(newest))
	h.kept, h.batch, h.batchIQ8, h.first = h.kept[:len(h.kept)+len(added)], nil, nil, end
}
