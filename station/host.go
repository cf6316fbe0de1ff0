// This file is the interface between the link and the layer above it (802.11's MAC data
// service), and a bounded queue that implements it.

package station

import (
	"errors"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// MaxPayloadBytes is the most that one data frame carries.
const MaxPayloadBytes = dsss.MaxPSDUBytes - dot11.DataOverheadBytes

// Address is a MAC address.
type Address [6]byte

// IsGroup reports whether a is a broadcast or multicast address.
func (a Address) IsGroup() bool { return dot11.IsGroup(a) }

// String returns the address as in "02:00:00:00:00:01".
func (a Address) String() string { return net.HardwareAddr(a[:]).String() }

// Packet is what one data frame carries.
type Packet struct {
	// From is set by the link.
	From, To Address
	// Payload is the frame's body. By convention it starts with an LLC/SNAP header.
	Payload []byte
	// Reordered is how long a packet that is delivered has waited for earlier ones since it arrived.
	Reordered time.Duration
}

// Host is all that stands above a station's link. Its methods must not block.
type Host interface {
	// Take removes and returns the next packet to send, if there is one. The link copies
	// the payload at once, and holds no more packets than one turn carries.
	Take(now time.Duration) (Packet, bool)

	// NextArrival returns when to call Take next: now or earlier while packets wait, and
	// Never if only a Deliver can bring one.
	NextArrival(now time.Duration) time.Duration

	// Deliver hands over a packet for this station or for a group, once however often it
	// was sent. The payload is valid during the call only.
	Deliver(now time.Duration, packet Packet)
}

// ErrQueueFull is the reason that [Queue.Send] gives for dropping a packet.
var ErrQueueFull = errors.New("the station's queue is full")

// queuePoll is how often, on the station's clock, an empty queue is looked at.
const queuePoll = 200 * time.Microsecond

// Queue is a [Host] that any goroutine can send through.
type Queue struct {
	packets chan Packet
	deliver func(Packet)
	dropped atomic.Int64
}

// NewQueue returns a queue for up to limit packets, and at least one. Deliver, if not nil,
// gets each packet received, on the goroutine that drives the station; it must copy a
// payload to keep it.
func NewQueue(limit int, deliver func(Packet)) *Queue {
	return &Queue{packets: make(chan Packet, max(limit, 1)), deliver: deliver}
}

// Send queues a copy of the payload. It never blocks.
func (q *Queue) Send(to Address, payload []byte) error {
	if len(payload) > MaxPayloadBytes {
		return fmt.Errorf("a payload of %d bytes is more than the %d that a frame carries", len(payload), MaxPayloadBytes)
	}
	select {
	case q.packets <- Packet{To: to, Payload: append([]byte(nil), payload...)}:
		return nil
	default:
		q.dropped.Add(1)
		return ErrQueueFull
	}
}

// Len returns the number of packets that wait.
func (q *Queue) Len() int { return len(q.packets) }

// Dropped returns the number of packets that have found the queue full.
func (q *Queue) Dropped() int64 { return q.dropped.Load() }

// Take implements [Host].
func (q *Queue) Take(time.Duration) (Packet, bool) {
	select {
	case packet := <-q.packets:
		return packet, true
	default:
		return Packet{}, false
	}
}

// NextArrival implements [Host].
func (q *Queue) NextArrival(now time.Duration) time.Duration {
	if q.Len() > 0 {
		return now
	}
	return now + queuePoll
}

// Deliver implements [Host].
func (q *Queue) Deliver(_ time.Duration, packet Packet) {
	if q.deliver != nil {
		q.deliver(packet)
	}
}

// noHost stands above a station that neither sends nor keeps anything.
type noHost struct{}

func (noHost) Take(time.Duration) (Packet, bool)       { return Packet{}, false }
func (noHost) NextArrival(time.Duration) time.Duration { return Never }
func (noHost) Deliver(time.Duration, Packet)           {}
