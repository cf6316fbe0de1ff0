package doctor

import (
	"bytes"
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

// observation is what the receiving radio heard while the other one worked. Its sample clock
// is the reference for all times on the air.
type observation struct {
	rate sdr.SampleRate
	lag  lagMeter
	// suspect holds the starts of the transfers that may have a gap.
	suspect []sdr.SampleCount
	stats   hackrf.Stats
	// probes are by their numbers.
	probes map[int]*heardProbe
}

// heardProbe is a probe with the samples that follow it, in which only the carrier is sent.
type heardProbe struct {
	dsss.Frame
	after []complex64
}

// transferEvent says that a transfer has just been decoded, which is when a node would decide to reply.
type transferEvent struct {
	index int
	start sdr.SampleCount
	at    time.Duration // on the host's clock
}

// observe receives and decodes while work runs, and offers it each transfer that it is waiting for.
func observe(ctx context.Context, config hackrf.Config, p prober, work func(context.Context, <-chan transferEvent) error) (*observation, error) {
	return withRadio(config, func(radio *hackrf.Radio) (*observation, error) {
		o := &observation{rate: radio.SampleRate(), probes: map[int]*heardProbe{}}
		events, done := make(chan transferEvent), make(chan struct{})
		group, ctx := errgroup.WithContext(ctx)
		group.Go(func() error { return o.receive(ctx, radio, p, events, done) })
		group.Go(func() error {
			defer close(done)
			if _, err := nextTransfer(ctx, events); err != nil {
				return err
			}
			return work(ctx, events)
		})
		err := group.Wait()
		o.stats = radio.Stats()
		return o, err
	})
}

func nextTransfer(ctx context.Context, events <-chan transferEvent) (transferEvent, error) {
	select {
	case event := <-events:
		return event, nil
	case <-ctx.Done():
		return transferEvent{}, ctx.Err()
	}
}

func (o *observation) receive(ctx context.Context, radio *hackrf.Radio, p prober, events chan<- transferEvent, done <-chan struct{}) (err error) {
	decoder, err := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: o.rate})
	if err != nil {
		return err
	}
	receiver, err := radio.Receive(ctx)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, receiver.Close()) }()

	buffer, latest := make([]complex64, transferSamples), (*heardProbe)(nil)
	for next, until := sdr.SampleCount(0), sdr.SampleCount(math.MaxInt64); next < until; {
		block, err := receiver.ReadBlock(buffer)
		if err != nil {
			return err
		}
		o.lag.note(driver.HostTime() - o.rate.Duration(block.End()))
		if block.AfterLoss {
			o.suspect = append(o.suspect, block.Start)
		}
		if block.Start != next {
			decoder.Reset(block.Start)
			latest = nil
		}
		next = block.End()
		latest = o.findProbes(decoder, block, p.body, latest)
		select {
		case events <- transferEvent{len(o.lag) - 1, block.Start, driver.HostTime()}:
		case <-done:
			// What was on the air until now may still wait to be decoded.
			done, until = nil, o.rate.Samples(driver.HostTime()-slices.Min(o.lag))+2*transferSamples
		default:
		}
		if done == nil && len(o.probes) == p.count {
			until = min(until, next+transferSamples)
		}
	}
	return nil
}

// findProbes decodes a block. It takes and returns the latest probe, whose silence may go on in the next.
func (o *observation) findProbes(decoder *dsss.Receiver, block sdr.Block, body []byte, latest *heardProbe) *heardProbe {
	latest.keepSilence(block, o.rate)
	for _, frame := range decoder.Receive(block.Samples) {
		if mac, ok := dot11.Parse(frame.PSDU); ok && frame.FCSOK && bytes.Equal(mac.Body(), body) {
			latest = &heardProbe{Frame: frame}
			o.probes[int(mac.Sequence())] = latest
			latest.keepSilence(block, o.rate)
		}
	}
	return latest
}

// keepSilence keeps the part of a block that lies in the window for the carrier leak.
func (p *heardProbe) keepSilence(block sdr.Block, rate sdr.SampleRate) {
	if p == nil {
		return
	}
	start := p.End + rate.Samples(leakGuard)
	if from, to := max(start, block.Start), min(start+rate.Samples(leakWindow), block.End()); from < to {
		p.after = append(p.after, block.Samples[from-block.Start:to-block.Start]...)
	}
}

// timed tells whether the time between two positions is known. Overruns of up to 0.1 ms do not spoil it.
func (o *observation) timed(from, to sdr.SampleCount) bool {
	if longest := o.stats.LongestShortfall; longest > 0 && longest <= 100*time.Microsecond {
		return true
	}
	return !slices.ContainsFunc(o.suspect, func(start sdr.SampleCount) bool { return start <= to && start+transferSamples > from })
}
