package station

import (
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// exchange is what is said in one turn: its frames, and the reply to them.
type exchange interface {
	// capacity is the most packets that a turn carries.
	capacity() int
	maxPayloadBytes() int
	replyBytes() int

	// choose moves the next turn's packets to the front, and returns their number.
	choose(ready []*parcel) int
	// compose appends the frames for packets, which have one receiver, and sets each
	// packet's frameBytes. The frames are valid until the next call.
	compose(dst []OutgoingFrame, packets []*parcel) []OutgoingFrame
	// confirm reports whether a frame for this station is the reply to its turn,
	// and if so marks the packets that were received.
	confirm(frame dot11.Frame, packets []*parcel) bool
	// accept judges any other frame for this station, and returns the reply, if one is due.
	accept(frame dot11.Frame) (verdict, []byte)
}

// verdict is what to do with the body of a frame.
type verdict uint8

const (
	ignored verdict = iota
	fresh
	duplicate
)

func newExchange(config *Config) exchange {
	if config.Burst > 0 {
		return newBurstExchange(config)
	}
	return &singleExchange{config: config, lastSequence: map[Address]uint16{}}
}

// dataHeader returns the header for a packet's next attempt. nav is the time that the
// turn needs after this frame.
func dataHeader(config *Config, p *parcel, nav time.Duration) dot11.Header {
	header := dot11.Header{Receiver: p.to, Transmitter: config.Address, BSSID: config.BSSID, Sequence: p.sequence}
	if !p.to.IsGroup() {
		header.Duration = nav
	}
	if p.attempts > 0 {
		header.Flags |= dot11.Retry
	}
	if config.Role == PowerSaver {
		header.Flags |= dot11.PowerManagement
	}
	switch config.BSSID {
	case config.Address:
		header.Flags |= dot11.FromDS
	case p.to:
		header.Flags |= dot11.ToDS
	}
	return header
}

// maxPeers bounds what a station remembers of others, since anyone can make up addresses.
const maxPeers = 4096

// singleExchange is 802.11's basic access: one data frame, and one ACK.
type singleExchange struct {
	config       *Config
	lastSequence map[Address]uint16
	data, ack    []byte
}

func (*singleExchange) capacity() int        { return 1 }
func (*singleExchange) maxPayloadBytes() int { return MaxPayloadBytes }
func (*singleExchange) replyBytes() int      { return dot11.ACKBytes }

func (*singleExchange) choose([]*parcel) int { return 1 }

func (e *singleExchange) compose(dst []OutgoingFrame, packets []*parcel) []OutgoingFrame {
	p := packets[0]
	nav := e.config.Timing.SIFS + e.config.ACKMode.Airtime(dot11.ACKBytes)
	e.data = dot11.Data(e.data, dataHeader(e.config, p, nav), p.payload)
	p.frameBytes = len(e.data)
	return append(dst, OutgoingFrame{e.config.DataMode, e.data})
}

func (*singleExchange) confirm(frame dot11.Frame, packets []*parcel) bool {
	if frame.Kind() != dot11.KindACK || len(packets) == 0 {
		return false
	}
	packets[0].acked = true
	return true
}

// accept acknowledges a duplicate too: it came because the first ACK was lost.
func (e *singleExchange) accept(frame dot11.Frame) (verdict, []byte) {
	if frame.Kind() != dot11.KindData || !frame.IsPlain() {
		return ignored, nil
	}
	from := Address(frame.Transmitter())
	e.ack = dot11.ACK(e.ack, from)
	last, known := e.lastSequence[from]
	if known && last == frame.Sequence() && frame.Has(dot11.Retry) {
		return duplicate, e.ack
	}
	if !known && len(e.lastSequence) == maxPeers {
		clear(e.lastSequence)
	}
	e.lastSequence[from] = frame.Sequence()
	return fresh, e.ack
}
