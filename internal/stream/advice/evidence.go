// This file holds what is known of an input when it is judged, and reads its stretches.

package advice

import (
	"iter"
	"slices"
)

// evidence is all that is known of an input at one time.
type evidence struct {
	Input
	tally
	store     store
	size      int64
	alignment alignment
	// noiseless marks an input with digital silence.
	noiseless bool
	// steady marks an input in which no burst was seen.
	steady bool
	// layouts are the plausible ones, the best first.
	layouts []layout
	// stretches are to be examined. Onsets are short parts of them, each from before a burst.
	stretches, onsets []span
}

// samplesOf decodes spans in a layout.
func (e *evidence) samplesOf(spans []span, l layout) (excerpts []excerpt) {
	for _, s := range spans {
		s.start = l.sampleFrom(s.start)
		stored := readSpan(e.store, s)
		if samples := l.decode(make([]complex64, len(stored)/int(l.sampleBytes())), stored); len(samples) > 0 {
			excerpts = append(excerpts, excerpt{span{s.start, s.start + int64(len(samples))*l.strideBytes()}, samples})
		}
	}
	return excerpts
}

// partsOf decodes the stretches in a layout, a part at a time. The samples last until the next part.
func (e *evidence) partsOf(l layout) iter.Seq[excerpt] {
	const partBytes = 4 * pageBytes
	return func(yield func(excerpt) bool) {
		stored := make([]byte, partBytes/l.strideBytes()*l.strideBytes())
		samples := make([]complex64, partBytes/l.sampleBytes())
		for _, s := range e.stretches {
			for at := l.sampleFrom(s.start); at < s.end; at += int64(len(stored)) {
				n, _ := e.store.ReadAt(stored[:min(int64(len(stored)), s.end-at)], at) // Fewer bytes still serve.
				if !yield(excerpt{span{at, at + int64(n)}, l.decode(samples, stored[:n])}) {
					return
				}
			}
		}
	}
}

// addOnsets looks within the stretches for the starts of a few bursts. The first probe at a
// level can lie anywhere in a frame, as when the input begins with one under way.
func (e *evidence) addOnsets() {
	const enough, windowSamples, laterWindows, rise = 3, 64, 8, 3
	l := e.layouts[0]
	stride, found, next := l.strideBytes(), 0, int64(0)
	var powers []float64
	for part := range e.partsOf(l) {
		powers = powers[:0]
		for window := range slices.Chunk(part.samples, windowSamples) {
			_, power := meanAndPower(window)
			powers = append(powers, power)
		}
		for i := 0; i+laterWindows+2 < len(powers); i++ {
			at := part.start + int64(i*windowSamples)*stride
			if at < next || slices.Min(powers[i+2:][:laterWindows]) <= rise*powers[i] {
				continue
			}
			onset := e.store.held(span{at, at + onsetSamples*stride})
			if !slices.ContainsFunc(e.onsets, func(s span) bool { return s.start <= at && at+onset.size()*2/3 <= s.end }) {
				e.onsets = merged(append(e.onsets, onset))
			}
			if found, next, e.steady = found+1, at+leadSamples*stride, false; found == enough {
				return
			}
		}
	}
}
