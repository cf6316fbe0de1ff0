// This file is what the link's two kinds of ARQ (automatic repeat request) share: their
// interface, and the header of a data frame.

package station

import (
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// arq is an acknowledgement policy. It makes the frames of a turn, and the reply to another station's.
type arq interface {
	// hasRoom reports whether the link may take another packet from its host.
	hasRoom(waiting, inFlight int) bool
	// canCarry reports whether a packet fits in a frame.
	canCarry(packet Packet) bool

	// choose moves the next turn's MPDUs to the front, and returns their number. Only the
	// first may take the turn past the limit on its air time.
	choose(waiting []*mpdu, now, limit time.Duration) int
	// compose appends the frames for MPDUs, which have one receiver, and sets the
	// frameBytes of each. The frames are valid until the next call.
	compose(dst []OutgoingFrame, mpdus []*mpdu) []OutgoingFrame
	// confirm reports whether a frame for this station is the reply to a turn,
	// and if so marks the MPDUs that were received.
	confirm(frame dot11.Frame, mpdus []*mpdu) bool

	// accept takes any other frame for this station, and returns the reply, if one is due.
	accept(frame dot11.Frame, now time.Duration) (disposition, []byte)
	// release delivers the buffered packets whose time has come, and returns when to call again.
	release(now time.Duration, deliver func(Packet)) (next time.Duration)
}

// disposition is what becomes of the body of a frame.
type disposition uint8

const (
	ignored disposition = iota
	deliverNow
	buffered
	duplicate
)

func newARQ(config *Config) arq {
	if config.Burst > 0 {
		return newBlockACK(config)
	}
	return &normalACK{config: config, last: map[Address]uint32{}}
}

// replyBytes returns the size of the reply to a turn.
func replyBytes(config *Config) int {
	if config.Burst > 0 {
		return dot11.BlockACKBytes
	}
	return dot11.ACKBytes
}

// replyNAV returns the Duration of a frame that asks for a reply. A reply that is too far off
// for the field is not covered at all, since others may use the medium until then.
func replyNAV(config *Config) time.Duration {
	if nav := config.Timing.SIFS + config.ACKMode.Airtime(replyBytes(config)); nav <= dot11.MaxDuration {
		return nav
	}
	return 0
}

// dataHeader returns the header for a packet's next attempt. nav is the time that the
// turn needs after this frame.
func dataHeader(config *Config, m *mpdu, nav time.Duration) dot11.Header {
	header := dot11.Header{Receiver: m.to, Transmitter: config.Address, BSSID: config.BSSID, Sequence: m.sequence}
	if !m.to.IsGroup() {
		header.Duration = nav
	}
	if m.attempts > 0 {
		header.Flags |= dot11.Retry
	}
	if config.Role == PowerSaver {
		header.Flags |= dot11.PowerManagement
	}
	switch config.BSSID {
	case config.Address:
		header.Flags |= dot11.FromDS
	case m.to:
		header.Flags |= dot11.ToDS
	}
	return header
}

// maxPeers bounds what a station remembers of others, since anyone can make up addresses.
const maxPeers = 4096

// remember stores what is known of a peer, and forgets all others when there are too many.
func remember[T any](peers map[Address]T, peer Address, value T) {
	if _, known := peers[peer]; !known && len(peers) == maxPeers {
		clear(peers)
	}
	peers[peer] = value
}
