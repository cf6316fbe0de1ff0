package soapy

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// pushBuffers of zeros follow a burst on a device without timestamps. The HackRF's module sends
	// only whole buffers, ignores the end of a burst, and drops the four that are under way when it stops.
	pushBuffers = 5
	// drainMargin is how long after a burst should have ended a device is given to say so.
	drainMargin = 300 * time.Millisecond
	// statusChunks is how many chunks are written between two looks at the stream's status.
	statusChunks = 8
)

// Transmitter sends samples through a radio, an [sdr.Writer] for one goroutine.
// The radio starts once 4 Mi samples wait, or at [Transmitter.Flush], which must follow the last write.
type Transmitter struct {
	stream *stream
	ctx    context.Context
	err    error

	// filled carries a burst's chunks, and then nil.
	free, filled chan []byte
	current      []byte
	// sent gives the result of the burst under way, if there is one.
	sent chan error
}

// Transmit returns a writer to the antenna, for samples at [Radio.TransmitRate].
// When ctx ends the radio stops at once, and writes return ctx's error.
func (r *Radio) Transmit(ctx context.Context) (*Transmitter, error) {
	if r.tx == nil {
		return nil, errNoTransmitter
	}
	tx := &Transmitter{stream: r.tx, ctx: ctx, free: make(chan []byte, queueChunks), filled: make(chan []byte, queueChunks+1)}
	for range queueChunks {
		tx.free <- r.tx.newBuffer(chunkSamples)
	}
	return tx, nil
}

// Write queues samples, and waits while the queue is full. A writer that lets the
// queue run dry causes an underrun, and the rest follows late.
func (tx *Transmitter) Write(samples []complex64) error {
	size := tx.stream.sampleBytes()
	for tx.err = cmp.Or(tx.err, tx.ctx.Err()); tx.err == nil && len(samples) > 0; {
		if tx.current == nil {
			tx.current, tx.err = tx.freeChunk()
			continue
		}
		held := len(tx.current)
		part := samples[:min(len(samples), chunkSamples-held/size)]
		tx.current, samples = tx.current[:held+len(part)*size], samples[len(part):]
		if tx.stream.encode(tx.current[held:], part); len(tx.current) == chunkSamples*size {
			tx.enqueue()
		}
	}
	return tx.err
}

// Flush ends a burst: it returns when all that was written has left the antenna,
// with the stream stopped. A later Write begins another burst.
func (tx *Transmitter) Flush() error {
	if tx.err != nil {
		return tx.err
	}
	if tx.current != nil {
		tx.enqueue()
	}
	if tx.sent == nil && len(tx.filled) == 0 {
		return nil
	}
	tx.filled <- nil
	if tx.err = tx.start(); tx.err == nil {
		tx.err, tx.sent = <-tx.sent, nil
	}
	return tx.err
}

func (tx *Transmitter) enqueue() {
	tx.filled <- tx.current
	tx.current = nil
}

func (tx *Transmitter) freeChunk() ([]byte, error) {
	if len(tx.free) == 0 {
		if err := tx.start(); err != nil {
			return nil, err
		}
	}
	select {
	case buffer := <-tx.free:
		return buffer[:0], nil
	case err := <-tx.sent: // Only a failure ends a burst before its Flush.
		return nil, err
	}
}

// start sends the queue on a goroutine of its own, unless that is under way.
func (tx *Transmitter) start() error {
	if tx.sent != nil {
		return nil
	}
	s := tx.stream
	ctx, release, err := s.radio.claim(tx.ctx, s)
	if err != nil {
		return err
	}
	sent := make(chan error, 1)
	tx.sent = sent
	go func() {
		err := s.activate()
		if err == nil {
			err = cmp.Or(tx.send(ctx), s.deactivate())
		}
		release()
		sent <- err
	}()
	return nil
}

func (tx *Transmitter) send(ctx context.Context) error {
	b := untimedBurst{stream: tx.stream}
	for chunks := 1; ; chunks++ {
		var native []byte
		select {
		case native = <-tx.filled:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		if native == nil {
			return b.finish(ctx)
		}
		if err := b.add(ctx, native, 0); err != nil {
			return err
		}
		if tx.free <- native; chunks%statusChunks == 0 {
			b.checkStatus()
		}
	}
}

// untimedBurst is a burst that starts as soon as the device has its first samples.
type untimedBurst struct {
	*stream
	written int
	// primed is set once the device has had a whole buffer. Underflows before that broke nothing.
	primed bool
	// endsAt is the host's time at which the last sample so far should leave.
	endsAt time.Duration
}

func (b *untimedBurst) add(ctx context.Context, native []byte, flags streamFlags) error {
	samples := len(native) / b.sampleBytes()
	b.written, b.endsAt = b.written+samples, max(b.endsAt, driver.HostTime())+b.rate.Duration(sdr.SampleCount(samples))
	err := b.write(ctx, native, flags, 0)
	if !b.primed && b.written >= b.mtu {
		b.primed = true
		b.appendReports(nil)
	}
	return err
}

func (b *untimedBurst) checkStatus() {
	if b.primed {
		b.countUnderruns(b.appendReports(nil))
	}
}

// finish ends the burst, and waits until the device says that it has ended or has run dry. Stopping
// the stream sooner would drop what it holds. One that says neither is given the time that it needs.
func (b *untimedBurst) finish(ctx context.Context) error {
	zeros := tailSamples
	if !b.radio.info.Timestamps {
		zeros = (b.mtu-b.written%b.mtu)%b.mtu + pushBuffers*b.mtu
	}
	if err := b.add(ctx, b.newBuffer(max(zeros-1, 1)), 0); err != nil {
		return err
	}
	b.checkStatus()
	if err := b.add(ctx, b.newBuffer(1), endBurst); err != nil {
		return err
	}
	const most = 2 * time.Second // No device holds more, whatever the two clocks have drifted.
	deadline := min(b.endsAt, driver.HostTime()+most) + drainMargin
	for ; driver.HostTime() < deadline && ctx.Err() == nil; time.Sleep(time.Millisecond) {
		if slices.ContainsFunc(b.appendReports(nil), func(r report) bool { return r.endsBurst() || r.status == underflow }) {
			break
		}
	}
	return context.Cause(ctx)
}
