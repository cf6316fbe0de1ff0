package dsss

import (
	"context"
	"encoding/binary"
	"errors"

	"github.com/zcradio/zcradio/sdr"
)

// Forgery is what a test makes differ from a standard frame.
type Forgery struct {
	// Fields edits SIGNAL, SERVICE and LENGTH. The CRC is made to fit, unless BadCRC is set.
	Fields func(fields []byte)
	BadCRC bool
	// Seed replaces the scrambler's, if it is not zero.
	Seed uint8
}

// ForgeChips is AppendChips for frames that the transmitter would not send.
func ForgeChips(mode Mode, psdu []byte, forgery Forgery) []complex64 {
	header, format := encodeHeader(mode.Rate, len(psdu)), plcpFormats[mode.Preamble]
	if forgery.Fields != nil {
		forgery.Fields(header[:4])
		binary.LittleEndian.PutUint16(header[4:], headerCRC(header[:4]))
	}
	if forgery.BadCRC {
		header[4] ^= 0x10
	}
	if forgery.Seed != 0 {
		format.seed = scrambler(forgery.Seed)
	}
	return appendFrame(nil, format, header, mode.Rate, psdu)
}

// DecodeInSegments is Decode's parallel path, with segments of so many search windows.
func DecodeInSegments(recording sdr.ReaderAt, config ReceiverConfig, workers int, windows int64, emit func(Frame) error) (Stats, error) {
	d, err := newDecoder(config)
	if err == nil {
		err = decodeInParallel(context.Background(), d, recording, workers, windows, emit)
	}
	if errors.Is(err, endOfStream{}) {
		err = nil
	}
	return d.receiver.Stats(), err
}

// An epoch has EpochWindows, which lie SearchPeriodSymbols apart.
const EpochWindows, SearchPeriodSymbols = epochWindows, searchPeriodSymbols

// StartAtWindow puts the receiver where it would be after so many idle search windows, and
// returns the position of its next sample.
func (r *Receiver) StartAtWindow(window int64) sdr.SampleCount { return r.startAt(0, window) }

// CancellerRan reports whether the receiver has ever subtracted and decoded again.
func (r *Receiver) CancellerRan() bool { return r.canceller.second != nil }

// SamplesKept returns how many samples the canceller's buffers have room for.
func (r *Receiver) SamplesKept() int {
	return (len(r.store.blocks)+len(r.store.free))*decodeBlock + cap(r.canceller.residual)
}

// SamplesDecodedAgain returns the canceller's fruitless work so far, with what its bucket has leaked.
func (r *Receiver) SamplesDecodedAgain() sdr.SampleCount {
	return r.canceller.budget.spent + r.canceller.budget.leakedUntil/fruitlessShare
}
