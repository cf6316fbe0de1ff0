package hackrf

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// leadIn is how early the transmitter is started, to send zeros until the burst is due.
	// It absorbs a late wake-up, and is kept short because the carrier leaks meanwhile.
	leadIn = 4 * time.Millisecond
	// deviceFill is the time that USB takes to fill the radio's buffer, before which nothing is sent.
	deviceFill = 800 * time.Microsecond
	// settling is how much of each reception is passed as deaf, so that the start-up transient is not taken for energy.
	settling = time.Millisecond
	// listenMargin is how many transfers before a switch reception ends, since the next may come late.
	listenMargin = 3
	// usualBurstTransfers sizes the buffer for bursts, which grows for a longer one.
	usualBurstTransfers = 20
)

// Drive runs node on the radio until ctx ends, when it returns nil, or the radio fails.
//
// The radio has no timestamps, so positions across a transmission are estimated from the
// host's clock, to about a millisecond. The node must decide on a burst tens of milliseconds
// ahead. One that would start more than tolerance late is not sent and counts as a missed
// deadline. The block after that, or after an underrun, is marked AfterLoss.
func (r *Radio) Drive(ctx context.Context, node sdr.Node, tolerance time.Duration) error {
	if err := cmp.Or(r.config.ValidateTransmit(), sdr.CheckRate(node, r.SampleRate())); err != nil {
		return err
	}
	d := &halfDuplex{
		radio: r, node: node, tolerance: r.SampleRate().Samples(tolerance),
		clock:   sampleClock{rate: r.SampleRate(), origin: driver.HostTime()},
		samples: make([]complex64, transferSamples),
		spare:   residentMemory(usualBurstTransfers),
	}
	for {
		err := d.listen(ctx)
		if err == nil {
			err = d.send(ctx)
		}
		if err != nil {
			if errors.Is(err, ctx.Err()) {
				return nil
			}
			return err
		}
	}
}

// halfDuplex alternates between receiving and sending bursts.
type halfDuplex struct {
	radio     *Radio
	node      sdr.Node
	tolerance sdr.SampleCount
	clock     sampleClock
	samples   []complex64

	position sdr.SampleCount // of the next sample that the node gets
	markLoss bool            // the next block heard is to be marked AfterLoss
	due      []pendingBurst
	spare    []sdr.IQ8
	// startTime is how long the radio last took to start a stream.
	startTime time.Duration
}

type pendingBurst struct {
	start   sdr.SampleCount
	samples []sdr.IQ8
}

// listen receives until it is time to switch for a burst.
func (d *halfDuplex) listen(ctx context.Context) (err error) {
	before := driver.HostTime()
	rx, err := d.radio.Receive(ctx)
	if err != nil {
		return err
	}
	defer func() { err = firstError(err, rx.Close()) }()
	started := driver.HostTime()
	d.startTime = started - before
	if d.position == 0 {
		d.clock.origin = started
	}
	d.passDeafTime(d.clock.position(started))
	unsettled, err := rx.Read(d.samples[:d.clock.rate.Samples(settling)])
	if err != nil {
		return err
	}
	d.passDeafTime(d.position + sdr.SampleCount(unsettled))

	for !d.timeToSwitch() {
		block, err := rx.ReadBlock(d.samples)
		if err != nil {
			return err
		}
		block.Start = d.position
		d.clock.observe(block.End(), rx.current.arrival, block.AfterLoss)
		d.deliver(block)
	}
	return nil
}

func (d *halfDuplex) passDeafTime(until sdr.SampleCount) {
	clear(d.samples)
	for d.position < until {
		d.deliver(sdr.Block{Start: d.position, Samples: d.samples[:min(until-d.position, transferSamples)], Deaf: true})
	}
}

func (d *halfDuplex) deliver(block sdr.Block) {
	if !block.Deaf {
		block.AfterLoss, d.markLoss = block.AfterLoss || d.markLoss, false
	}
	d.position = block.End()
	for _, burst := range d.node.Receive(block) {
		room := slices.Grow(d.spare[:0], len(burst.Samples))
		d.due, d.spare = append(d.due, pendingBurst{burst.Start, sdr.ToIQ8(room, burst.Samples)}), nil
	}
}

// timeToSwitch drops the bursts that are already too late, and tells whether the next is near.
func (d *halfDuplex) timeToSwitch() bool {
	for len(d.due) > 0 {
		slack := d.due[0].start - d.clock.position(driver.HostTime()+deviceFill)
		if slack >= -d.tolerance {
			return slack < d.clock.rate.Samples(2*d.startTime+leadIn)+listenMargin*transferSamples
		}
		d.miss(-slack)
		d.takeBurst()
	}
	return false
}

func (d *halfDuplex) takeBurst() pendingBurst {
	burst := d.due[0]
	d.due, d.spare = slices.Delete(d.due, 0, 1), burst.samples
	return burst
}

func (d *halfDuplex) miss(lateness sdr.SampleCount) {
	d.markLoss = true
	d.radio.count(func(s *Stats) {
		s.MissedDeadlines++
		s.WorstLateness = max(s.WorstLateness, d.clock.rate.Duration(lateness))
	})
}

// send transmits the next burst. The radio is idle before and after.
func (d *halfDuplex) send(ctx context.Context) error {
	source := &timedSource{burst: d.takeBurst(), clock: d.clock, tolerance: d.tolerance}
	wake := d.clock.time(source.burst.start) - deviceFill - leadIn - d.startTime
	time.Sleep(driver.WallDuration(wake - driver.HostTime()))

	underruns := d.radio.Stats().Underruns
	transmission, err := d.radio.startTransmission(ctx, source.fill)
	if err == nil {
		err = transmission.finish(ctx)
	}
	switch {
	case err != nil:
		return err
	case source.lateness > d.tolerance:
		d.miss(source.lateness)
	default:
		d.markLoss = d.markLoss || d.radio.Stats().Underruns > underruns
		d.radio.count(func(s *Stats) { s.Bursts++ })
	}
	return nil
}

// timedSource puts as many zeros before a burst as make it start on time. It counts them
// when the library asks for the first buffer, which is after all the slow steps of a switch.
type timedSource struct {
	burst     pendingBurst
	clock     sampleClock
	tolerance sdr.SampleCount

	begun           bool
	zeros, lateness sdr.SampleCount
}

func (s *timedSource) fill(buffer []sdr.IQ8) bool {
	if !s.begun {
		s.lateness = s.clock.position(driver.HostTime()+deviceFill) - s.burst.start
		s.begun, s.zeros = true, max(0, -s.lateness)
	}
	if s.lateness > s.tolerance || len(s.burst.samples) == 0 {
		return false
	}
	skipped := min(s.zeros, sdr.SampleCount(len(buffer)))
	s.zeros -= skipped
	s.burst.samples = s.burst.samples[copy(buffer[skipped:], s.burst.samples):]
	return true
}
