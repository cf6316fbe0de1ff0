package station

// This file is 802.11's block ACK, a selective-repeat ARQ for radios that are slow to answer.
// A turn carries many data frames and a request, and one block ACK says which arrived. The
// others go again in a later turn.
//
// There is no ADDBA handshake, which would cost a turn, so a recipient is never told that an
// originator has restarted. Two things stand in for it. Each data frame says where its sender's
// window starts, and each block ACK carries a checksum of the packets that it reports.

import (
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// maxBurstFrames is the most data frames in one turn.
const maxBurstFrames = 64

type blockACK struct {
	config *Config
	// windows and recipients hold this station's state as an originator and as a recipient, by peer.
	windows    map[Address]*transmitWindow
	recipients map[Address]*recipient
	reordered  reorderPool

	data           [maxBurstFrames][]byte
	request, reply []byte
	skipped        []*mpdu
}

// recipient is what a station keeps for one originator.
type recipient struct {
	scoreboard scoreboard
	buffer     reorderBuffer
}

func newBlockACK(config *Config) *blockACK {
	return &blockACK{config: config, windows: map[Address]*transmitWindow{}, recipients: map[Address]*recipient{}}
}

// hasRoom leaves out the MPDUs in flight if more turns can follow them, since the windows bound those.
func (e *blockACK) hasRoom(waiting, inFlight int) bool {
	return waiting+inFlight < maxBurstFrames || e.config.Lead > 0 && waiting < maxBurstFrames
}

func (e *blockACK) canCarry(packet Packet) bool {
	return len(packet.Payload) <= MaxPayloadBytes &&
		(!e.config.isPipelined() || e.airtime(&mpdu{to: packet.To, payload: packet.Payload}) <= e.config.longestFrame)
}

// choose gathers the MPDUs for the oldest one's receiver, as far as the air time and the window
// reach, and numbers those that go for the first time.
func (e *blockACK) choose(waiting []*mpdu, now, limit time.Duration) int {
	to, count, airtime, full := waiting[0].to, 0, time.Duration(0), false
	window := e.windows[to]
	if window == nil && !to.IsGroup() {
		window = newTransmitWindow(waiting[0].payload, now)
		remember(e.windows, to, window)
	}
	e.skipped = e.skipped[:0]
	for _, m := range waiting {
		needsNumber := m.attempts == 0 && window != nil
		if m.to == to && !full {
			airtime += e.airtime(m) + FrameSpacing
			full = count == maxBurstFrames || count > 0 && airtime > limit || needsNumber && window.isFull()
		}
		if m.to != to || full {
			e.skipped = append(e.skipped, m)
			continue
		}
		if needsNumber {
			window.add(m)
		}
		waiting[count] = m
		count++
	}
	copy(waiting[count:], e.skipped)
	return count
}

// hasQoSControl is false for a broadcast, and for a payload that leaves no room for the field.
func hasQoSControl(m *mpdu) bool {
	return !m.to.IsGroup() && len(m.payload)+dot11.QoSOverheadBytes <= MaxPayloadBytes+dot11.DataOverheadBytes
}

func (e *blockACK) airtime(m *mpdu) time.Duration {
	if hasQoSControl(m) {
		return e.config.DataMode.Airtime(len(m.payload) + dot11.QoSOverheadBytes)
	}
	return e.config.DataMode.Airtime(len(m.payload) + dot11.DataOverheadBytes)
}

// compose gives each frame a Duration that covers the next one, which 802.11 calls single
// protection. The field could not hold a whole burst.
func (e *blockACK) compose(dst []OutgoingFrame, mpdus []*mpdu) []OutgoingFrame {
	config, first := e.config, mpdus[0]
	for i, m := range mpdus {
		var nav time.Duration
		if i+1 < len(mpdus) {
			nav = FrameSpacing + e.airtime(mpdus[i+1])
		} else if !config.isPipelined() {
			nav = FrameSpacing + config.ACKMode.Airtime(dot11.BlockACKRequestBytes)
		}
		if header := dataHeader(config, m, nav); hasQoSControl(m) {
			e.data[i] = dot11.BurstData(e.data[i], header, m.window.start, m.payload)
		} else {
			e.data[i] = dot11.Data(e.data[i], header, m.payload)
		}
		m.frameBytes = len(e.data[i])
		dst = append(dst, OutgoingFrame{config.DataMode, e.data[i]})
	}
	if first.to.IsGroup() || config.isPipelined() {
		return dst
	}
	// The request goes at the ACK's rate, because the whole turn fails with it.
	e.request = dot11.BlockACKRequest(e.request, first.to, config.Address, replyNAV(config), first.window.start)
	return append(dst, OutgoingFrame{config.ACKMode, e.request})
}

func (*blockACK) confirm(frame dot11.Frame, mpdus []*mpdu) bool {
	report, ok := frame.BlockACK()
	if !ok || frame.Transmitter() != mpdus[0].to {
		return false
	}
	mpdus[0].window.acknowledge(&report)
	return true
}

func (e *blockACK) accept(frame dot11.Frame, now time.Duration) (disposition, []byte) {
	from := Address(frame.Transmitter())
	if start, ok := frame.BlockACKRequest(); ok {
		r := e.recipient(from)
		r.scoreboard.start = start
		r.buffer.moveTo(start, now)
		return ignored, e.replyTo(from)
	}
	if !frame.Kind().IsData() || !frame.IsPlain() {
		return ignored, nil
	}
	r, sequence, start, retry := e.recipient(from), frame.Sequence(), frame.WindowStart(), frame.Has(dot11.Retry)
	r.scoreboard.start = start
	r.buffer.moveTo(start, now)
	if !r.scoreboard.mark(sequence, retry, frame.Body()) {
		return duplicate, nil
	}
	r.buffer.add(sequence, start, retry, frame.Body())
	return buffered, nil
}

// replyTo returns the block ACK for an originator. It is valid until the next call.
func (e *blockACK) replyTo(originator Address) []byte {
	report := e.recipient(originator).scoreboard.report()
	e.reply = dot11.BlockACK(e.reply, originator, e.config.Address, &report)
	return e.reply
}

func (e *blockACK) recipient(originator Address) *recipient {
	r := e.recipients[originator]
	if r == nil {
		r = &recipient{buffer: reorderBuffer{from: originator, pool: &e.reordered}}
		remember(e.recipients, originator, r)
	}
	return r
}

func (e *blockACK) release(now time.Duration, deliver func(Packet)) (next time.Duration) {
	return e.reordered.release(now, e.config, deliver)
}
