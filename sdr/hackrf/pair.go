package hackrf

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
)

// DrivePair runs node on two radios until ctx ends, when it returns nil, or either fails. One
// always receives. The other always transmits, with zeros between bursts, and adds bursts that overlap.
//
// A burst's Start is a position in the transmitted stream, counted at the receiver's rate. The two
// streams are numbered alike at the start, to about a millisecond, and then part by their crystals'
// drift and by every shortfall: the node must hear itself to follow that. A burst whose transfer has
// already been filled is not sent. It counts in the transmitter's [Stats] as a missed deadline, and
// the next block is marked AfterLoss. So is a block once overruns may have taken more than tolerance,
// which can be zero, within about a second.
func DrivePair(ctx context.Context, receiver, transmitter *Radio, node sdr.Node, tolerance time.Duration) error {
	if err := cmp.Or(checkPair(receiver, transmitter), sdr.CheckRate(node, receiver.SampleRate())); err != nil {
		return err
	}
	d := &fullDuplex{
		receiver: receiver, transmitter: transmitter, node: node, bursts: newBurstStream(),
		slips: driver.SlipBudget{Limit: tolerance}, samples: make([]complex64, transferSamples),
	}
	streams, running := errgroup.WithContext(ctx)
	transmission, err := transmitter.startTransmission(running, d.bursts.fill)
	if err = d.ofTransmitter(err); err == nil {
		streams.Go(func() error { return d.ofTransmitter(ignoreEnd(running, transmission.sustain(running))) })
		streams.Go(func() error { return ignoreEnd(running, d.listen(running)) })
		err = streams.Wait()
	}
	return ignoreEnd(ctx, err)
}

func ignoreEnd(ctx context.Context, err error) error {
	if errors.Is(err, ctx.Err()) {
		return nil
	}
	return err
}

func checkPair(receiver, transmitter *Radio) error {
	if receiver == transmitter {
		return errors.New("a HackRF cannot receive while it transmits: a pair needs two")
	}
	for _, r := range []*Radio{receiver, transmitter} {
		// A brief overrun would move the node's clock unnoticed.
		if !r.info.CountsShortfalls {
			return fmt.Errorf("HackRF %s has no shortfall counters (%s), which a pair relies on", r.info.Serial, needForCounters)
		}
	}
	return transmitter.config.ValidateTransmit()
}

// fullDuplex hands a node one radio's samples, and queues its bursts for the other.
type fullDuplex struct {
	receiver, transmitter *Radio
	node                  sdr.Node
	bursts                *burstStream
	slips                 driver.SlipBudget
	samples               []complex64

	// The node's position 0 is receiveOrigin in the received stream, and transmitOrigin in the other.
	receiveOrigin, transmitOrigin sdr.SampleCount
	position                      sdr.SampleCount // of the next sample that the node gets
	markLoss                      bool            // the next block heard is to be marked AfterLoss
}

func (d *fullDuplex) ofReceiver(err error) error    { return d.receiver.named("receiving", err) }
func (d *fullDuplex) ofTransmitter(err error) error { return d.transmitter.named("transmitting", err) }

func (r *Radio) named(role string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s radio %s: %w", role, r.info.Serial, err)
}

func (d *fullDuplex) listen(ctx context.Context) (err error) {
	rx, err := d.receiver.Receive(ctx)
	if err != nil {
		return d.ofReceiver(err)
	}
	defer func() { err = firstError(ignoreEnd(ctx, err), d.ofReceiver(rx.Close())) }()
	unsettled, err := rx.ReadBlock(d.samples[:rx.SampleRate().Samples(settling)])
	if err != nil {
		return d.ofReceiver(err)
	}
	d.receiveOrigin = unsettled.End()
	if err := d.align(); err != nil {
		return err
	}
	for wasHeld := true; ; {
		block, err := rx.ReadBlock(d.samples)
		if err != nil {
			return d.ofReceiver(err)
		}
		// One overrun can make several blocks in a row suspect.
		held := d.slips.Spend(rx.current.mostLost, rx.SampleRate().Duration(sdr.SampleCount(len(block.Samples))))
		if wasHeld && !held {
			d.receiver.count(func(s *Stats) { s.TimingLosses++ })
		}
		wasHeld, d.markLoss = held, d.markLoss || !held
		block.Start -= d.receiveOrigin
		d.passDroppedTime(block.Start)
		d.deliver(block)
	}
}

// align reads how many samples each converter has moved. It reads the receiver's count before and
// after the transmitter's, and keeps the quickest of several tries, as NTP does with round trips.
func (d *fullDuplex) align() error {
	const tries, mostPolls = 4, 16000 // A poll takes a USB microframe or more.
	quickest, tried := uint32(math.MaxUint32), 0
	for range mostPolls {
		before, errBefore := d.receiver.readState()
		sent, errSent := d.transmitter.readState()
		after, errAfter := d.receiver.readState()
		if err := cmp.Or(d.ofReceiver(cmp.Or(errBefore, errAfter)), d.ofTransmitter(errSent)); err != nil {
			return err
		}
		if sent.bytesMoved == 0 { // The radio sends nothing until its buffer is full.
			continue
		}
		if span := after.bytesMoved - before.bytesMoved; span < quickest {
			received := sdr.SampleCount(before.bytesMoved+span/2) / 2
			quickest, d.transmitOrigin = span, sdr.SampleCount(sent.bytesMoved/2)-d.toTransmitRate(received-d.receiveOrigin)
		}
		if tried++; tried == tries {
			return nil
		}
	}
	return d.ofTransmitter(ErrStalled)
}

func (d *fullDuplex) toTransmitRate(count sdr.SampleCount) sdr.SampleCount {
	return sdr.SampleCount(math.Round(float64(count) * float64(d.transmitter.TransmitRate()/d.receiver.SampleRate())))
}

// passDroppedTime stands in for the transfers that the program was too slow to take.
func (d *fullDuplex) passDroppedTime(until sdr.SampleCount) {
	if d.position == until {
		return
	}
	silence := make([]complex64, transferSamples)
	for d.position < until {
		d.deliver(sdr.Block{Start: d.position, Samples: silence[:min(until-d.position, transferSamples)], Deaf: true})
	}
}

func (d *fullDuplex) deliver(block sdr.Block) {
	d.bursts.collect(d.countBurst)
	if !block.Deaf {
		block.AfterLoss, d.markLoss = d.markLoss, false
	}
	d.position = block.End()
	for _, burst := range d.node.Receive(block) {
		if !d.bursts.queue(d.transmitOrigin+d.toTransmitRate(burst.Start), burst.Samples) {
			d.countBurst(1)
		}
	}
}

func (d *fullDuplex) countBurst(lateness sdr.SampleCount) {
	d.markLoss = d.markLoss || lateness > 0
	d.transmitter.count(func(s *Stats) {
		if lateness == 0 {
			s.Bursts++
			return
		}
		s.MissedDeadlines++
		s.WorstLateness = max(s.WorstLateness, d.transmitter.TransmitRate().Duration(lateness))
	})
}
