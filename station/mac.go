// This file is the interface between the link and a medium access protocol.

package station

import (
	"math"
	"time"
)

// Never is the time of an event that is not coming.
const Never = time.Duration(math.MaxInt64)

// MAC decides when a station sends. The link tells it what the medium does, asks it for
// the time of the next turn, and does all the rest: frames, ACKs and retries.
//
// The calls for one turn are Plan (any number of times), Begin, Busy and Idle for the
// station's own burst and for what follows it, and End. With a Config.Lead the link goes on
// planning while turns are under way, so the calls of several turns interleave; their Ends
// come in the order of their Begins.
type MAC interface {
	// Busy and Idle report that energy began or ended, the station's own included. They
	// alternate, and their times never go back. Another station's edges come some microseconds
	// after the fact. The station's own Busy comes ahead of its time, as the radio turns to send.
	// Where turns carry markers (see Config.Burst) the edges are those of the network's own slots,
	// and come as late as the reply.
	Busy(at time.Duration)
	Idle(at time.Duration)

	// Hear reports the end of a frame, good or bad, just before or after the Idle that
	// it causes. The value is valid during the call only.
	Hear(frame *Heard)

	// Plan returns when the next turn starts if the medium stays as it is: from or later,
	// or Never. The link asks again after every event, but only while it has something to
	// send and, without a lead, is not in a turn. From is at least the present plus the lead,
	// which is Config.Lead or else Timing.Turnaround.
	Plan(from time.Duration, demand Demand) time.Duration

	// Begin is called a lead before the planned time, and says what to send
	// then. After a turn that sends nothing, the link asks Plan for a later one.
	Begin(at time.Duration, demand Demand) Turn

	// End reports what came of a turn that sent something, once that is known.
	End(now time.Duration, outcome Outcome)

	// Reset reports that the station has just begun to listen: it has started, woken up or
	// lost samples. The medium counts as idle until a Busy. A turn under way gets no End.
	Reset(now time.Duration, cause Cause)
}

// Forecaster is a MAC that can look ahead, which lets a simulated channel take long steps.
// Any other MAC starts no new turn within Timing.SIFS of the event that made it want one.
type Forecaster interface {
	// NotBefore promises that no turn starts before the returned time, whatever the medium
	// does from the given time on, unless a good frame ends first.
	NotBefore(from time.Duration, demand Demand) time.Duration
}

// configChecker is a MAC that depends on parts of its station's configuration.
type configChecker interface {
	// checkConfig says why the MAC cannot serve a station, or returns nil.
	checkConfig(Config) error
}

// Demand is what the link has to send.
type Demand struct {
	// Packets is the number in the transmit queue, plus one if the host has more waiting.
	Packets int
	// Group reports that the first packet has a group address, and so will get no ACK.
	Group bool
	// Beacon reports that an access point's beacon is due.
	Beacon bool
}

// Turn is a MAC's decision. The zero value sends nothing.
type Turn struct {
	// Data sends the first packet in the transmit queue, or a burst of them.
	Data bool
	// Beacon sends the beacon that is due instead. Element goes out in it, for the
	// MACs of other stations, and is cut to 251 bytes.
	Beacon  bool
	Element []byte

	// Pipelined ZC bounds a turn's air time, and says between which times its reply can come.
	airtime, replyFrom, replyBy time.Duration
}

// Outcome is what came of a turn.
type Outcome uint8

// The outcomes.
const (
	// Acked means that the receiver answered.
	Acked Outcome = iota
	// Unacked means that no answer came, and that the link will try again.
	Unacked
	// Dropped means that no answer came, and that the packet has had all its attempts.
	Dropped
	// Broadcast means that no answer was due: a beacon, or a packet with a group address.
	Broadcast
)

// String returns "acked", "unacked", "dropped" or "broadcast".
func (o Outcome) String() string {
	return [...]string{"acked", "unacked", "dropped", "broadcast", "invalid"}[min(o, Broadcast+1)]
}

// Cause is why a station has no knowledge of the time just past.
type Cause uint8

// The causes.
const (
	Started Cause = iota
	Woke
	LostSamples
)

// Heard is a frame as a MAC sees it.
type Heard struct {
	Start, End time.Duration
	// OK reports a good FCS. Without one, the fields below are zero.
	OK bool
	// From is zero in an ACK, which does not name its sender.
	From, To Address
	ForMe    bool
	// NAV is the frame's Duration field: how long after End the medium stays in use.
	NAV time.Duration
	// PowerSave reports that the sender may go to sleep.
	PowerSave bool
	// Beacon reports a beacon of the station's own network. Element is what the access
	// point's MAC put in it.
	Beacon         bool
	BeaconInterval time.Duration
	Element        []byte
}

// listener is the MAC of a station that only receives and answers.
type listener struct{}

func (listener) Busy(time.Duration)                            {}
func (listener) Idle(time.Duration)                            {}
func (listener) Hear(*Heard)                                   {}
func (listener) Plan(time.Duration, Demand) time.Duration      { return Never }
func (listener) Begin(time.Duration, Demand) Turn              { return Turn{} }
func (listener) End(time.Duration, Outcome)                    {}
func (listener) Reset(time.Duration, Cause)                    {}
func (listener) NotBefore(time.Duration, Demand) time.Duration { return Never }
