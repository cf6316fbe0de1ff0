package dot11

import (
	"encoding/binary"
	"time"

	"github.com/zcradio/zcradio/dsss"
)

// The control frames that close a burst.
const (
	KindBlockACKRequest Kind = 0x84
	KindBlockACK        Kind = 0x94
)

// Sizes in bytes.
const (
	// QoSOverheadBytes is what a frame of a burst adds to its body.
	QoSOverheadBytes = DataOverheadBytes + qosControlBytes
	// BlockACKBytes is a whole block ACK.
	BlockACKBytes = blockACKRequestBytes + BlockACKWindow/8

	blockACKRequestBytes = controlBytes + 4 + fcsBytes
)

// BlockACKWindow is how many consecutive sequence numbers one block ACK covers. It is the
// 802.11ax size: with 802.11n's 64, one lost frame would halve the next burst.
const BlockACKWindow = 256

const (
	blockACKPolicy   = 0x0060 // in QoS Control: do not answer this frame by itself
	compressedBitmap = 0x0004 // in the control field of the request and the answer
	wideBitmap       = 0x0004 // in the answer's fragment number: 256 bits follow
)

// Bitmap has a bit for each sequence number of a window, set for a frame received.
type Bitmap [BlockACKWindow / 8]byte

// Set marks the frame at an offset from the window's start.
func (b *Bitmap) Set(offset int) { b[offset/8] |= 1 << (offset % 8) }

// Has reports whether an offset is within the window and marked.
func (b *Bitmap) Has(offset int) bool {
	return offset < BlockACKWindow && b[offset/8]&(1<<(offset%8)) != 0
}

// SequenceOffset returns how far sequence is after start.
func SequenceOffset(start, sequence uint16) int { return int((sequence - start) % SequenceModulus) }

// BurstData builds a QoS data frame that a block ACK will answer, in buffer's memory if it fits.
func BurstData(buffer []byte, h Header, body []byte) []byte {
	frame := binary.LittleEndian.AppendUint16(h.Append(buffer[:0], KindQoSData), blockACKPolicy)
	return dsss.AppendFCS(append(frame, body...))
}

// BlockACKRequest builds the request for a window from start, in buffer's memory if it fits.
func BlockACKRequest(buffer []byte, receiver, transmitter Address, nav time.Duration, start uint16) []byte {
	return dsss.AppendFCS(blockHeader(buffer, KindBlockACKRequest, receiver, transmitter, nav, start<<4))
}

// BlockACK builds the answer to a request, in buffer's memory if it fits.
func BlockACK(buffer []byte, receiver, transmitter Address, start uint16, received *Bitmap) []byte {
	frame := blockHeader(buffer, KindBlockACK, receiver, transmitter, 0, start<<4|wideBitmap)
	return dsss.AppendFCS(append(frame, received[:]...))
}

func blockHeader(buffer []byte, kind Kind, receiver, transmitter Address, nav time.Duration, sequenceControl uint16) []byte {
	frame := AppendDuration(append(buffer[:0], byte(kind), 0), nav)
	frame = append(append(frame, receiver[:]...), transmitter[:]...)
	frame = binary.LittleEndian.AppendUint16(frame, compressedBitmap)
	return binary.LittleEndian.AppendUint16(frame, sequenceControl)
}

// BlockACKRequest returns the start of the window that f asks about, if it is such a request.
func (f Frame) BlockACKRequest() (start uint16, ok bool) {
	if f.Kind() != KindBlockACKRequest || len(f) != blockACKRequestBytes {
		return 0, false
	}
	return binary.LittleEndian.Uint16(f.Body()[2:]) >> 4, true
}

// BlockACK returns the window that f reports on, if it is a block ACK of this size.
func (f Frame) BlockACK() (start uint16, received Bitmap, ok bool) {
	if f.Kind() != KindBlockACK || len(f) != BlockACKBytes {
		return 0, received, false
	}
	return binary.LittleEndian.Uint16(f.Body()[2:]) >> 4, Bitmap(f.Body()[4:]), true
}
