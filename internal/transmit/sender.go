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
	gap         sdr.SampleCount
	position    sdr.SampleCount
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
	return &sender{transmitter: transmitter, rate: rate, gap: rate.Samples(gap)}, nil
}

// send writes the silence that is due and then the frame, and returns where that lies in
// the stream. The end of ctx cuts a silence short, but never a frame.
func (s *sender) send(ctx context.Context, w sdr.Writer, frame Frame) (dsss.Frame, error) {
	var err error
	if s.waveform, err = s.transmitter.Modulate(s.waveform[:0], frame.Mode, frame.PSDU); err != nil {
		return dsss.Frame{}, err
	}
	ramp := s.transmitter.Ramp()
	silence := s.gap - 2*ramp
	if s.position == 0 {
		silence = s.rate.Samples(Margin) - ramp
	}
	if err := s.writeSilence(ctx, w, silence); err != nil {
		return dsss.Frame{}, err
	}
	start := s.position + ramp
	s.position += sdr.SampleCount(len(s.waveform))
	sent := dsss.Frame{Start: start, End: s.position - ramp, Mode: frame.Mode, PSDU: frame.PSDU, FCSOK: dsss.ValidFCS(frame.PSDU)}
	return sent, w.Write(s.waveform)
}

// finish writes the closing silence.
func (s *sender) finish(w sdr.Writer) error {
	return s.writeSilence(context.Background(), w, s.rate.Samples(Margin)-s.transmitter.Ramp())
}

func (s *sender) writeSilence(ctx context.Context, w sdr.Writer, count sdr.SampleCount) error {
	for count > 0 && ctx.Err() == nil {
		n := min(count, sdr.SampleCount(len(s.zeros)))
		if err := w.Write(s.zeros[:n]); err != nil {
			return err
		}
		s.position, count = s.position+n, count-n
	}
	return ctx.Err()
}
