// This file keeps the network's ground truth: which bursts are on the air, and which overlap
// in time. It is reported to whoever runs the network, and never to a node.

package loopback

import (
	"cmp"
	"slices"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// Transmission is what the channel knows about one burst. No node ever sees it.
type Transmission struct {
	Sender PortID
	// Position is the burst's Start, on its sender's clock.
	Position sdr.SampleCount
	// Start and End are true times, at the sender's antenna.
	Start, End time.Duration
	// Overlaps counts the other bursts that were on the air at some time during this one,
	// whoever could hear them.
	Overlaps int
}

// putOnAir records an emission and propagates it to every port.
func (n *Network) putOnAir(e *emission) {
	n.countOverlaps(e, +1)
	if e.reported = e.port == nil; e.reported && n.config.OnInterference != nil {
		n.config.OnInterference(n.duration(e.start), n.duration(e.end()))
	}
	n.air = append(n.air, e)
	for _, p := range n.ports {
		p.propagate(e)
	}
}

// withdraw cancels the bursts of a port that have not begun.
func (n *Network) withdraw(p *Port) {
	for _, e := range n.air {
		if e.port == p && e.start >= n.instant(n.now) {
			n.countOverlaps(e, -1)
			e.withdrawn, e.reported = true, true
		}
	}
}

func (n *Network) countOverlaps(e *emission, change int) {
	for _, other := range n.air {
		if e.port != nil && other.port != e.port && !other.reported && other.start < e.end() && e.start < other.end() {
			e.overlaps += change
			other.overlaps += change
		}
	}
}

// reportEnded reports the bursts that have ended by until, and frees those that no receiver
// still needs. No new burst may start before until, so their overlaps are final.
func (n *Network) reportEnded(until instant) {
	n.ended = n.ended[:0]
	for _, e := range n.air {
		if !e.reported && e.end() <= until {
			e.reported = true
			n.ended = append(n.ended, e)
		}
	}
	if n.config.OnTransmission != nil {
		slices.SortFunc(n.ended, func(a, b *emission) int {
			return cmp.Or(cmp.Compare(a.end(), b.end()), cmp.Compare(a.port.id, b.port.id))
		})
		for _, e := range n.ended {
			n.config.OnTransmission(Transmission{
				Sender: e.port.id, Position: e.position, Start: n.duration(e.start), End: n.duration(e.end()), Overlaps: e.overlaps,
			})
		}
	}
	n.air = n.pool.reclaim(n.air, func(e *emission) bool { return e.withdrawn || e.end() <= until })
}
