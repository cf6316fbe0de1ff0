package hackrf

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync/atomic"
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
// deadline, and the next block heard is marked AfterLoss. So is a block once overruns and
// underruns may have taken more than tolerance from the node's clock within about a second.
// Briefer ones are only counted.
//
// A burst's samples are at [Radio.TransmitRate], and its Start counts received samples.
func (r *Radio) Drive(ctx context.Context, node sdr.Node, tolerance time.Duration) error {
	if err := cmp.Or(r.config.ValidateTransmit(), sdr.CheckRate(node, r.SampleRate())); err != nil {
		return err
	}
	if r.config.shortTransfers() {
		return errShortTransfers
	}
	d := &halfDuplex{
		radio: r, node: node, tolerance: r.SampleRate().Samples(tolerance), slips: driver.SlipBudget{Limit: tolerance},
		clock:   sampleClock{rate: r.SampleRate(), origin: driver.HostTime()},
		samples: make([]complex64, transferSamples),
		spare:   residentMemory(usualBurstTransfers),
	}
	for {
		err := d.listen(ctx)
		if err == nil && d.timeToSwitch() {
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
	slips     driver.SlipBudget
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

// listen receives until it is time to switch for a burst, or to restart the stream.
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
		block.Start, block.AfterLoss = d.position, false
		slip := d.clock.observe(block.End(), rx.current.arrival, rx.current.mostLost)
		if rx.current.mostLost == unknownLoss {
			slip = unknownLoss
		}
		held := d.noteSlip(slip, d.clock.rate.Duration(sdr.SampleCount(len(block.Samples))))
		d.deliver(block)
		// Only a new start clears the firmware's longest shortfall, which would make all later ones look long.
		if !held && rx.counters.longestShortfall > d.tolerance {
			return nil
		}
	}
	return nil
}

// noteSlip tells whether the node's clock still holds, and has the node told if not.
func (d *halfDuplex) noteSlip(slip, elapsed time.Duration) (held bool) {
	if d.slips.Spend(slip, elapsed) {
		return true
	}
	d.markLoss = true
	d.radio.count(func(s *Stats) { s.TimingLosses++ })
	return false
}

func (d *halfDuplex) passDeafTime(until sdr.SampleCount) {
	clear(d.samples)
	d.slips.Spend(0, d.clock.rate.Duration(max(0, until-d.position)))
	for d.position < until {
		d.deliver(sdr.Block{Start: d.position, Samples: d.samples[:min(until-d.position, transferSamples)], Deaf: true})
	}
}

func (d *halfDuplex) deliver(block sdr.Block) {
	if !block.Deaf {
		block.AfterLoss, d.markLoss = d.markLoss, false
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
	source := &timedSource{burst: d.takeBurst(), clock: d.clock, rate: d.radio.TransmitRate(), tolerance: d.tolerance}
	wake := d.clock.time(source.burst.start) - deviceFill - leadIn - d.startTime
	time.Sleep(driver.WallDuration(wake - driver.HostTime()))

	underruns := d.radio.Stats().Underruns
	transmission, err := d.radio.startTransmission(ctx, source.fill)
	if err != nil {
		return err
	}
	// A library before 2022.09.1 asks for the first buffer only after the start has returned.
	if source.missed.Load() {
		err = transmission.abort()
	} else {
		err = transmission.finish(ctx)
	}
	if err != nil {
		return err
	}
	if source.missed.Load() {
		d.miss(source.lateness)
		return nil
	}
	if !d.radio.info.CountsShortfalls && d.radio.Stats().Underruns > underruns {
		transmission.mostDelay = unknownLoss
	}
	// Underruns make the burst end later than the node believes.
	d.noteSlip(transmission.mostDelay, 0)
	d.radio.count(func(s *Stats) { s.Bursts++ })
	return nil
}

// timedSource puts as many zeros before a burst as make it start on time. It counts them
// when the library asks for the first buffer, which is after all the slow steps of a switch.
type timedSource struct {
	burst     pendingBurst
	clock     sampleClock
	rate      sdr.SampleRate // of the burst and its zeros
	tolerance sdr.SampleCount

	begun           bool
	zeros, lateness sdr.SampleCount
	missed          atomic.Bool
}

func (s *timedSource) fill(buffer []sdr.IQ8) bool {
	if !s.begun {
		s.lateness = s.clock.position(driver.HostTime()+deviceFill) - s.burst.start
		s.begun, s.zeros = true, s.rate.Samples(s.clock.rate.Duration(max(0, -s.lateness)))
		s.missed.Store(s.lateness > s.tolerance)
	}
	if s.missed.Load() || len(s.burst.samples) == 0 {
		return false
	}
	skipped := min(s.zeros, sdr.SampleCount(len(buffer)))
	s.zeros -= skipped
	s.burst.samples = s.burst.samples[copy(buffer[skipped:], s.burst.samples):]
	return true
}
