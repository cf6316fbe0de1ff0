// This file advances a Network by conservative parallel discrete-event simulation, with each
// node's QuietUntil as its lookahead. In each round a node may receive up to the earliest
// QuietUntil of the others, since every burst that starts before that is already known. Which
// nodes run, and how far, never depends on the number of workers.

package loopback

import (
	"math"

	"github.com/zcradio/zcradio/sdr"
)

// precursor is how many samples before its start a burst affects the stream, through the
// interpolators of multipath and of delay.
const precursor = 2*interpolatorHalfWidth + 2

// roundMode is the rule that picks the nodes of a round. Each mode is tried only if the one
// before advanced no node.
type roundMode int

const (
	// lazy skips the nodes that no other is waiting for, so that they get longer blocks later.
	lazy roundMode = iota
	// eager runs every node that can advance.
	eager
	// withoutPrecursor runs right up to the others' QuietUntil. A burst that starts just there
	// loses its faint precursor.
	withoutPrecursor
	// breakDeadlock advances nodes that have no lookahead, a sample or two at a time.
	breakDeadlock
)

func (n *Network) runUntil(end instant) {
	var margin sdr.SampleCount
	for _, p := range n.ports {
		margin = max(margin, p.receiver.filterDelay())
	}
	n.interferer.emitUntil(end+instant(precursor+margin), n.putOnAir)
	for mode := lazy; mode <= breakDeadlock; {
		first, second := n.earliestQuietTimes()
		n.reportEnded(min(first, end))
		samples := n.chooseDue(first, second, end, mode)
		if len(n.due) == 0 {
			mode++
			continue
		}
		n.workers.run(n.due, samples)
		for _, p := range n.due {
			for _, e := range p.sent {
				n.putOnAir(e)
			}
			p.sent = p.sent[:0]
		}
		mode = lazy
	}
}

func (n *Network) earliestQuietTimes() (first, second instant) {
	first, second = instant(math.Inf(1)), instant(math.Inf(1))
	for _, p := range n.ports {
		if p.quietTime < first {
			first, second = p.quietTime, first
		} else if p.quietTime < second {
			second = p.quietTime
		}
	}
	return first, second
}

// chooseDue lists the ports that run in this round, sets their limits, and returns how many
// samples they will receive in all.
func (n *Network) chooseDue(first, second, end instant, mode roundMode) (samples sdr.SampleCount) {
	n.due = n.due[:0]
	for _, p := range n.ports {
		safe := first
		if p.quietTime == first && p.duplex == nil { // A full-duplex radio must hear its own bursts too.
			safe = second
		}
		switch mode {
		case withoutPrecursor:
		case breakDeadlock:
			safe += 2
		default:
			safe -= instant(precursor + p.receiver.filterDelay())
		}
		p.limit = p.clock.reached(min(safe, end))
		backlog, slack := p.limit-p.position, p.quietUntil-p.limit
		if backlog > 0 && (mode >= eager || safe >= end || backlog >= min(slack, blockSamples)) {
			n.due = append(n.due, p)
			samples += backlog
		}
	}
	return samples
}
