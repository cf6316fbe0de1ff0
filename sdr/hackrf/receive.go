package hackrf

import (
	"context"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
)

// Receiver is a radio's stream of received samples, an [sdr.Reader] for one goroutine.
type Receiver struct {
	radio    *Radio
	ctx      context.Context
	queue    chunkQueue
	watchdog *watchdog
	stop     func() error
	unwatch  func() bool
	closed   bool

	current *chunk
	taken   int // samples of current

	counters streamState
	// The counters have been read for all samples before checkedUntil, and the last
	// change in them concerns samples before suspectUntil.
	checkedUntil, suspectUntil sdr.SampleCount
	mostLost                   time.Duration // by that change
}

// Receive starts to listen. When ctx ends the radio stops, and reads return ctx's error.
func (r *Radio) Receive(ctx context.Context) (*Receiver, error) {
	if r.sentShortTransfers {
		return nil, errShortTransfers
	}
	queue := newChunkQueue(r.received)
	callback := &receiveCallback{radio: r, queue: queue}
	stop, err := r.startStream(r.config.receiving(), func(d device) error { return d.startReceive(callback.take) })
	if err != nil {
		return nil, err
	}
	unwatch := context.AfterFunc(ctx, func() { _ = stop() }) // Close returns the same result.
	return &Receiver{radio: r, ctx: ctx, queue: queue, watchdog: newWatchdog(), stop: stop, unwatch: unwatch}, nil
}

// SampleRate returns the radio's rate.
func (rx *Receiver) SampleRate() sdr.SampleRate { return rx.radio.SampleRate() }

// Read waits for samples and fills the start of dst with them.
func (rx *Receiver) Read(dst []complex64) (int, error) {
	block, err := rx.ReadBlock(dst)
	return len(block.Samples), err
}

// ReadBlock is Read with the samples' position, and with AfterLoss set on every block
// that an overrun may have touched. Positions skip what the program was too slow to read;
// what the radio itself dropped cannot be counted.
func (rx *Receiver) ReadBlock(dst []complex64) (sdr.Block, error) {
	if rx.current == nil || rx.taken == len(rx.current.samples) {
		if err := rx.advance(); err != nil {
			return sdr.Block{}, err
		}
	}
	rest := rx.current.samples[rx.taken:]
	block := sdr.Block{
		Start:     rx.current.start + sdr.SampleCount(rx.taken),
		Samples:   sdr.FromIQ8(dst, rest[:min(len(rest), len(dst))]),
		AfterLoss: rx.current.mostLost > 0,
	}
	rx.taken += len(block.Samples)
	return block, nil
}

// Close stops the stream and leaves the radio idle and open.
func (rx *Receiver) Close() error {
	rx.unwatch()
	rx.watchdog.stop()
	rx.closed, rx.current = true, nil
	return rx.stop()
}

func (rx *Receiver) advance() error {
	if rx.closed {
		return errClosed
	}
	if rx.current != nil {
		rx.queue.free <- rx.current
		rx.current = nil
	}
	for rx.ctx.Err() == nil {
		select {
		case next := <-rx.queue.filled:
			rx.watchdog.feed()
			if err := rx.checkForLoss(next); err != nil {
				return err
			}
			rx.current, rx.taken = next, 0
			return nil
		case <-rx.watchdog.ticks:
			if err := rx.watchdog.check(&rx.radio.guard); err != nil {
				return err
			}
		case <-rx.ctx.Done():
		}
	}
	return rx.ctx.Err()
}

// checkForLoss reads the radio's counters unless they already cover c. A change in them
// happened somewhere between the last reading and where the converter stands now. They
// give only the number of shortfalls and the longest, whose product bounds what was lost.
func (rx *Receiver) checkForLoss(c *chunk) error {
	if rx.radio.info.CountsShortfalls && c.end() > rx.checkedUntil {
		now, err := rx.radio.readState()
		if err != nil {
			return err
		}
		bytesAhead := max(0, int32(now.bytesMoved-uint32(2*c.end())))
		rx.checkedUntil = c.end() + sdr.SampleCount(bytesAhead/2)
		if more := int32(now.shortfalls - rx.counters.shortfalls); more > 0 || now.longestShortfall > rx.counters.longestShortfall {
			// With no more of them, one that was under way at the last reading has grown.
			longest := rx.SampleRate().Duration(now.longestShortfall)
			rx.suspectUntil, rx.mostLost = rx.checkedUntil+1, max(1, time.Duration(max(1, more))*longest)
			rx.radio.count(func(s *Stats) {
				s.Overruns += int(more)
				s.LongestShortfall = max(s.LongestShortfall, longest)
			})
		}
		rx.counters = now
	}
	if c.start < rx.suspectUntil {
		c.mostLost = max(c.mostLost, rx.mostLost)
	}
	return nil
}

// receiveCallback is the part of a receiver that runs on the library's thread.
type receiveCallback struct {
	radio    *Radio
	queue    chunkQueue
	position sdr.SampleCount

	lastArrival   time.Duration
	dropping      bool
	suspectChunks int
}

func (in *receiveCallback) take(samples []sdr.IQ8) {
	start, arrival := in.position, driver.HostTime()
	in.position += sdr.SampleCount(len(samples))
	if in.radio.inferShortfall(in.radio.SampleRate(), transferSamples, in.lastArrival, arrival) {
		// The transfers that waited all this time are whole; the loss follows them.
		in.suspectChunks = transferCount + 1
		in.radio.count(func(s *Stats) { s.Overruns++ })
	}
	in.lastArrival = arrival

	select {
	case c := <-in.queue.free:
		*c = chunk{samples: append(c.samples[:0], samples...), start: start, arrival: arrival}
		if in.dropping || in.suspectChunks > 0 {
			c.mostLost = unknownLoss
		}
		in.queue.filled <- c
		in.dropping, in.suspectChunks = false, max(0, in.suspectChunks-1)
	default:
		if !in.dropping {
			in.radio.count(func(s *Stats) { s.Overruns++ })
		}
		in.dropping = true
	}
}

// inferShortfall stands in for missing counters: a pause between two callbacks that
// outlasts all of the library's transfers means that the radio ran out of buffers.
func (r *Radio) inferShortfall(rate sdr.SampleRate, transfer int, previous, now time.Duration) bool {
	return !r.info.CountsShortfalls && previous != 0 &&
		now-previous > rate.Duration(sdr.SampleCount(transferCount*transfer)+deviceSamples)
}
