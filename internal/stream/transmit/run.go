package transmit

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr"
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
	// Timed says that a frame may be due sooner than Gap after the one before.
	Timed bool
	// Hold is how much signal may be held back until the frames end, so that a fault among them
	// leaves the destination untouched. It is for an input that cannot be checked beforehand.
	Hold time.Duration
	// Open is called when the first frame is ready, so that a radio does not wait for it.
	Open func() (stream.Dest, error)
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
				err = r.take(ctx, frame)
			}
			if err != nil {
				break
			}
		}
	}
	if r.destination == nil {
		return err
	}
	if err != nil && !errors.Is(err, context.Canceled) {
		_, _ = s.finish(r.destination), r.destination.Close() // The first error is the one to report.
		return err
	}
	// A failure to complete matters more than the interruption that led to it.
	return cmp.Or(r.sendHeld(), s.finish(r.destination), r.destination.Close(), err)
}

type run struct {
	job         Job
	sender      *sender
	destination stream.Dest
	// held are the frames that wait for the input's end, and heldFor is how long they last.
	held    []Frame
	heldFor time.Duration
}

// take sends a frame or holds it back.
func (r *run) take(ctx context.Context, frame Frame) (err error) {
	if r.destination == nil {
		if r.destination, err = r.job.Open(); err != nil {
			return err
		}
		if granted := stream.GrantedRate(r.destination, r.job.Rate); granted != r.job.Rate {
			regranted, err := newSender(granted, r.job.Gap)
			if err != nil {
				return err
			}
			*r.sender = *regranted
		}
	}
	if r.heldFor < r.job.Hold {
		frame.PSDU = bytes.Clone(frame.PSDU)
		r.held = append(r.held, frame)
		r.heldFor += frame.Mode.Airtime(len(frame.PSDU)) + r.job.Gap
		return ctx.Err()
	}
	if err := r.sendHeld(); err != nil {
		return err
	}
	return r.send(ctx, frame)
}

// sendHeld goes on after an interruption, since those frames were read before it.
func (r *run) sendHeld() error {
	held := r.held
	r.held = nil
	for _, frame := range held {
		if err := r.send(context.Background(), frame); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) send(ctx context.Context, frame Frame) error {
	sent, err := r.sender.send(ctx, r.destination, frame)
	if err != nil {
		return err
	}
	if r.destination.Mark(sent); r.job.Live && !r.job.Timed {
		return r.sender.release(ctx, r.destination)
	}
	return nil
}
