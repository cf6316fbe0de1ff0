// This file keeps the latest received samples in a ring buffer, indexed by their position.

package station

import (
	"math/bits"

	"github.com/zcradio/zcradio/sdr"
)

// chunkSamples is the most that passes through the stages at once, so that it stays in the cache.
const chunkSamples = 2048

type sampleHistory struct {
	ring []complex64
	// The samples from start up to end were heard without a gap.
	start, end sdr.SampleCount
	joined     []complex64
}

func newSampleHistory(length sdr.SampleCount) sampleHistory {
	return sampleHistory{ring: make([]complex64, 1<<bits.Len(uint(length+chunkSamples)))}
}

// add takes samples that do not pass a multiple of chunkSamples, and returns its own copy.
func (h *sampleHistory) add(position sdr.SampleCount, samples []complex64) []complex64 {
	if position != h.end {
		h.start = position
	}
	h.end = position + sdr.SampleCount(len(samples))
	kept := h.slice(position, len(samples))
	copy(kept, samples)
	return kept
}

func (h *sampleHistory) holds(from, to sdr.SampleCount) bool {
	return from >= max(h.start, h.end-sdr.SampleCount(len(h.ring))) && to <= h.end
}

// slice returns samples that are valid until the next call.
func (h *sampleHistory) slice(position sdr.SampleCount, length int) []complex64 {
	from := int(position) & (len(h.ring) - 1)
	if from+length <= len(h.ring) {
		return h.ring[from:][:length]
	}
	h.joined = append(append(h.joined[:0], h.ring[from:]...), h.ring[:from+length-len(h.ring)]...)
	return h.joined
}
