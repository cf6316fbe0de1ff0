package transmit

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/zcradio/zcradio/internal/capture"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// Destination is a recording or a radio. Close completes it.
type Destination interface {
	sdr.Writer
	io.Closer
}

// Job is one run of the transmitter.
type Job struct {
	// Frames is gone through Repeat times, or until the context ends if that is zero.
	Frames Frames
	Repeat int64
	Rate   sdr.SampleRate
	Gap    time.Duration
	// Open is called when the first frame is ready, so that bad input costs no file.
	Open func() (Destination, error)
	Warn func(message string)
}

// Run sends the frames. Whatever ends it, the destination is completed with all frames so far.
func Run(ctx context.Context, job Job) (err error) {
	s, err := newSender(job.Rate, job.Gap)
	if err != nil {
		return err
	}
	var destination Destination
	var annotator *capture.Annotator
	defer func() {
		if destination == nil {
			return
		}
		for _, stepErr := range []error{s.finish(destination), destination.Close()} {
			if stepErr != nil && (err == nil || errors.Is(err, context.Canceled)) {
				err = stepErr
			}
		}
	}()

	for pass := int64(0); pass < job.Repeat || job.Repeat == 0; pass++ {
		for frame, err := range job.Frames {
			if err != nil {
				return err
			}
			if destination == nil {
				opened, err := job.Open()
				if err != nil {
					return err
				}
				recording, _ := opened.(*iqfile.Writer)
				destination, annotator = opened, capture.NewAnnotator(recording, 0, job.Warn)
			}
			sent, err := s.send(ctx, destination, frame)
			if err != nil {
				return err
			}
			annotator.Mark(sent)
		}
	}
	return nil
}
