package receive

// This file finds the onset of a stream's strongest signal. It measures the power of short
// windows, and keeps the first position at which each octave of power was seen.

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// A probe is a window whose power is measured. One every 2048 samples costs little, and
	// at 20 Msps that is less than the shortest ACK.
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

// onsetFinder finds where a stream's strongest signal starts, which is the stretch to examine
// if no frame decodes. It stops measuring at the first good frame.
type onsetFinder struct {
	done atomic.Bool

	mutex sync.Mutex
	end   sdr.SampleCount
	// firstAt is where each octave of power was first seen, whatever the order of reading.
	firstAt [octaves]sdr.SampleCount
	silence bool
	// head is the first few samples, kept even when frames decode.
	head []complex64

	// A pipe or a radio cannot be read again, so these are copies of its start, of the
	// excerpt round the onset, and of its latest samples.
	opening, excerpt, recent []complex64
	excerptOnset             sdr.SampleCount
}

func newOnsetFinder() *onsetFinder {
	f := &onsetFinder{excerptOnset: notSeen}
	for i := range f.firstAt {
		f.firstAt[i] = notSeen
	}
	return f
}

func (f *onsetFinder) stop()         { f.done.Store(true) }
func (f *onsetFinder) stopped() bool { return f.done.Load() }

// extent returns the position after the last sample seen.
func (f *onsetFinder) extent() sdr.SampleCount {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return f.end
}

// first returns the stream's first few samples.
func (f *onsetFinder) first() []complex64 {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return f.head
}

// probe measures samples from a position on. It is safe for concurrent use.
func (f *onsetFinder) probe(samples []complex64, position sdr.SampleCount) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.end = max(f.end, position+sdr.SampleCount(len(samples)))
	if position == sdr.SampleCount(len(f.head)) {
		f.head = append(f.head, samples[:min(len(samples), headSamples-len(f.head))]...)
	}
	if f.stopped() {
		return
	}
	for i := int(-position & (probeStride - 1)); i+probeSamples <= len(samples); i += probeStride {
		power := varyingPower(samples[i : i+probeSamples])
		if power == 0 {
			f.silence = true
			continue
		}
		octave := max(0, min(math.Ilogb(power)-lowestOctave, octaves-1))
		f.firstAt[octave] = min(f.firstAt[octave], position+sdr.SampleCount(i))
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
func (f *onsetFinder) onset() (position sdr.SampleCount, bursty bool) {
	top := octaves - 1
	for top > 1 && f.firstAt[top] == notSeen {
		top--
	}
	if position = min(f.firstAt[top], f.firstAt[top-1]); position == notSeen {
		return 0, false
	}
	bursty = f.silence
	for _, first := range f.firstAt[:max(top-2, 0)] {
		bursty = bursty || first != notSeen
	}
	return position, bursty
}

// keep copies what the diagnosis will need of a stream's next samples, after they were probed.
func (f *onsetFinder) keep(samples []complex64, position sdr.SampleCount) {
	if f.stopped() {
		return
	}
	f.opening = appendUpTo(f.opening, samples)
	onset, _ := f.onset()
	if start := onset - leadSamples - position; onset != f.excerptOnset && onset >= position {
		f.excerptOnset = onset
		f.excerpt = append(f.excerpt[:0], f.recent[max(0, len(f.recent)+int(min(start, 0))):]...)
		f.excerpt = appendUpTo(f.excerpt, samples[max(start, 0):])
	} else {
		f.excerpt = appendUpTo(f.excerpt, samples)
	}
	older := f.recent[max(0, min(len(f.recent), len(f.recent)+len(samples)-leadSamples)):]
	f.recent = append(append(f.recent[:0], older...), samples[max(0, len(samples)-leadSamples):]...)
}

func appendUpTo(excerpt, samples []complex64) []complex64 {
	return append(excerpt, samples[:min(len(samples), excerptSamples-len(excerpt))]...)
}

// observation returns the samples to examine. The recording is nil for a stream.
func (f *onsetFinder) observation(recording sdr.ReaderAt) observation {
	onset, bursty := f.onset()
	found := observation{opening: f.opening, excerpt: f.excerpt, bursty: bursty}
	if recording != nil {
		// A steady signal shows all that it has in a short stretch.
		length := sdr.SampleCount(onsetSamples)
		if bursty {
			length = excerptSamples
		}
		read := func(start sdr.SampleCount) []complex64 {
			samples := make([]complex64, min(length, f.end-start))
			n, _ := recording.ReadAt(samples, start) // A shorter excerpt still serves.
			return samples[:n]
		}
		found.opening, found.excerpt = read(0), read(max(0, onset-leadSamples))
	}
	return found
}
