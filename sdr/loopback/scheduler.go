package loopback

import (
	"math"

	"github.com/zcradio/zcradio/sdr"
)

// The network runs in rounds. In each, a node may hear up to the earliest promise of the
// others, since every burst that starts before that is already on the air. Which nodes run,
// and how far, depends on their promises alone and never on the workers.

// precursor is how many samples before its start a burst can be felt, through the
// interpolators of multipath and of delay.
const precursor = 2*interpolatorReach + 2

// urgency is how hard a round tries to move. Each is used only if the one before moved nobody.
type urgency int

const (
	// relaxed leaves out the nodes that hold nobody up, so that they get longer blocks later.
	relaxed urgency = iota
	everyone
	// upToPromises gives up the faint precursor of a burst that comes at the last moment.
	upToPromises
	// pastPromises moves nodes that promise nothing, a sample or two at a time.
	pastPromises
)

func (n *Network) runUntil(end instant) {
	var reach sdr.SampleCount
	for _, p := range n.ports {
		reach = max(reach, p.ear.reach())
	}
	n.interferer.emitUntil(end+instant(precursor+reach), n.publish)
	for level := relaxed; level <= pastPromises; {
		first, second := n.earliestPromises()
		n.settle(min(first, end))
		samples := n.chooseDue(first, second, end, level)
		if len(n.due) == 0 {
			level++
			continue
		}
		n.crew.run(n.due, samples)
		for _, p := range n.due {
			for _, e := range p.sent {
				n.publish(e)
			}
			p.sent = p.sent[:0]
		}
		level = relaxed
	}
}

func (n *Network) earliestPromises() (first, second instant) {
	first, second = instant(math.Inf(1)), instant(math.Inf(1))
	for _, p := range n.ports {
		if p.quiet < first {
			first, second = p.quiet, first
		} else if p.quiet < second {
			second = p.quiet
		}
	}
	return first, second
}

// chooseDue lists the ports that run in this round, sets their limits, and returns how many
// samples they will hear together.
func (n *Network) chooseDue(first, second, end instant, level urgency) (samples sdr.SampleCount) {
	n.due = n.due[:0]
	for _, p := range n.ports {
		safe := first
		if p.quiet == first {
			safe = second
		}
		switch level {
		case upToPromises:
		case pastPromises:
			safe += 2
		default:
			safe -= instant(precursor + p.ear.reach())
		}
		p.limit = p.clock.reached(min(safe, end))
		backlog, slack := p.limit-p.position, p.promise-p.limit
		if backlog > 0 && (level > relaxed || safe >= end || backlog >= min(slack, blockSamples)) {
			n.due = append(n.due, p)
			samples += backlog
		}
	}
	return samples
}
