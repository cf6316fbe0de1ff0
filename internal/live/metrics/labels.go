package metrics

import "github.com/zcradio/zcradio/dsss"

// Reception is how a frame arrived.
type Reception uint8

// The ways in which a frame with a valid header arrives.
const (
	Good Reception = iota
	BadFCS
	Truncated
)

var receptionNames = []string{Good: "ok", BadFCS: "bad_fcs", Truncated: "truncated"}

// ReceptionOf returns how a frame arrived.
func ReceptionOf(frame dsss.Frame) Reception {
	switch {
	case frame.FCSOK:
		return Good
	case frame.Truncated:
		return Truncated
	}
	return BadFCS
}

// String returns the value of the label.
func (r Reception) String() string { return receptionNames[r] }

// Outcome is what came of an attempt to send.
type Outcome uint8

// A unicast frame is acknowledged or not. A frame to a group asks for no ACK.
const (
	Acknowledged Outcome = iota
	Unacknowledged
	Broadcast
)

var outcomeNames = []string{Acknowledged: "acked", Unacknowledged: "unacked", Broadcast: "broadcast"}

// SlotKind is what a virtual slot held.
type SlotKind uint8

// Only a simulated channel can tell a collision from one frame that got no ACK.
// To a radio both are UnackedSlot. In a claim field of pipelined ZC, a radio tells one claim,
// AckedSlot, from two, and UnreadableSlot is energy that could have hidden one.
const (
	IdleSlot SlotKind = iota
	AckedSlot
	UnackedSlot
	CollidedSlot
	UnreadableSlot
)

var slotKindNames = []string{
	IdleSlot: "idle", AckedSlot: "acked", UnackedSlot: "unacked", CollidedSlot: "collided", UnreadableSlot: "unreadable",
}

// Drop is why a frame was given up.
type Drop uint8

// A station drops for the first two reasons, a TAP interface for all but the first.
const (
	RetryLimit Drop = iota
	QueueFull
	TooLong
	ForeignSource
	Malformed
	HostRefused
)

var dropNames = []string{
	RetryLimit: "retry_limit", QueueFull: "queue_full", TooLong: "too_long",
	ForeignSource: "foreign_source", Malformed: "malformed", HostRefused: "host_refused",
}

// Loss is the direction in which samples went missing.
type Loss uint8

// An overrun loses received samples, an underrun samples to send.
const (
	Overrun Loss = iota
	Underrun
)

var lossNames = []string{Overrun: "overrun", Underrun: "underrun"}
