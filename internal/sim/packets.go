// Packet accounting: what became of each packet that a station was offered. It is taken from the
// deliveries, not from the sender's ACKs, since a packet may arrive and its ACK be lost.

package sim

import (
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/station"
)

// Packets counts packets from the start of the run, warm-up included.
// Offered is always Delivered + Dropped() + Queued.
type Packets struct {
	// Offered counts those that traffic has made. A saturated source, or a host of the
	// caller's own, offers a packet when the link takes one.
	Offered int64
	// Delivered counts those that have arrived. A broadcast counts once, if it reached anyone.
	Delivered int64
	// QueueDrops found their queue full. LinkDrops had all their attempts and reached no one.
	// Abandoned were still waiting when their sender left.
	QueueDrops, LinkDrops, Abandoned int64
	// Queued wait in a queue, in the link or to be put in order, or are on the air.
	Queued int64
}

// Dropped returns the number of packets that were lost for any reason.
func (p Packets) Dropped() int64 { return p.QueueDrops + p.LinkDrops + p.Abandoned }

// Plus returns the sum of two counts.
func (p Packets) Plus(q Packets) Packets {
	return Packets{
		Offered: p.Offered + q.Offered, Delivered: p.Delivered + q.Delivered, Queued: p.Queued + q.Queued,
		QueueDrops: p.QueueDrops + q.QueueDrops, LinkDrops: p.LinkDrops + q.LinkDrops, Abandoned: p.Abandoned + q.Abandoned,
	}
}

// packetKey tells a sender's packets apart by their headers. Packets with equal keys are
// interchangeable, which does not change the counts.
type packetKey struct {
	to   station.Address
	head [40]byte
}

func keyOf(packet station.Packet) packetKey {
	key := packetKey{to: packet.To}
	copy(key.head[:], packet.Payload)
	return key
}

// rememberedDrops is how many given-up packets may still arrive: more than a reorder buffer holds.
const rememberedDrops = 2 * dot11.BlockACKWindow

// packetTracker follows the packets that one station's link has taken from its host.
type packetTracker struct {
	taken, delivered, lost int64
	// pending holds the packets that have not arrived and are not given up, oldest first.
	// givenUp holds the latest that were given up, since a broadcast arrives after its sender
	// is done with it, and the sample engine counts a turn before the deliveries in it.
	pending, givenUp []packetKey
	// deliveredAt and lostAt are the times of the latest delivery and loss.
	deliveredAt, lostAt time.Duration
}

func (t *packetTracker) take(key packetKey) {
	t.taken++
	t.pending = append(t.pending, key)
}

// giveUp takes note that the link will not send a packet again.
func (t *packetTracker) giveUp(key packetKey, at time.Duration) {
	if !removeKey(&t.pending, key) {
		return // It has arrived, and only its ACKs were lost.
	}
	if len(t.givenUp) == rememberedDrops {
		t.givenUp = slices.Delete(t.givenUp, 0, rememberedDrops/4)
	}
	t.givenUp = append(t.givenUp, key)
	t.lost, t.lostAt = t.lost+1, at
}

// deliver takes note of an arrival, and reports whether it is the packet's first.
func (t *packetTracker) deliver(key packetKey, at time.Duration) bool {
	if !removeKey(&t.pending, key) {
		if !removeKey(&t.givenUp, key) {
			return false
		}
		t.lost--
	}
	t.delivered, t.deliveredAt = t.delivered+1, at
	return true
}

func removeKey(keys *[]packetKey, key packetKey) bool {
	i := slices.Index(*keys, key)
	if i >= 0 {
		*keys = slices.Delete(*keys, i, i+1)
	}
	return i >= 0
}

// packets returns the station's counts.
func (m *member) packets() Packets {
	if m.present {
		// A host makes its packets only when it is next asked for one, which may be never.
		m.traffic.Advance(m.radio.now())
	}
	host, link := m.traffic.Counts(), &m.tracker
	p := Packets{
		Offered: host.Offered, Delivered: link.delivered, QueueDrops: host.Dropped, LinkDrops: link.lost,
		Queued: host.Queued + int64(len(link.pending)),
	}
	if m.ownHost {
		p.Offered += link.taken
	}
	if m.gone {
		p.Abandoned, p.Queued = p.Queued+host.Discarded, 0
	}
	return p
}

// starved reports that a station has delivered nothing since the warm-up, although it has lost
// a packet on the air since then, or has one waiting and has been present for a whole cycle.
// After a warm-up that leaves less than minCycles, it looks back over that much.
func (n *Network) starved(m *member, p Packets, cycle time.Duration) bool {
	from := max(min(n.config.Warmup, n.now-minCycles*cycle), 0)
	waited := p.Queued+p.Abandoned > 0 && m.timePresent(from, n.now) >= cycle
	return m.tracker.deliveredAt <= from && (waited || m.tracker.lostAt > from)
}
