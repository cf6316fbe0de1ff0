// This file runs a receiver over a whole stream.

package dsss

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"

	"github.com/zcradio/zcradio/sdr"
)

// decodeBlock is the number of samples read at a time: few enough to stay in the CPU's cache.
const decodeBlock = 1 << 15

// Decode runs a receiver over a whole stream and calls emit for each frame, in order and on
// the caller's goroutine. A zero config.SampleRate means the source's. If reading fails or
// ctx ends, the frames up to that point come out before the error is returned.
//
// A source that is also an [sdr.ReaderAt] must be at its start. It is decoded on up to 12 cores,
// with exactly the same result, unless config.OnSymbols is set. config.Filter may then be called
// from several goroutines at once, and more than once for a frame. To cancel interference, such a
// source is read again where frames overlap.
func Decode(ctx context.Context, source sdr.Reader, config ReceiverConfig, emit func(Frame) error) (Stats, error) {
	if source == nil || emit == nil {
		return Stats{}, errors.New("decoding needs a source of samples and a function that takes the frames")
	}
	if config.SampleRate == 0 {
		config.SampleRate = source.SampleRate()
	}
	d, err := newDecoder(config)
	if err != nil {
		return Stats{}, err
	}
	recording, _ := source.(sdr.ReaderAt)
	d.receiver.store.recording, d.receiver.store.eightBits = recording, hasIQ8(source)
	if recording != nil && config.OnSymbols == nil && runtime.GOMAXPROCS(0) > 1 {
		err = decodeInParallel(ctx, d, recording, min(runtime.GOMAXPROCS(0), maxWorkers), segmentWindows, emit)
	} else {
		err = d.run(ctx, func(block input) (int, error) { return block.readFrom(source) }, func(r report) error { return emit(r.Frame) })
	}
	if errors.Is(err, endOfStream{}) {
		err = nil
	}
	return d.receiver.Stats(), err
}

// endOfStream is the source's io.EOF, kept apart from one that emit might return.
type endOfStream struct{}

func (endOfStream) Error() string { return "end of stream" }

// decoder feeds a receiver from a source.
type decoder struct {
	receiver *Receiver
	paused   bool
}

func newDecoder(config ReceiverConfig) (*decoder, error) {
	receiver, err := NewReceiver(config)
	return &decoder{receiver: receiver}, err
}

// run returns nil only if it was paused.
func (d *decoder) run(ctx context.Context, read func(input) (int, error), emit func(report) error) error {
	for {
		// Samples that are read into the receiver's store need no copying to be kept.
		block := d.receiver.store.spare()
		n, stop := read(block)
		if n < 0 || n > block.len() {
			n, stop = 0, fmt.Errorf("the source claims to have read %d samples into a block of %d", n, block.len())
		}
		if err := d.emitAll(d.receiver.receive(block.slice(0, n)), emit); err != nil || d.paused {
			return err
		}
		if errors.Is(stop, io.EOF) {
			stop = endOfStream{}
		} else if stop == nil {
			stop = ctx.Err()
		}
		if stop != nil {
			d.receiver.onIdle = nil
			if err := d.emitAll(d.receiver.Flush(), emit); err != nil {
				return err
			}
			return stop
		}
	}
}

// emitAll adds the clues to frames that have yet to pass a canceller.
func (d *decoder) emitAll(frames []Frame, emit func(report) error) error {
	for i := range frames {
		r := report{Frame: frames[i]}
		if d.receiver.canceller == nil {
			r.clues = d.receiver.clues[i]
		}
		if err := emit(r); err != nil {
			return err
		}
	}
	return nil
}

func emitAll[T Frame | report](frames []T, emit func(T) error) error {
	for _, frame := range frames {
		if err := emit(frame); err != nil {
			return err
		}
	}
	return nil
}
