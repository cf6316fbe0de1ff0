package sim

import (
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

// Observer watches a run. Any of its functions may be nil. They are called from within
// [Network.Advance], with true times, and must copy a slice to keep it.
type Observer struct {
	// Slot, Collision, Delivery and Attempt run on the caller's goroutine.
	Slot      func(Slot)
	Collision func(at time.Duration)
	Delivery  func(Delivery)
	Attempt   func(from ID, attempt station.Attempt)
	// Round sees pipelined ZC's claim fields, whose slots are then what Slot sees.
	Round func(Round)

	// Samples and Frame are a monitor that hears all stations, and has a perfect clock. On the
	// sample engine it is one more radio, and they may run on another goroutine, one at a
	// time. The slot engine has no samples, and gives the frames as sent, collided or noisy ones as bad.
	Samples func(sdr.Block)
	Frame   func(dsss.Frame)
}

// SlotKind is what truly happened in a virtual slot.
type SlotKind uint8

// The kinds. Energy alone cannot tell the last two apart.
const (
	Idle SlotKind = iota
	// Acked is one sender and an ACK.
	Acked
	// Unacked is one sender and no ACK: a broadcast, a beacon or a frame lost to noise.
	Unacked
	// Collided is senders that interfered with each other, whether or not one of them got through.
	Collided
)

// String returns "idle", "acked", "unacked" or "collided".
func (k SlotKind) String() string { return [...]string{"idle", "acked", "unacked", "collided"}[k] }

// Slot is a virtual slot, or a run of idle ones, as a receiver that hears every station would count it.
type Slot struct {
	Kind SlotKind
	// Start and End bound the energy, ACK included, or the mini-slots.
	Start, End time.Duration
	// Count is the number of mini-slots in an idle run, and otherwise 1.
	Count   int
	Senders []ID
	// Beacon marks a slot that held one.
	Beacon bool
}

// Delivery is a packet's first arrival.
type Delivery struct {
	From, To ID
	At       time.Duration
	// Reordered is how long before that its frame had arrived.
	Reordered time.Duration
	// Bytes is the size of the MPDU, and Airtime how long its frame took.
	Bytes   int
	Airtime time.Duration
	// Packet is what the frame carried, if Known: not when it was too short to say, or came
	// from a host of the caller's own.
	Packet traffic.Packet
	Known  bool
}

// Delay returns the time since the packet was made, or 0 if that is not known.
func (d Delivery) Delay() time.Duration {
	if !d.Known {
		return 0
	}
	return d.At - d.Packet.Created
}
