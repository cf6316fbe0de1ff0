package transmit

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// Job is one run of the transmitter.
type Job struct {
	// Frames is gone through Repeat times, or until the context ends if that is zero.
	Frames Frames
	Repeat int64
	Rate   sdr.SampleRate
	Gap    time.Duration
	// Live says that frames arrive at any time, so each is passed on without waiting for the next.
	Live bool
	// Open is called when the first frame is ready, so that bad input overwrites no file.
	Open func() (stream.Dest, error)
	Warn func(message string)
}

// Run sends the frames. Whatever ends it, the destination is completed with all frames so far.
func Run(ctx context.Context, job Job) error {
	s, err := newSender(job.Rate, job.Gap)
	if err != nil {
		return err
	}
	r := run{job: job, sender: s}
	for pass := int64(0); err == nil && (pass < job.Repeat || job.Repeat == 0); pass++ {
		for frame, frameErr := range job.Frames {
			if err = frameErr; err == nil {
				err = r.send(ctx, frame)
			}
			if err != nil {
				break
			}
		}
	}
	if r.destination == nil {
		return err
	}
	// A failure to complete matters more than the interruption that led to it.
	if closeErr := cmp.Or(s.finish(r.destination), r.destination.Close()); err == nil || errors.Is(err, context.Canceled) {
		return cmp.Or(closeErr, err)
	}
	return err
}

type run struct {
	job         Job
	sender      *sender
	destination stream.Dest
	annotator   *capture.Annotator
}

func (r *run) send(ctx context.Context, frame Frame) error {
	if r.destination == nil {
		opened, err := r.job.Open()
		if err != nil {
			return err
		}
		recording, _ := opened.(*iqfile.Writer)
		r.destination, r.annotator = opened, capture.NewAnnotator(recording, 0, r.job.Warn)
	}
	sent, err := r.sender.send(ctx, r.destination, frame)
	if err != nil {
		return err
	}
	if r.annotator.Mark(sent); r.job.Live {
		return r.sender.release(ctx, r.destination)
	}
	return nil
}
