package hackrf

import (
	"slices"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// queueChunks is how far a program may fall behind its radio, or run ahead: 0.42 s at 20 Msps.
const queueChunks = 64

// unknownLoss is the bound on a loss that the firmware did not measure.
const unknownLoss = time.Hour

// chunk is one USB transfer's samples on their way between the library's thread and the program.
type chunk struct {
	samples []sdr.IQ8
	start   sdr.SampleCount
	arrival time.Duration // on the host's clock
	// mostLost bounds how much of the stream is missing before or within the chunk.
	mostLost time.Duration
}

func (c *chunk) end() sdr.SampleCount { return c.start + sdr.SampleCount(len(c.samples)) }

// chunkQueue carries one stream's chunks one way, and the empty ones back.
type chunkQueue struct{ free, filled chan *chunk }

// residentMemory returns a buffer whose pages have been touched, as the first touch can
// take longer than a radio will wait.
func residentMemory(transfers int) []sdr.IQ8 {
	memory := make([]sdr.IQ8, transfers*transferSamples)
	clear(memory)
	return memory
}

// newChunkQueue cuts memory into free chunks.
func newChunkQueue(memory []sdr.IQ8) chunkQueue {
	queue := chunkQueue{make(chan *chunk, queueChunks), make(chan *chunk, queueChunks)}
	for part := range slices.Chunk(memory, transferSamples) {
		queue.free <- &chunk{samples: part[:0]}
	}
	return queue
}
