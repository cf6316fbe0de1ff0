// This file connects one node to a Network as its radio. It delivers the received
// blocks, turns the node's bursts into emissions, and keeps the node's lookahead for the
// scheduler.

package loopback

import (
	"math"
	"slices"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// PortID numbers a network's ports from 0, in the order in which they were added.
type PortID int

// Port is a node's place in a [Network]. It is for whoever runs the network: a node that
// held its own port would know more than its samples.
type Port struct {
	network  *Network
	id       PortID
	node     sdr.Node
	radio    Radio
	links    map[PortID]Link // by sender
	duplex   *Duplex         // nil for a half-duplex radio
	clock    clock
	receiver receiver
	sender   sender

	position   sdr.SampleCount // of the next sample to deliver
	limit      sdr.SampleCount // how far it may go in this round
	quietUntil sdr.SampleCount // the node's QuietUntil
	quietTime  instant         // the same in true time

	sending   []interval      // own bursts that are not yet over, during which the radio is deaf
	sentUntil sdr.SampleCount // the end of the last burst
	sent      []*emission     // since the last round, not yet on the air
	late      int
	removed   bool
}

type interval struct{ start, end sdr.SampleCount }

// ID returns the port's number.
func (p *Port) ID() PortID { return p.id }

// Radio returns the port's radio.
func (p *Port) Radio() Radio { return p.radio }

// SetRadio changes the radio from now on. Bursts that were already asked for, its own and
// others', keep their timing and carrier.
func (p *Port) SetRadio(radio Radio) error {
	if err := radio.Validate(p.receiver.rate); err != nil {
		return err
	}
	p.radio = radio
	p.clock = p.clock.changed(p.network.instant(p.network.now), 1+radio.Clock.Fraction())
	p.receiver.configure(radio.FrontEnd)
	p.network.leaksStale = true
	return nil
}

// Time returns the true time of a position on the node's clock, at the clock's present rate.
func (p *Port) Time(position sdr.SampleCount) time.Duration {
	return p.network.duration(p.clock.instantOf(position))
}

// Late returns the number of bursts that were dropped because they would have started before
// the end of the block that prompted them, before the node's own QuietUntil, or before the
// end of its previous burst. Those that cannot be simulated count too: with samples that are
// not finite, or a start beyond sample 2⁵².
func (p *Port) Late() int { return p.late }

// Remove takes the node off the network. A burst that has begun runs to its end, and those
// that have not are withdrawn.
func (p *Port) Remove() {
	if p.removed {
		return
	}
	n := p.network
	p.removed, n.leaksStale = true, true
	p.receiver.releaseArrivals(math.MaxInt64)
	n.ports = slices.DeleteFunc(n.ports, func(other *Port) bool { return other == p })
	for _, other := range n.ports {
		delete(other.links, p.id)
	}
	n.withdraw(p)
}

// propagate hands an emission to the port's receiver, unless it cannot hear the sender.
func (p *Port) propagate(e *emission) {
	link, n := p.linkFrom(e.port), p.network
	if link.Blocked {
		return
	}
	p.receiver.addArrival(e, propagation{
		start:   p.clock.positionAt(e.start + n.instant(e.signal.Delay+link.Delay)),
		step:    (1 + e.signal.Clock.Fraction()) / p.clock.speed,
		carrier: p.carrierOffset(e.signal),
		gain:    e.signal.Gain + link.Gain,
		link:    e.origin.linkTo(p.sender.key),
	})
}

// linkFrom returns the path from a sender, which is nil for interference.
func (p *Port) linkFrom(sender *Port) Link {
	switch {
	case sender == nil:
		return Link{}
	case sender != p:
		return p.links[sender.id]
	case p.duplex == nil:
		return Link{Blocked: true}
	}
	return Link{Gain: p.duplex.SelfGain - p.radio.Gain, Delay: -p.radio.Delay}
}

// carrierOffset returns where the port hears a sender's carrier.
func (p *Port) carrierOffset(signal Signal) sdr.Frequency {
	skew := signal.Clock - p.radio.Clock
	return signal.Carrier - p.radio.Carrier + p.network.config.Centre*sdr.Frequency(skew.Fraction())
}

// resetLookahead reads the node's QuietUntil anew, and lets it move back, as when the node has
// been handed a packet. That is safe between calls of Advance, when all nodes are at the same
// time.
func (p *Port) resetLookahead() {
	p.quietUntil = p.position
	p.extendLookahead()
}

func (p *Port) extendLookahead() {
	p.quietUntil = max(p.quietUntil, p.position, p.node.QuietUntil())
	p.quietTime = p.clock.instantOf(p.quietUntil)
}

// run delivers blocks up to the limit. Ports may run concurrently.
func (p *Port) run() {
	for p.position < p.limit {
		block := p.nextBlock()
		p.position = block.End()
		for _, burst := range p.node.Receive(block) {
			p.send(burst)
		}
		p.extendLookahead()
	}
}

// nextBlock returns the next block. It ends no later than the node's QuietUntil, since the
// node may want to send from there.
func (p *Port) nextBlock() sdr.Block {
	end := min(p.limit, p.position+blockSamples, max(p.quietUntil, p.position+1))
	if len(p.sending) > 0 {
		burst := p.sending[0]
		if burst.start <= p.position {
			if burst.end <= end {
				end, p.sending = burst.end, slices.Delete(p.sending, 0, 1)
			}
			p.receiver.releaseArrivals(end)
			silence := p.receiver.sum[:end-p.position]
			clear(silence)
			return sdr.Block{Start: p.position, Samples: silence, Deaf: true}
		}
		end = min(end, burst.start)
	}
	return sdr.Block{Start: p.position, Samples: p.receiver.receive(p.position, end)}
}

func (p *Port) send(burst sdr.Burst) {
	if len(burst.Samples) == 0 {
		return
	}
	if burst.Start < max(p.position, p.quietUntil, p.sentUntil) || burst.Start > lastPosition {
		p.late++
		return
	}
	e, err := p.sender.emit(burst.Samples, p.clock.instantOf(burst.Start), p.signal())
	if err != nil {
		p.late++
		return
	}
	e.port, e.position = p, burst.Start
	p.sent, p.sentUntil = append(p.sent, e), burst.End()
	if p.duplex == nil {
		p.sending = append(p.sending, interval{burst.Start, burst.End()})
	}
}
