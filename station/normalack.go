// This file is 802.11's normal acknowledgement, a stop-and-wait ARQ, with its duplicate detection.

package station

import (
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// normalACK sends one data frame a turn, which one ACK answers.
type normalACK struct {
	config *Config
	// last holds the digest of each sender's last packet. 802.11 keeps only its sequence number,
	// and so drops the retry of a restarted sender that happens to have the same.
	last      map[Address]uint32
	data, ack []byte
}

func (*normalACK) hasRoom(waiting, inFlight int) bool { return waiting+inFlight == 0 }

func (*normalACK) canCarry(packet Packet) bool { return len(packet.Payload) <= MaxPayloadBytes }

func (*normalACK) choose(_ []*mpdu, _, _ time.Duration) int { return 1 }

func (e *normalACK) compose(dst []OutgoingFrame, mpdus []*mpdu) []OutgoingFrame {
	m := mpdus[0]
	e.data = dot11.Data(e.data, dataHeader(e.config, m, replyNAV(e.config)), m.payload)
	m.frameBytes = len(e.data)
	return append(dst, OutgoingFrame{e.config.DataMode, e.data})
}

func (*normalACK) confirm(frame dot11.Frame, mpdus []*mpdu) bool {
	if frame.Kind() != dot11.KindACK {
		return false
	}
	mpdus[0].acked = true
	return true
}

// accept acknowledges a duplicate too: it came because the first ACK was lost.
func (e *normalACK) accept(frame dot11.Frame, _ time.Duration) (disposition, []byte) {
	if frame.Kind() != dot11.KindData || !frame.IsPlain() {
		return ignored, nil
	}
	from, own := Address(frame.Transmitter()), digest(frame.Sequence(), frame.Body())
	e.ack = dot11.ACK(e.ack, from)
	if last, known := e.last[from]; known && last == own && frame.Has(dot11.Retry) {
		return duplicate, e.ack
	}
	remember(e.last, from, own)
	return deliverNow, e.ack
}

func (*normalACK) release(time.Duration, func(Packet)) time.Duration { return Never }
