package doctor

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

// This file times a transmitter by probes: short numbered frames at 1 Mb/s, which the other radio hears.

// probeLead is the silence before a probe, in which the transmitter settles.
const probeLead = 500 * time.Microsecond

// prober makes the probes of one self-test.
type prober struct {
	count int
	// body tells them from those of any other.
	body        []byte
	rate        sdr.SampleRate
	transmitter *dsss.Transmitter
}

func newProber(rate sdr.SampleRate, count int) (prober, error) {
	transmitter, err := dsss.NewTransmitter(rate)
	return prober{count, fmt.Appendf(nil, "zcradio doctor self-test %016x", rand.Uint64()), rate, transmitter}, err
}

// burst returns a probe with silence on both sides. It fits in one transfer.
func (p prober) burst(number int) []complex64 {
	sender := dot11.Address{0x02, 'Z', 'C', 0, 0, 2}
	psdu := dot11.Data(nil, dot11.Header{Receiver: dot11.Broadcast(), Transmitter: sender, BSSID: sender, Sequence: uint16(number)}, p.body)
	// The mode and the length are valid.
	samples, _ := p.transmitter.Modulate(make([]complex64, p.rate.Samples(probeLead)), dsss.Mode{Rate: dsss.Rate1}, psdu)
	return append(samples, make([]complex64, p.rate.Samples(2*leakWindow))...)
}

// reply is one probe that was sent as soon as a transfer had been decoded.
type reply struct {
	cause transferEvent
	// hearing is when the transmitter heard its first sample again, on the host's clock.
	hearing time.Duration
}

// sendReplies has a listening radio answer transfers of the other one, and listen again, as a node with one radio does.
func (p prober) sendReplies(ctx context.Context, radio *hackrf.Radio, events <-chan transferEvent) ([]reply, error) {
	transmitter, err := radio.Transmit(ctx)
	if err != nil {
		return nil, err
	}
	var replies []reply
	for number := 0; ; number++ {
		burst := p.burst(number)
		receiver, err := radio.Receive(ctx)
		if err != nil {
			return nil, err
		}
		if _, err = receiver.Read(make([]complex64, 1)); number > 0 {
			replies[number-1].hearing = driver.HostTime() - radio.SampleRate().Duration(transferSamples)
		}
		if err != nil || number == p.count {
			return replies, cmp.Or(err, receiver.Close())
		}
		cause, err := nextTransfer(ctx, events)
		if err = cmp.Or(err, receiver.Close()); err != nil {
			return nil, err
		}
		if err := cmp.Or(transmitter.Write(burst), transmitter.Flush()); err != nil {
			return nil, err
		}
		replies = append(replies, reply{cause: cause})
	}
}

// replyTimes are those of the replies that were heard and could be timed.
type replyTimes struct {
	// turnaround starts at the oldest sample of a transfer, and is counted in the receiver's samples.
	turnaround trials
	// The switches need the host's clock too, which the least delayed transfer relates to the samples.
	toTransmit, toReceive trials
}

func timeReplies(o *observation, replies []reply, transmitRate sdr.SampleRate) (times replyTimes) {
	for number, r := range replies {
		heard := o.probes[number]
		if heard == nil || !o.timed(r.cause.start, heard.Start) {
			continue
		}
		start := o.rate.Duration(heard.Start) - probeLead
		onHostClock := start + slices.Min(o.lag[r.cause.index:])
		times.turnaround = append(times.turnaround, start-o.rate.Duration(r.cause.start))
		times.toTransmit = append(times.toTransmit, max(0, onHostClock-r.cause.at))
		times.toReceive = append(times.toReceive, max(0, r.hearing-onHostClock-transmitRate.Duration(transferSamples)))
	}
	return times
}

func (t replyTimes) findings() []Finding {
	return []Finding{
		found("turnaround", Good, "%v from a sample at the antenna to the burst that it causes, in %d tries", t.turnaround, len(t.turnaround)).
			measuring(t.turnaround.worst().Seconds(), "s"),
		found("switch time", Good, "%v from a decision to the air, and %v from the last transfer to hearing again", t.toTransmit, t.toReceive).
			measuring(t.toTransmit.worst().Seconds(), "s"),
	}
}

// scheduler is an [sdr.Node] that asks for each probe well ahead, so that only the driver's own error remains.
type scheduler struct {
	prober
	lead sdr.SampleCount
	// asked holds each probe's start on the transmitter's clock.
	asked []sdr.SampleCount
	stop  context.CancelFunc
}

func (*scheduler) QuietUntil() sdr.SampleCount { return math.MinInt64 }

func (s *scheduler) Receive(block sdr.Block) []sdr.Burst {
	switch sent := len(s.asked); {
	case block.Deaf, sent > 0 && block.Start <= s.asked[sent-1]:
		return nil
	case sent == s.count:
		s.stop()
		return nil
	default:
		s.asked = append(s.asked, block.End()+s.lead)
		return []sdr.Burst{{Start: s.asked[sent], Samples: s.burst(sent)}}
	}
}

// sendOnSchedule sends probes by the driver that a node uses, and returns the starts that were asked for.
func (p prober) sendOnSchedule(ctx context.Context, radio *hackrf.Radio, lead time.Duration) ([]sdr.SampleCount, error) {
	driving, stop := context.WithCancel(ctx)
	defer stop()
	s := &scheduler{prober: p, lead: radio.SampleRate().Samples(lead), stop: stop}
	const sendHoweverLate = 10 * time.Second
	err := radio.Drive(driving, s, sendHoweverLate)
	return s.asked, cmp.Or(err, ctx.Err())
}

// timeSchedule returns the errors in the times from one probe to the next. Each holds two errors
// of a start, and the slip of the transmitter's clock across a switch.
func timeSchedule(o *observation, asked []sdr.SampleCount) (errors trials) {
	for i := 1; i < len(asked); i++ {
		if first, second := o.probes[i-1], o.probes[i]; first != nil && second != nil && o.timed(first.Start, second.Start) {
			errors = append(errors, o.rate.Duration(second.Start-first.Start-(asked[i]-asked[i-1])).Abs())
		}
	}
	return errors
}
