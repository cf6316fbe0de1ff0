package receive

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// A probe every 2048 samples cannot miss a frame at 20 Msps, and costs next to nothing.
	probeStride  = 2048
	probeSamples = 256

	// An excerpt starts this far before the probe that found a signal, to hold its preamble.
	leadSamples    = 2 * probeStride
	excerptSamples = 1 << 18
	onsetSamples   = 1 << 16
	headSamples    = 1 << 14

	// Probes are sorted into octaves of power. Digital silence has none.
	lowestOctave = -80
	octaves      = 170
	notSeen      = sdr.SampleCount(math.MaxInt64)
)

// witness watches a stream, until a frame decodes, for where its strongest signal first
// comes up. That is where to look if none does.
type witness struct {
	done atomic.Bool

	mutex sync.Mutex
	end   sdr.SampleCount
	// firstAt is where each octave of power was first seen, whatever the order of reading.
	firstAt [octaves]sdr.SampleCount
	silence bool
	// head is the first few samples, kept even when frames decode.
	head []complex64

	// A stream cannot be read again, so it leaves copies: of its start, of the excerpt
	// round the onset, and of its latest samples.
	opening, excerpt, recent []complex64
	excerptOnset             sdr.SampleCount
}

func newWitness() *witness {
	w := &witness{excerptOnset: notSeen}
	for i := range w.firstAt {
		w.firstAt[i] = notSeen
	}
	return w
}

func (w *witness) dismiss()        { w.done.Store(true) }
func (w *witness) dismissed() bool { return w.done.Load() }

// extent returns the position after the last sample seen.
func (w *witness) extent() sdr.SampleCount {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return w.end
}

// first returns the stream's first few samples.
func (w *witness) first() []complex64 {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return w.head
}

// probe measures samples from a position on. It is safe for concurrent use.
func (w *witness) probe(samples []complex64, position sdr.SampleCount) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.end = max(w.end, position+sdr.SampleCount(len(samples)))
	if position == sdr.SampleCount(len(w.head)) {
		w.head = append(w.head, samples[:min(len(samples), headSamples-len(w.head))]...)
	}
	if w.dismissed() {
		return
	}
	for i := int(-position & (probeStride - 1)); i+probeSamples <= len(samples); i += probeStride {
		power := varyingPower(samples[i : i+probeSamples])
		if power == 0 {
			w.silence = true
			continue
		}
		octave := max(0, min(math.Ilogb(power)-lowestOctave, octaves-1))
		w.firstAt[octave] = min(w.firstAt[octave], position+sdr.SampleCount(i))
	}
}

// varyingPower returns the mean power without DC.
func varyingPower(samples []complex64) float64 {
	sum, energy := kernel.Moments(samples)
	n := float64(len(samples))
	power := float64(energy)/n - float64(kernel.Power(sum))/(n*n)
	if !(power > 1e-5*float64(energy)/n) { // What is left of pure DC is rounding.
		return 0
	}
	return power
}

// onset returns where the power first came within an octave of its highest, and whether it
// was ever far below that.
func (w *witness) onset() (position sdr.SampleCount, bursty bool) {
	top := octaves - 1
	for top > 1 && w.firstAt[top] == notSeen {
		top--
	}
	if position = min(w.firstAt[top], w.firstAt[top-1]); position == notSeen {
		return 0, false
	}
	bursty = w.silence
	for _, first := range w.firstAt[:max(top-2, 0)] {
		bursty = bursty || first != notSeen
	}
	return position, bursty
}

// keep copies what evidence will need of a stream's next samples, after they were probed.
func (w *witness) keep(samples []complex64, position sdr.SampleCount) {
	if w.dismissed() {
		return
	}
	w.opening = appendUpTo(w.opening, samples)
	onset, _ := w.onset()
	if start := onset - leadSamples - position; onset != w.excerptOnset && onset >= position {
		w.excerptOnset = onset
		w.excerpt = append(w.excerpt[:0], w.recent[max(0, len(w.recent)+int(min(start, 0))):]...)
		w.excerpt = appendUpTo(w.excerpt, samples[max(start, 0):])
	} else {
		w.excerpt = appendUpTo(w.excerpt, samples)
	}
	older := w.recent[max(0, min(len(w.recent), len(w.recent)+len(samples)-leadSamples)):]
	w.recent = append(append(w.recent[:0], older...), samples[max(0, len(samples)-leadSamples):]...)
}

func appendUpTo(excerpt, samples []complex64) []complex64 {
	return append(excerpt, samples[:min(len(samples), excerptSamples-len(excerpt))]...)
}

// evidence returns the samples to examine. The recording is nil for a stream.
func (w *witness) evidence(recording sdr.ReaderAt) evidence {
	onset, bursty := w.onset()
	found := evidence{opening: w.opening, excerpt: w.excerpt, bursty: bursty}
	if recording != nil {
		// A steady signal shows all that it has in a short stretch.
		length := sdr.SampleCount(onsetSamples)
		if bursty {
			length = excerptSamples
		}
		read := func(start sdr.SampleCount) []complex64 {
			samples := make([]complex64, min(length, w.end-start))
			n, _ := recording.ReadAt(samples, start) // What can be read will do.
			return samples[:n]
		}
		found.opening, found.excerpt = read(0), read(max(0, onset-leadSamples))
	}
	return found
}
