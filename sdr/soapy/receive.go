package soapy

import (
	"context"
	"sync"

	"github.com/zcradio/zcradio/sdr"
)

// The queue between a stream and its user holds 0.2 s at 20 Msps. A device's own may hold 2 ms.
const chunkSamples, queueChunks = 1 << 15, 128

// Receiver is a radio's stream of received samples, an [sdr.Reader] for one goroutine.
type Receiver struct {
	stream *stream
	ctx    context.Context
	close  func() error

	free   chan []byte
	filled chan chunk
	// err is why the stream ended. It is set before filled is closed.
	err error

	current  chunk
	buffer   []byte // current's memory
	position sdr.SampleCount
}

// Receive starts to listen. When ctx ends the radio stops, and reads return ctx's error.
func (r *Radio) Receive(ctx context.Context) (*Receiver, error) {
	if r.rx == nil {
		return nil, errNoReceiver
	}
	ctx, cancel := context.WithCancelCause(ctx)
	rx := &Receiver{stream: r.rx, ctx: ctx, free: make(chan []byte, queueChunks), filled: make(chan chunk, queueChunks)}
	for range queueChunks {
		rx.free <- r.rx.newBuffer(chunkSamples)
	}
	using, release, err := r.claim(ctx, r.rx)
	if err == nil {
		if err = r.rx.activate(); err != nil {
			release()
		}
	}
	if err != nil {
		cancel(err)
		return nil, err
	}
	stopped := make(chan error, 1)
	rx.close = sync.OnceValue(func() error {
		cancel(errClosed)
		return await(stopped)
	})
	go func() {
		rx.err = rx.fillQueue(using)
		err := r.rx.deactivate()
		release()
		close(rx.filled)
		stopped <- err
	}()
	return rx, nil
}

// fillQueue waits while the queue is full. The device then overflows, and tells of it.
func (rx *Receiver) fillQueue(ctx context.Context) error {
	line := timeline{stream: rx.stream}
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case buffer := <-rx.free:
			c, err := line.fill(ctx, buffer)
			if rx.filled <- c; err != nil {
				return err
			}
		}
	}
}

// SampleRate returns the radio's rate.
func (rx *Receiver) SampleRate() sdr.SampleRate { return rx.stream.rate }

// Read waits for samples and fills the start of dst with them. A gap of known length reads as zeros.
func (rx *Receiver) Read(dst []complex64) (int, error) {
	block, err := rx.ReadBlock(dst)
	return len(block.Samples), err
}

// ReadBlock is Read with the samples' position. On a device with timestamps a gap comes as deaf
// blocks, so that positions keep time. On any other, the block after it is marked AfterLoss.
func (rx *Receiver) ReadBlock(dst []complex64) (sdr.Block, error) {
	for rx.ctx.Err() == nil && rx.current.isSpent() {
		if rx.buffer != nil {
			rx.free <- rx.buffer
			rx.buffer = nil
		}
		select {
		case <-rx.ctx.Done():
		case c, ok := <-rx.filled:
			if !ok {
				return sdr.Block{Start: rx.position}, rx.err
			}
			rx.current, rx.buffer = c, c.native
		}
	}
	if rx.ctx.Err() != nil {
		return sdr.Block{Start: rx.position}, context.Cause(rx.ctx)
	}
	block := rx.current.take(dst, rx.position, rx.stream.converter)
	rx.position = block.End()
	return block, nil
}

// Close stops the stream and leaves the radio open.
func (rx *Receiver) Close() error { return rx.close() }
