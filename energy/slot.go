// This file declares the virtual slot, which is what the counters report, and its kinds.

package energy

import "github.com/zcradio/zcradio/sdr"

// SlotKind is what happened in a virtual slot.
type SlotKind uint8

const (
	// SlotIdle is one or more mini-slots in which nobody sent.
	SlotIdle SlotKind = iota
	// SlotAcked is a transmission, a pause of a SIFS and a burst the size of an ACK.
	SlotAcked
	// SlotUnacked is any other transmission: a collision, a lost frame or a broadcast.
	SlotUnacked
	// SlotVoid is no slot. It marks that slots went by uncounted, or were counted wrongly.
	SlotVoid
)

// String returns "idle", "acked", "unacked" or "void".
func (k SlotKind) String() string {
	switch k {
	case SlotIdle:
		return "idle"
	case SlotAcked:
		return "acked"
	case SlotUnacked:
		return "unacked"
	}
	return "void"
}

// Slot is one transmission, or a run of idle mini-slots.
type Slot struct {
	Kind SlotKind
	// Start and End bound a transmission's energy, ACK included and gap not, or the
	// mini-slots of an idle run.
	Start, End sdr.SampleCount
	// Count is the number of mini-slots in an idle run, 1 for a transmission and 0 for a void.
	Count int
}
