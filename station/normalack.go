package station

// This file is 802.11's normal acknowledgement, a stop-and-wait ARQ, with its duplicate detection.

import "github.com/zcradio/zcradio/internal/wlan/dot11"

// normalACK is 802.11's basic access: one data frame, and one ACK.
type normalACK struct {
	config       *Config
	lastSequence map[Address]uint16
	data, ack    []byte
}

func (*normalACK) capacity() int        { return 1 }
func (*normalACK) maxPayloadBytes() int { return MaxPayloadBytes }

func (*normalACK) choose([]*mpdu) int { return 1 }

func (e *normalACK) compose(dst []OutgoingFrame, mpdus []*mpdu) []OutgoingFrame {
	m := mpdus[0]
	nav := e.config.Timing.SIFS + e.config.ACKMode.Airtime(dot11.ACKBytes)
	e.data = dot11.Data(e.data, dataHeader(e.config, m, nav), m.payload)
	m.frameBytes = len(e.data)
	return append(dst, OutgoingFrame{e.config.DataMode, e.data})
}

func (*normalACK) confirm(frame dot11.Frame, mpdus []*mpdu) bool {
	if frame.Kind() != dot11.KindACK || len(mpdus) == 0 {
		return false
	}
	mpdus[0].acked = true
	return true
}

// accept acknowledges a duplicate too: it came because the first ACK was lost.
func (e *normalACK) accept(frame dot11.Frame) (disposition, []byte) {
	if frame.Kind() != dot11.KindData || !frame.IsPlain() {
		return ignored, nil
	}
	from := Address(frame.Transmitter())
	e.ack = dot11.ACK(e.ack, from)
	last, known := e.lastSequence[from]
	if known && last == frame.Sequence() && frame.Has(dot11.Retry) {
		return duplicate, e.ack
	}
	remember(e.lastSequence, from, frame.Sequence())
	return firstCopy, e.ack
}
