// The memory for the samples of a station's bursts, which is 20 MB for a turn of 125 ms.

package station

import (
	"sync"
	"time"
)

// longestPreallocation bounds the waveform that a station makes room for before it has one.
const longestPreallocation = 250 * time.Millisecond

// sharedWaveforms holds the buffers of stations with Config.ShareMemory that are not sending.
var sharedWaveforms sync.Pool

// waveformBuffer holds the samples of the bursts that one call of Receive returns.
type waveformBuffer struct {
	samples []complex64
	// capacity is the room for a whole turn, or zero if a turn is one frame.
	capacity int
	shared   bool
}

func newWaveformBuffer(config Config) waveformBuffer {
	if config.Burst == 0 {
		return waveformBuffer{}
	}
	longest := min(config.Burst, longestPreallocation) + markersPerTurn*markerTime + time.Millisecond
	b := waveformBuffer{capacity: int(config.TransmitRate.Samples(longest)), shared: config.ShareMemory}
	if !b.shared {
		// Growing or first touching this much memory in a turn would miss a radio's deadline.
		b.acquire()
		clear(b.samples[:b.capacity])
	}
	return b
}

// acquire makes room for a turn, unless the buffer has it.
func (b *waveformBuffer) acquire() {
	if b.samples != nil {
		return
	}
	if b.shared {
		if spare, ok := sharedWaveforms.Get().(*[]complex64); ok {
			b.samples = *spare
			return
		}
	}
	b.samples = make([]complex64, 0, b.capacity)
}

// release empties the buffer, once the radio is done with the bursts in it.
func (b *waveformBuffer) release() {
	if b.samples = b.samples[:0]; b.shared && b.samples != nil {
		sharedWaveforms.Put(new(b.samples))
		b.samples = nil
	}
}
