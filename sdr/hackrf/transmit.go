package hackrf

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// Transmitter sends samples through a radio, an [sdr.Writer] for one goroutine.
// The radio starts once 16 MiB wait, or at [Transmitter.Flush], which must follow the last write.
type Transmitter struct {
	radio   *Radio
	ctx     context.Context
	queue   chunkQueue
	current *chunk
	active  *transmission
	err     error

	ending atomic.Bool

	// These belong to the library's thread.
	starved bool
	sending *chunk
	sent    int // samples of sending
}

// Transmit returns a writer to the antenna, for samples at [Radio.TransmitRate].
// When ctx ends the radio stops at once, and writes return ctx's error.
func (r *Radio) Transmit(ctx context.Context) (*Transmitter, error) {
	if err := r.config.ValidateTransmit(); err != nil {
		return nil, err
	}
	if r.stopStream.Load() != nil {
		return nil, errBusy
	}
	return &Transmitter{radio: r, ctx: ctx, queue: newChunkQueue(residentMemory(queueChunks))}, nil
}

// Write queues samples, and waits while the queue is full. A writer that lets the
// queue run dry causes an underrun: zeros go out, and the rest follows late.
func (tx *Transmitter) Write(samples []complex64) error {
	for tx.err == nil && len(samples) > 0 {
		if tx.current == nil {
			tx.current, tx.err = tx.freeChunk()
			continue
		}
		held := tx.current.samples
		part := samples[:min(len(samples), transferSamples-len(held))]
		sdr.ToIQ8(held[len(held):transferSamples], part)
		tx.current.samples, samples = held[:len(held)+len(part)], samples[len(part):]
		if len(tx.current.samples) == transferSamples {
			tx.enqueue()
		}
	}
	return tx.err
}

// Flush ends a burst: it returns when all that was written has left the antenna,
// with the radio idle. A later Write begins another burst.
func (tx *Transmitter) Flush() error {
	if tx.err != nil {
		return tx.err
	}
	if tx.current != nil {
		tx.enqueue()
	}
	if tx.active == nil && len(tx.queue.filled) == 0 {
		return nil
	}
	tx.ending.Store(true)
	if tx.err = tx.start(); tx.err == nil {
		tx.err = tx.active.finish(tx.ctx)
	}
	tx.active = nil
	tx.ending.Store(false)
	return tx.err
}

func (tx *Transmitter) enqueue() {
	tx.queue.filled <- tx.current
	tx.current = nil
}

func (tx *Transmitter) start() (err error) {
	if tx.active == nil {
		tx.active, err = tx.radio.startTransmission(tx.ctx, tx.dequeue)
	}
	return err
}

func (tx *Transmitter) freeChunk() (free *chunk, err error) {
	var ticks <-chan time.Time
	if len(tx.queue.free) == 0 {
		if err := tx.start(); err != nil {
			return nil, err
		}
		ticks = tx.active.watchdog.ticks
	}
	for err = tx.ctx.Err(); err == nil; {
		select {
		case free = <-tx.queue.free:
			free.samples = free.samples[:0]
			return free, nil
		case <-tx.ctx.Done():
			err = tx.ctx.Err()
		case <-ticks:
			err = tx.active.check()
		}
	}
	if tx.active != nil {
		_ = tx.active.abort() // The first failure is the cause.
	}
	return nil, err
}

// dequeue runs on the library's thread.
func (tx *Transmitter) dequeue(buffer []sdr.IQ8) (filled bool) {
	ending := tx.ending.Load() // Read first: all chunks are queued before it is set.
	for len(buffer) > 0 && (tx.sending != nil || len(tx.queue.filled) > 0) {
		if tx.sending == nil {
			tx.sending, tx.sent = <-tx.queue.filled, 0
		}
		copied := copy(buffer, tx.sending.samples[tx.sent:])
		buffer, tx.sent, tx.starved, filled = buffer[copied:], tx.sent+copied, false, true
		if tx.sent == len(tx.sending.samples) {
			tx.queue.free <- tx.sending
			tx.sending = nil
		}
	}
	if len(buffer) > 0 {
		if !ending && !tx.starved {
			tx.radio.count(func(s *Stats) { s.Underruns++ })
		}
		tx.starved = true
	}
	return filled || !ending
}
