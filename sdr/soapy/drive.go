package soapy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// blockTime is the length of the blocks that a node gets, which comes out of its lead.
const blockTime = 400 * time.Microsecond

// Drive runs node on the radio until ctx ends, when it returns nil, or the radio fails.
// It needs both directions set up, on a device that passes [Info.CheckDrive].
//
// Positions count received samples from the first, and go on across a gap, which comes as deaf
// blocks. Each burst starts at its position on the device's clock. The fixed delay from there to the
// antenna and back is for the node to learn, by hearing itself. Its samples are at [Radio.TransmitRate].
//
// The node must decide on a burst a few milliseconds ahead. One that is late is not sent and counts
// as a missed deadline, and the next block heard is marked AfterLoss.
func (r *Radio) Drive(ctx context.Context, node sdr.Node) error {
	switch {
	case r.rx == nil:
		return errNoReceiver
	case r.tx == nil:
		return errNoTransmitter
	}
	if err := cmp.Or(r.info.CheckDrive(), sdr.CheckRate(node, r.SampleRate())); err != nil {
		return err
	}
	using, release, err := r.claim(ctx, r.rx, r.tx)
	if err == nil {
		err = r.drive(using, node)
		release()
	}
	if ctx.Err() != nil && (errors.Is(err, ctx.Err()) || errors.Is(err, context.Cause(ctx))) {
		return nil
	}
	return err
}

func (r *Radio) drive(ctx context.Context, node sdr.Node) error {
	// The transmitter is first, since a LimeSDR calibrates as a stream starts.
	if err := r.tx.activate(); err != nil {
		return err
	}
	line := &timeline{stream: r.rx}
	scheduler := startScheduler(ctx, r.tx, line)
	err := r.rx.activate()
	if err == nil {
		err = cmp.Or(feed(ctx, node, line, scheduler), r.rx.deactivate())
	}
	scheduler.stop()
	return cmp.Or(err, r.tx.deactivate())
}

// feed gives the node what the radio hears, and the scheduler what the node decides. It reads on
// the node's goroutine, since samples that waited in a queue would be too old to answer.
func feed(ctx context.Context, node sdr.Node, line *timeline, scheduler *scheduler) error {
	samples := make([]complex64, max(1, line.rate.Samples(blockTime)))
	buffer := line.newBuffer(len(samples))
	var position sdr.SampleCount
	for {
		c, err := line.fill(ctx, buffer)
		if err != nil {
			return err
		}
		if !line.anchored {
			return fmt.Errorf("%s has a clock, but its samples come without timestamps", line.radio.info.Label)
		}
		for !c.isSpent() && ctx.Err() == nil {
			block := c.take(samples, position, line.converter)
			if position = block.End(); !block.Deaf {
				block.AfterLoss = scheduler.takeMissed() || block.AfterLoss
			}
			for _, burst := range node.Receive(block) {
				scheduler.add(burst)
			}
		}
		if err := scheduler.advance(node.QuietUntil()); err != nil {
			return err
		}
	}
}
