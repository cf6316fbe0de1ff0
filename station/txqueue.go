// This file is the transmit queue: the packets that the link has taken from its host, from
// then until they are acknowledged or dropped.

package station

import (
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// mpdu is a packet with the state of the data frame that carries it.
type mpdu struct {
	to       Address
	payload  []byte
	taken    time.Duration
	sequence uint16
	attempts int
	// window is the one that numbered the MPDU, under block ACK.
	window *transmitWindow
	// frameBytes and acked are set by the ARQ.
	frameBytes  int
	acked, done bool
}

type transmitQueue struct {
	// waiting holds the MPDUs for the next turns: retries first, then the others by age.
	waiting []*mpdu
	// inFlight counts the MPDUs in turns under way.
	inFlight int
	// buffered holds an access point's MPDUs for power savers, until a beacon announces them.
	buffered []*mpdu

	// arrivalAt is when to ask the host again. hostHasMore marks that packets wait there now.
	arrivalAt   time.Duration
	hostHasMore bool

	sequence uint16
	spare    []*mpdu
}

// refill takes from the host as many packets as the ARQ can have outstanding. It returns the
// number that were too long for a frame.
func (q *transmitQueue) refill(now time.Duration, host Host, arq arq, beacons *beaconSender) (dropped int64) {
	hasRoom := func() bool { return arq.hasRoom(len(q.waiting), q.inFlight) && len(q.buffered) < maxBuffered }
	// The bound stops a host that has no end of packets that cannot be sent.
	for tries := maxBurstFrames + maxBuffered; tries > 0 && hasRoom(); tries-- {
		packet, ok := host.Take(now)
		if !ok {
			break
		}
		switch {
		case !arq.canCarry(packet):
			dropped++
		case beacons.mustBuffer(packet.To):
			q.buffered = append(q.buffered, q.newMPDU(packet, now))
		default:
			q.waiting = append(q.waiting, q.newMPDU(packet, now))
		}
	}
	next := host.NextArrival(now)
	switch q.hostHasMore = next <= now; {
	case !hasRoom():
		q.arrivalAt = Never
	case q.hostHasMore:
		q.arrivalAt = now + queuePoll
	default:
		q.arrivalAt = next
	}
	return dropped
}

// demand returns the Packets and Group of a [Demand].
func (q *transmitQueue) demand() (packets int, group bool) {
	if packets = len(q.waiting); packets == 0 {
		return 0, false
	}
	if q.hostHasMore {
		packets++
	}
	return packets, q.waiting[0].to.IsGroup()
}

func (q *transmitQueue) newMPDU(packet Packet, now time.Duration) *mpdu {
	var m *mpdu
	if last := len(q.spare) - 1; last >= 0 {
		m, q.spare = q.spare[last], q.spare[:last]
	} else {
		m = new(mpdu)
	}
	*m = mpdu{to: packet.To, payload: append(m.payload[:0], packet.Payload...), taken: now, sequence: q.sequence}
	q.sequence = (q.sequence + 1) % dot11.SequenceModulus
	return m
}

// take appends to dst the MPDUs that the ARQ chooses for a turn, which are then in flight.
func (q *transmitQueue) take(dst []*mpdu, arq arq, now, limit time.Duration) []*mpdu {
	count := arq.choose(q.waiting, now, limit)
	dst = append(dst, q.waiting[:count]...)
	q.waiting, q.inFlight = slices.Delete(q.waiting, 0, count), q.inFlight+count
	return dst
}

// putBack takes the MPDUs of a turn that has ended, and queues those that are not done for a retry.
func (q *transmitQueue) putBack(mpdus []*mpdu) {
	q.inFlight -= len(mpdus)
	for _, m := range slices.Backward(mpdus) {
		if m.done {
			if m.window != nil {
				m.window.remove(m)
			}
			q.spare = append(q.spare, m)
			continue
		}
		at := 0
		for at < len(q.waiting) && q.waiting[at].attempts > 0 && q.waiting[at].taken < m.taken {
			at++
		}
		q.waiting = slices.Insert(q.waiting, at, m)
	}
}

// releaseBuffered lets the MPDUs for power savers be sent.
func (q *transmitQueue) releaseBuffered() {
	q.waiting, q.buffered = append(q.waiting, q.buffered...), slices.Delete(q.buffered, 0, len(q.buffered))
}
