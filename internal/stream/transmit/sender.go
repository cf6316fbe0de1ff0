package transmit

import (
	"context"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

// Margin is the silence before the first frame and after the last, in which a receiver
// finds its noise floor and lets its filters run out.
const Margin = 50 * time.Microsecond

// sender writes frames as one stream of samples, with silence between them.
type sender struct {
	transmitter *dsss.Transmitter
	rate        sdr.SampleRate
	margin, gap sdr.SampleCount
	position    sdr.SampleCount
	lastChip    sdr.SampleCount // the position after the latest frame's last chip
	origin      sdr.SampleCount // the first chip of the frame that Frame.Start counts from
	waveform    []complex64
	zeros       [1 << 14]complex64
}

// newSender returns a sender that leaves gap between one frame's last chip and the next
// one's first, or as much as their ramps take.
func newSender(rate sdr.SampleRate, gap time.Duration) (*sender, error) {
	transmitter, err := dsss.NewTransmitter(rate)
	if err != nil {
		return nil, err
	}
	return &sender{transmitter: transmitter, rate: rate, margin: rate.Samples(Margin), gap: rate.Samples(gap)}, nil
}

// send writes the silence that is due and then the frame, and returns where that lies in
// the stream. The end of ctx cuts a silence short, but never a frame.
func (s *sender) send(ctx context.Context, w sdr.Writer, frame Frame) (dsss.Frame, error) {
	var err error
	if s.waveform, err = s.transmitter.Modulate(s.waveform[:0], frame.Mode, frame.PSDU); err != nil {
		return dsss.Frame{}, err
	}
	ramp, due := s.transmitter.Ramp(), s.lastChip+s.gap
	if frame.Start > 0 {
		due = s.origin + s.rate.Samples(frame.Start)
	}
	if s.position == 0 {
		if err := ctx.Err(); err != nil {
			return dsss.Frame{}, err
		}
		ctx, due = context.WithoutCancel(ctx), s.margin // No stream is only its opening silence.
	}
	if err := s.waitUntil(ctx, w, due-ramp); err != nil {
		return dsss.Frame{}, err
	}
	firstChip := s.position + ramp
	if frame.Start == 0 {
		s.origin = firstChip
	}
	s.position += sdr.SampleCount(len(s.waveform))
	s.lastChip = s.position - ramp
	sent := dsss.Frame{Start: firstChip, End: s.lastChip, Mode: frame.Mode, PSDU: frame.PSDU, FCSOK: dsss.ValidFCS(frame.PSDU)}
	return sent, w.Write(s.waveform)
}

// release writes as much of the next gap as lets a receiver finish the latest frame.
func (s *sender) release(ctx context.Context, w sdr.Writer) error {
	return s.waitUntil(ctx, w, s.lastChip+min(s.margin, s.gap-s.transmitter.Ramp()))
}

// finish writes the closing silence, unless no frame was sent.
func (s *sender) finish(w sdr.Writer) error {
	if s.position == 0 {
		return nil
	}
	return s.waitUntil(context.Background(), w, s.lastChip+s.margin)
}

// waitUntil writes silence up to a position.
func (s *sender) waitUntil(ctx context.Context, w sdr.Writer, end sdr.SampleCount) error {
	for s.position < end && ctx.Err() == nil {
		n := min(end-s.position, sdr.SampleCount(len(s.zeros)))
		if err := w.Write(s.zeros[:n]); err != nil {
			return err
		}
		s.position += n
	}
	return ctx.Err()
}
