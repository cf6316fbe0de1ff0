// This file defines what the detector reports: the channel's state, and its changes.

package energy

import "github.com/zcradio/zcradio/sdr"

// State is what a [Detector] assesses the channel to be.
type State uint8

// The states. A detector starts in Unknown, and returns to it when samples were lost or
// when it finds that its noise floor, and so its last decision, was wrong.
const (
	Unknown State = iota
	Idle
	Busy
)

// String returns "unknown", "idle" or "busy".
func (s State) String() string {
	switch s {
	case Idle:
		return "idle"
	case Busy:
		return "busy"
	}
	return "unknown"
}

// Edge is a change of state.
type Edge struct {
	State State
	// Position is where the new state began. Positions never go back, except that the edge
	// after an Unknown one may correct the past.
	Position sdr.SampleCount
	// Seen is the position at which the detector made the decision.
	Seen sdr.SampleCount
}
