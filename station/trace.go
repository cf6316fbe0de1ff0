// This file holds what a station reports of itself: callbacks for each event, and counters.

package station

import (
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

// Trace lets a caller watch a station. Any of its functions may be nil. They run on the
// goroutine that drives the station, and what they are given is valid during the call only.
type Trace struct {
	// Block, Symbols and Frame see the samples, the receiver's decision points and every
	// frame heard, good or bad. A Link alone has none of these.
	Block   func(sdr.Block)
	Symbols func(dsss.Rate, []complex64)
	Frame   func(dsss.Frame)

	// Transmit sees all that the station sends, as it is decided on. A claim pulse has no frames.
	Transmit func(*Transmission)
	// Attempt sees each packet of each turn, when the turn's outcome is known.
	Attempt func(Attempt)
	// Round sees each claim field of pipelined ZC that the station reads.
	Round func(*Round)
}

// Attempt is one try at sending a packet.
type Attempt struct {
	Packet Packet
	// Bytes is the size of the whole frame.
	Bytes int
	Mode  dsss.Mode
	// Number counts the packet's attempts from 1.
	Number  int
	Outcome Outcome
	// Taken is when the packet left the host's queue, and Start when this turn began.
	// For a last attempt, the time between them is the access delay.
	Taken, Start time.Duration
}

// Stats counts what a station has done since it started.
type Stats struct {
	// Turns counts the turns in which data was sent.
	Turns int64
	// Sent counts data frames, of which Retries were not a packet's first.
	Sent, Retries int64
	// Acked counts packets that were acknowledged. Dropped counts those that ran out of
	// attempts, were too long for a frame or a turn, or found no room to wait for a sleeping station.
	Acked, Dropped int64
	// Delivered counts packets handed to the host, and Duplicates those that came again.
	Delivered, Duplicates int64
	// Beacons counts those sent by an access point, or heard by any other station.
	Beacons int64
	// Losses counts the gaps in the sample stream.
	Losses int64
	// Asleep is the time that a power saver has slept.
	Asleep time.Duration
}
