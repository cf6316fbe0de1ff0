package station

import (
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// maxBurstFrames is the most data frames in one turn.
const maxBurstFrames = 64

// burstExchange is for a radio that is slow to answer: a turn carries many data frames and
// a request, and one block ACK says which arrived. The others go again in the next turn.
// Packets are delivered as they arrive, so one that was sent again comes out of order.
type burstExchange struct {
	config *Config
	// nextSequence is kept for each receiver, so that its window has no holes.
	nextSequence map[Address]uint16
	scoreboards  map[Address]*scoreboard

	data           [maxBurstFrames][]byte
	request, reply []byte
	passedOver     []*parcel
}

func newBurstExchange(config *Config) *burstExchange {
	return &burstExchange{config: config, nextSequence: map[Address]uint16{}, scoreboards: map[Address]*scoreboard{}}
}

func (*burstExchange) capacity() int   { return maxBurstFrames }
func (*burstExchange) replyBytes() int { return dot11.BlockACKBytes }

func (*burstExchange) maxPayloadBytes() int {
	return MaxPayloadBytes + dot11.DataOverheadBytes - dot11.QoSOverheadBytes
}

// choose gathers the packets for the oldest one's receiver, as far as the burst's time and
// the block ACK's window reach, and numbers those that go for the first time.
func (e *burstExchange) choose(ready []*parcel) int {
	to, count, airtime, full := ready[0].to, 0, time.Duration(0), false
	e.passedOver = e.passedOver[:0]
	for _, p := range ready {
		if p.to == to && !full {
			airtime += e.config.DataMode.Airtime(len(p.payload)+dot11.QoSOverheadBytes) + FrameSpacing
			if p.attempts == 0 {
				p.sequence = e.nextSequence[to]
			}
			full = count == maxBurstFrames || count > 0 && airtime > e.config.Burst ||
				dot11.SequenceOffset(ready[0].sequence, p.sequence) >= dot11.BlockACKWindow
		}
		if p.to != to || full {
			e.passedOver = append(e.passedOver, p)
			continue
		}
		if p.attempts == 0 {
			remember(e.nextSequence, to, (p.sequence+1)%dot11.SequenceModulus)
		}
		ready[count] = p
		count++
	}
	copy(ready[count:], e.passedOver)
	return count
}

func remember[T any](peers map[Address]T, peer Address, value T) {
	if _, known := peers[peer]; !known && len(peers) == maxPeers {
		clear(peers)
	}
	peers[peer] = value
}

func (e *burstExchange) compose(dst []OutgoingFrame, packets []*parcel) []OutgoingFrame {
	config, first := e.config, packets[0]
	nav := config.Timing.SIFS + config.ACKMode.Airtime(dot11.BlockACKBytes)
	build := dot11.BurstData
	if first.to.IsGroup() {
		build = dot11.Data
	}
	for i, p := range packets {
		e.data[i] = build(e.data[i], dataHeader(config, p, nav), p.payload)
		p.frameBytes = len(e.data[i])
		dst = append(dst, OutgoingFrame{config.DataMode, e.data[i]})
	}
	if first.to.IsGroup() {
		return dst
	}
	// The request goes at the ACK's rate, because the whole turn fails with it.
	e.request = dot11.BlockACKRequest(e.request, first.to, config.Address, nav, first.sequence)
	return append(dst, OutgoingFrame{config.ACKMode, e.request})
}

func (*burstExchange) confirm(frame dot11.Frame, packets []*parcel) bool {
	start, received, ok := frame.BlockACK()
	if !ok || len(packets) == 0 || frame.Transmitter() != packets[0].to || start != packets[0].sequence {
		return false
	}
	for _, p := range packets {
		p.acked = received.Has(dot11.SequenceOffset(start, p.sequence))
	}
	return true
}

func (e *burstExchange) accept(frame dot11.Frame) (verdict, []byte) {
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

func (e *burstExchange) scoreboard(peer Address) *scoreboard {
	board := e.scoreboards[peer]
	if board == nil {
		board = new(scoreboard)
		remember(e.scoreboards, peer, board)
	}
	return board
}

// scoreboard tells which of one sender's recent sequence numbers have arrived.
type scoreboard [dot11.SequenceModulus]bool

func (s *scoreboard) mark(sequence uint16, retry bool) verdict {
	if s[sequence] {
		if retry {
			return duplicate
		}
		*s = scoreboard{} // A number used twice: the sender has restarted.
	}
	s[sequence] = true
	return fresh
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
