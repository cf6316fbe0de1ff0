package dsss

import (
	"context"
	"errors"
	"io"

	"github.com/zcradio/zcradio/sdr"
)

// decodeBlock is the number of samples read at a time: few enough to stay in the CPU's cache.
const decodeBlock = 1 << 15

// Decode runs a receiver over a whole stream and calls emit for each frame, in order.
// A zero config.SampleRate means the source's. If reading fails or ctx ends, the frames up
// to that point come out before the error is returned.
func Decode(ctx context.Context, source sdr.Reader, config ReceiverConfig, emit func(Frame) error) (Stats, error) {
	if config.SampleRate == 0 {
		config.SampleRate = source.SampleRate()
	}
	receiver, err := NewReceiver(config)
	if err != nil {
		return Stats{}, err
	}
	block := make([]complex64, decodeBlock)
	for err == nil {
		var n int
		n, err = source.Read(block)
		if emitErr := emitAll(receiver.Receive(block[:n]), emit); emitErr != nil {
			return receiver.Stats(), emitErr
		}
		if err == nil {
			err = ctx.Err()
		}
	}
	if emitErr := emitAll(receiver.Flush(), emit); emitErr != nil || errors.Is(err, io.EOF) {
		err = emitErr
	}
	return receiver.Stats(), err
}

func emitAll(frames []Frame, emit func(Frame) error) error {
	for _, frame := range frames {
		if err := emit(frame); err != nil {
			return err
		}
	}
	return nil
}
