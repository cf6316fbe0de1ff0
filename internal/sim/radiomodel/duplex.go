// This file models radios that receive while they transmit: a pair of HackRFs, whose two streams
// never stop and share no clock, and one device with timestamps.

package radiomodel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// DuplexModel is how a full-duplex radio behaves. No figure in it was measured on one.
type DuplexModel struct {
	// Name says what is modelled, as in "a pair of HackRFs".
	Name string
	// Transfer is the size of the blocks that the host gets. Each reaches the node some time after
	// its last sample: exponentially distributed with a mean of UsualDelay, and WorstDelay at most.
	Transfer               sdr.SampleCount
	UsualDelay, WorstDelay time.Duration
	// The host fills a block of TransmitTransfer samples ToTransmit before the first is on the air.
	TransmitTransfer sdr.SampleCount
	ToTransmit       time.Duration

	// Timestamps marks one device with one crystal, which knows the length of each gap. Without
	// them the transmitter has a crystal of its own.
	Timestamps bool
	// StreamOffset bounds how far the two streams' positions are apart at the start.
	StreamOffset time.Duration

	// SelfGain is how much stronger than other stations the radio hears itself, and Leak the level
	// of its carrier against its bursts.
	SelfGain, Leak sdr.Decibels

	// LossInterval is the mean time between shortfalls in each direction, or zero for none. They
	// come at random, and each lasts from ShortestLoss to LongestLoss. Shortfalls adds set ones.
	LossInterval, ShortestLoss, LongestLoss time.Duration
	Shortfalls                              []Shortfall
}

// Shortfall is a gap in one of a radio's streams: samples dropped, or zeros sent.
type Shortfall struct {
	At, Length time.Duration
	Transmit   bool
}

// HackRFPair returns two HackRFs with libhackrf's default transfers, on a host that keeps up.
func HackRFPair(rate sdr.SampleRate) DuplexModel {
	const deviceBuffer = 16384
	single := HackRF()
	return DuplexModel{
		Name:     "a pair of HackRFs",
		Transfer: single.Transfer, UsualDelay: single.UsualDelay, WorstDelay: single.WorstDelay,
		TransmitTransfer: single.Transfer, ToTransmit: rate.Duration(3*single.Transfer + deviceBuffer),
		StreamOffset: 3 * time.Millisecond, SelfGain: 40, Leak: -35, LongestLoss: single.LongestLoss,
	}
}

// Timestamped returns one device that needs a lead of 3 ms.
func Timestamped(rate sdr.SampleRate) DuplexModel {
	m := HackRFPair(rate)
	m.Name, m.Timestamps, m.StreamOffset = "one full-duplex device with timestamps", true, 10*time.Microsecond
	m.Transfer, m.UsualDelay, m.WorstDelay = rate.Samples(820*time.Microsecond), 200*time.Microsecond, time.Millisecond
	m.TransmitTransfer, m.ToTransmit = 1, time.Millisecond
	return m
}

// WorstLatency returns the longest time from a sample to the earliest burst that it can cause.
func (m DuplexModel) WorstLatency(rate sdr.SampleRate) time.Duration {
	return rate.Duration(m.Transfer+m.TransmitTransfer) + m.WorstDelay + m.ToTransmit
}

// DescribeLatency gives the bounds of that time.
func (m DuplexModel) DescribeLatency(rate sdr.SampleRate) string {
	return fmt.Sprintf("%.3g to %.3g ms", m.ToTransmit.Seconds()*1e3, m.WorstLatency(rate).Seconds()*1e3)
}

// Duplex is an [sdr.Node] that drives another as a full-duplex radio would. Positions are on the
// channel's side, which is the receiver's crystal, unless a name says otherwise.
type Duplex struct {
	model  DuplexModel
	rate   sdr.SampleRate
	node   sdr.Node
	random *rand.Rand
	stats  Stats

	// The node's positions run behind the channel's by slip. The host has the last transfer at hostAt.
	position, slip, hostAt sdr.SampleCount
	transfer               []complex64
	afterLoss              bool
	overruns               shortfalls
	// The radio drops the samples before lostUntil.
	lostUntil sdr.SampleCount

	// The transmit stream's position streamAt is on the air at airAt, and runs at speed.
	streamAt, airAt, speed float64
	underruns              shortfalls

	bursts   []sdr.Burst
	waveform []complex64
}

// NewDuplex returns a radio in front of node. It keeps random.
func NewDuplex(model DuplexModel, rate sdr.SampleRate, node sdr.Node, random *rand.Rand) *Duplex {
	d := &Duplex{model: model, rate: rate, node: node, random: random, transfer: make([]complex64, 0, model.Transfer), speed: 1}
	d.airAt = (2*random.Float64() - 1) * float64(rate.Samples(model.StreamOffset))
	d.overruns, d.underruns = d.newShortfalls(false), d.newShortfalls(true)
	return d
}

// SetSkew sets the transmitter's clock error less the receiver's, from now on.
func (d *Duplex) SetSkew(skew sdr.PPM) {
	now := float64(d.position)
	d.streamAt, d.airAt, d.speed = d.streamAt+(now-d.airAt)*d.speed, now, 1+skew.Fraction()
}

// AddTo adds the radio's counts to a total. A nil radio adds nothing.
func (d *Duplex) AddTo(total *Stats) {
	if d != nil {
		total.add(d.stats)
		total.Listened += d.rate.Duration(d.position)
	}
}

// Slip returns how far the node's clock has fallen behind the radio's, which for nil is not at all.
func (d *Duplex) Slip() time.Duration {
	if d == nil {
		return 0
	}
	return d.rate.Duration(d.slip)
}

// QuietUntil implements [sdr.Node]. The node decides nothing before its next transfer is whole.
func (d *Duplex) QuietUntil() sdr.SampleCount {
	decision := min(d.position+d.model.Transfer-sdr.SampleCount(len(d.transfer)), max(d.overruns.at, d.position))
	return decision + d.rate.Samples(d.model.ToTransmit)
}

// Receive implements [sdr.Node].
func (d *Duplex) Receive(block sdr.Block) []sdr.Burst {
	d.bursts, d.waveform = d.bursts[:0], d.waveform[:0]
	for d.position < block.End() {
		switch {
		case d.position < d.lostUntil:
			d.position = min(d.lostUntil, block.End())
		case d.position >= d.overruns.at:
			d.overrun()
		default:
			part := block.Samples[d.position-block.Start : min(block.End(), d.overruns.at)-block.Start]
			part = part[:min(len(part), cap(d.transfer)-len(d.transfer))]
			d.transfer, d.position = append(d.transfer, part...), d.position+sdr.SampleCount(len(part))
			if len(d.transfer) == cap(d.transfer) {
				d.completeTransfer()
			}
		}
	}
	return d.bursts
}

// overrun drops samples. Without timestamps the node learns only that its transfer has a gap somewhere.
func (d *Duplex) overrun() {
	length := d.overruns.take()
	d.lostUntil = d.position + length
	d.stats.Overruns, d.stats.Lost = d.stats.Overruns+1, d.stats.Lost+d.rate.Duration(length)
	if !d.model.Timestamps {
		d.slip, d.afterLoss = d.slip+length, true
		return
	}
	d.completeTransfer()
	d.hostAt = max(d.hostAt, d.lostUntil)
	silence := d.transfer[:cap(d.transfer)]
	clear(silence)
	for at := d.position; at < d.lostUntil; at += d.model.Transfer {
		d.deliver(sdr.Block{Start: at, Samples: silence[:min(d.lostUntil-at, d.model.Transfer)], Deaf: true})
	}
}

func (d *Duplex) completeTransfer() {
	delay := min(time.Duration(d.random.ExpFloat64()*float64(d.model.UsualDelay)), d.model.WorstDelay)
	d.hostAt = max(d.hostAt, d.position+d.rate.Samples(delay))
	block := sdr.Block{Start: d.position - d.slip - sdr.SampleCount(len(d.transfer)), Samples: d.transfer, AfterLoss: d.afterLoss}
	d.afterLoss, d.transfer = false, d.transfer[:0]
	d.deliver(block)
}

// deliver gives the node a block, and sends those of its bursts whose transfer has yet to be filled.
func (d *Duplex) deliver(block sdr.Block) {
	for _, burst := range d.node.Receive(block) {
		late := d.passUnderruns(burst.Start)
		filledFrom := burst.Start - burst.Start%d.model.TransmitTransfer
		if late || d.onAir(filledFrom) < d.hostAt+d.rate.Samples(d.model.ToTransmit) {
			d.stats.MissedDeadlines++
			d.afterLoss = d.afterLoss || !late
			continue
		}
		d.send(burst)
	}
}

// passUnderruns delays the transmit stream by the underruns up to a position in it. With
// timestamps the stream keeps its time, and a burst that starts in an underrun is lost.
func (d *Duplex) passUnderruns(position sdr.SampleCount) (lost bool) {
	for d.underruns.at <= position {
		at, length := d.underruns.at, d.underruns.take()
		if d.stats.Underruns++; d.model.Timestamps {
			lost = lost || position < at+length
		} else {
			d.airAt += float64(length)
		}
	}
	return lost
}

// send copies the samples, with zeros where the stream underruns.
func (d *Duplex) send(burst sdr.Burst) {
	first, start := len(d.waveform), d.onAir(burst.Start)
	for d.underruns.at < burst.End() {
		sent, length := max(d.underruns.at-burst.Start, 0), d.underruns.length
		d.waveform = append(append(d.waveform, burst.Samples[:sent]...), make([]complex64, length)...)
		if d.passUnderruns(d.underruns.at); d.model.Timestamps {
			sent = min(sent+length, sdr.SampleCount(len(burst.Samples)))
		}
		burst = sdr.Burst{Start: burst.Start + sent, Samples: burst.Samples[sent:]}
	}
	d.waveform = append(d.waveform, burst.Samples...)
	d.bursts = append(d.bursts, sdr.Burst{Start: start, Samples: d.waveform[first:]})
	d.stats.Bursts++
}

// onAir returns when a position of the transmit stream is on the air.
func (d *Duplex) onAir(position sdr.SampleCount) sdr.SampleCount {
	return sdr.SampleCount(math.Round(d.airAt + (float64(position)-d.streamAt)/d.speed))
}

// shortfalls is the series of one stream's gaps. The next starts at the position at.
type shortfalls struct {
	at, length sdr.SampleCount

	radio    *Duplex
	set      []Shortfall
	randomAt time.Duration
}

func (d *Duplex) newShortfalls(transmit bool) shortfalls {
	s := shortfalls{radio: d, set: slices.DeleteFunc(slices.Clone(d.model.Shortfalls), func(s Shortfall) bool { return s.Transmit != transmit })}
	s.drawRandom()
	s.take()
	return s
}

func (s *shortfalls) drawRandom() {
	const century = 100 * 365 * 24 * time.Hour
	wait := float64(century)
	if interval := s.radio.model.LossInterval; interval > 0 {
		wait = min(wait, s.radio.random.ExpFloat64()*float64(interval))
	}
	s.randomAt += time.Duration(wait)
}

// take returns the length of the next gap, and moves on to the one after it.
func (s *shortfalls) take() sdr.SampleCount {
	taken, model := s.length, &s.radio.model
	next := Shortfall{At: s.randomAt}
	if len(s.set) > 0 && s.set[0].At <= s.randomAt {
		next, s.set = s.set[0], s.set[1:]
	} else {
		next.Length = model.ShortestLoss + time.Duration(s.radio.random.Float64()*float64(model.LongestLoss-model.ShortestLoss))
		s.drawRandom()
	}
	s.at, s.length = max(s.radio.rate.Samples(next.At), s.at+s.length), max(s.radio.rate.Samples(next.Length), 1)
	return taken
}
