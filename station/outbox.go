package station

import (
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// parcel is a packet that the link has taken from the host.
type parcel struct {
	to       Address
	payload  []byte
	taken    time.Duration
	sequence uint16
	attempts int
	// frameBytes and acked are set by the exchange.
	frameBytes  int
	acked, done bool
}

// outbox holds the packets in hand, oldest first, and reuses their memory.
type outbox struct {
	ready []*parcel
	// held waits for a beacon to wake its receivers.
	held     []*parcel
	spare    []*parcel
	sequence uint16
}

func (o *outbox) wrap(packet Packet, now time.Duration) *parcel {
	var p *parcel
	if last := len(o.spare) - 1; last >= 0 {
		p, o.spare = o.spare[last], o.spare[:last]
	} else {
		p = new(parcel)
	}
	*p = parcel{to: packet.To, payload: append(p.payload[:0], packet.Payload...), taken: now, sequence: o.sequence}
	o.sequence = (o.sequence + 1) % dot11.SequenceModulus
	return p
}

// sweep removes the packets that are done.
func (o *outbox) sweep() {
	o.ready = slices.DeleteFunc(o.ready, func(p *parcel) bool {
		if p.done {
			o.spare = append(o.spare, p)
		}
		return p.done
	})
}

// refill takes what the next turn can carry from the host, and brings the demand up to date.
func (l *Link) refill() {
	host, o := l.config.Host, &l.outbox
	room := func() bool { return len(o.ready) < l.exchange.capacity() && len(o.held) < maxHeld }
	// The bound stops a host that has no end of packets that cannot be sent.
	for tries := l.exchange.capacity() + maxHeld; tries > 0 && room(); tries-- {
		packet, ok := host.Take(l.now)
		if !ok {
			break
		}
		switch {
		case len(packet.Payload) > l.exchange.maxPayloadBytes():
			l.stats.Dropped++
		case l.mustHold(packet.To):
			o.held = append(o.held, o.wrap(packet, l.now))
		default:
			o.ready = append(o.ready, o.wrap(packet, l.now))
		}
	}
	next := host.NextArrival(l.now)
	l.demand.Packets, l.demand.Group = len(o.ready), len(o.ready) > 0 && o.ready[0].to.IsGroup()
	if next <= l.now && len(o.ready) > 0 {
		l.demand.Packets++
	}
	switch {
	case !room():
		l.arrivalAt = Never
	case next <= l.now:
		l.arrivalAt = l.now + queuePoll
	default:
		l.arrivalAt = next
	}
	l.scheduleChores()
}

func (l *Link) scheduleChores() {
	l.chore = min(l.arrivalAt, l.beaconAt)
	if l.power.asleep {
		l.chore = l.power.wakeAt
	}
}
