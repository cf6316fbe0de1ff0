package station

// This file is 802.11's block ACK, a selective-repeat ARQ: the originator's window, and the
// recipient's scoreboard.

import (
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// maxBurstFrames is the most data frames in one turn.
const maxBurstFrames = 64

// blockACK is for a radio that is slow to answer: a turn carries many data frames and
// a request, and one block ACK says which arrived. The others go again in the next turn.
// Packets are delivered as they arrive, so one that was sent again comes out of order.
type blockACK struct {
	config *Config
	// nextSequence is kept for each receiver, so that its window has no holes.
	nextSequence map[Address]uint16
	scoreboards  map[Address]*scoreboard

	data           [maxBurstFrames][]byte
	request, reply []byte
	skipped        []*mpdu
}

func newBlockACK(config *Config) *blockACK {
	return &blockACK{config: config, nextSequence: map[Address]uint16{}, scoreboards: map[Address]*scoreboard{}}
}

func (*blockACK) capacity() int { return maxBurstFrames }

func (*blockACK) maxPayloadBytes() int {
	return MaxPayloadBytes + dot11.DataOverheadBytes - dot11.QoSOverheadBytes
}

// choose gathers the packets for the oldest one's receiver, as far as the burst's time and
// the block ACK's window reach, and numbers those that go for the first time.
func (e *blockACK) choose(waiting []*mpdu) int {
	to, count, airtime, full := waiting[0].to, 0, time.Duration(0), false
	e.skipped = e.skipped[:0]
	for _, m := range waiting {
		if m.to == to && !full {
			airtime += e.config.DataMode.Airtime(len(m.payload)+dot11.QoSOverheadBytes) + FrameSpacing
			if m.attempts == 0 {
				m.sequence = e.nextSequence[to]
			}
			full = count == maxBurstFrames || count > 0 && airtime > e.config.Burst ||
				dot11.SequenceOffset(waiting[0].sequence, m.sequence) >= dot11.BlockACKWindow
		}
		if m.to != to || full {
			e.skipped = append(e.skipped, m)
			continue
		}
		if m.attempts == 0 {
			remember(e.nextSequence, to, (m.sequence+1)%dot11.SequenceModulus)
		}
		waiting[count] = m
		count++
	}
	copy(waiting[count:], e.skipped)
	return count
}

func (e *blockACK) compose(dst []OutgoingFrame, mpdus []*mpdu) []OutgoingFrame {
	config, first := e.config, mpdus[0]
	nav := config.Timing.SIFS + config.ACKMode.Airtime(dot11.BlockACKBytes)
	build := dot11.BurstData
	if first.to.IsGroup() {
		build = dot11.Data
	}
	for i, m := range mpdus {
		e.data[i] = build(e.data[i], dataHeader(config, m, nav), m.payload)
		m.frameBytes = len(e.data[i])
		dst = append(dst, OutgoingFrame{config.DataMode, e.data[i]})
	}
	if first.to.IsGroup() {
		return dst
	}
	// The request goes at the ACK's rate, because the whole turn fails with it.
	e.request = dot11.BlockACKRequest(e.request, first.to, config.Address, nav, first.sequence)
	return append(dst, OutgoingFrame{config.ACKMode, e.request})
}

func (*blockACK) confirm(frame dot11.Frame, mpdus []*mpdu) bool {
	start, received, ok := frame.BlockACK()
	if !ok || len(mpdus) == 0 || frame.Transmitter() != mpdus[0].to || start != mpdus[0].sequence {
		return false
	}
	for _, m := range mpdus {
		m.acked = received.Has(dot11.SequenceOffset(start, m.sequence))
	}
	return true
}

func (e *blockACK) accept(frame dot11.Frame) (disposition, []byte) {
	from := Address(frame.Transmitter())
	if start, ok := frame.BlockACKRequest(); ok {
		received := e.scoreboard(from).moveTo(start)
		e.reply = dot11.BlockACK(e.reply, from, e.config.Address, start, &received)
		return ignored, e.reply
	}
	if frame.Kind() != dot11.KindQoSData || !frame.IsPlain() {
		return ignored, nil
	}
	return e.scoreboard(from).mark(frame.Sequence(), frame.Has(dot11.Retry)), nil
}

func (e *blockACK) scoreboard(peer Address) *scoreboard {
	board := e.scoreboards[peer]
	if board == nil {
		board = new(scoreboard)
		remember(e.scoreboards, peer, board)
	}
	return board
}

// scoreboard tells which of one sender's recent sequence numbers have arrived.
type scoreboard [dot11.SequenceModulus]bool

func (s *scoreboard) mark(sequence uint16, retry bool) disposition {
	if s[sequence] {
		if retry {
			return duplicate
		}
		*s = scoreboard{} // A number used twice: the sender has restarted.
	}
	s[sequence] = true
	return firstCopy
}

// moveTo returns the window from start, and forgets the rest, which the sender has done with.
func (s *scoreboard) moveTo(start uint16) (received dot11.Bitmap) {
	for sequence, arrived := range s {
		if offset := dot11.SequenceOffset(start, uint16(sequence)); offset >= dot11.BlockACKWindow {
			s[sequence] = false
		} else if arrived {
			received.Set(offset)
		}
	}
	return received
}
