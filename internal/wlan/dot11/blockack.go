package dot11

import (
	"encoding/binary"
	"iter"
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
	BlockACKBytes = BlockACKRequestBytes + BlockACKWindow/8 + checksumBytes
	// BlockACKRequestBytes is a whole request.
	BlockACKRequestBytes = controlBytes + 4 + fcsBytes

	checksumBytes = 4
)

// BlockACKWindow is how many consecutive sequence numbers one block ACK covers. It is the
// 802.11ax size: with 802.11n's 64, one lost frame would halve the next burst.
const BlockACKWindow = 256

const (
	blockACKPolicy   = 0x60   // in QoS Control: do not answer this frame by itself
	compressedBitmap = 0x0004 // in the control field of the request and the answer
	wideBitmap       = 0x0004 // in the answer's fragment number: 256 bits follow
)

// BlockACKReport is what a block ACK says: which frames of a window have been received.
type BlockACKReport struct {
	Start  uint16
	bitmap [BlockACKWindow / 8]byte
	// Checksum identifies the packets reported. It is our own field, behind the standard's.
	Checksum uint32
}

// Add reports the frame at an offset from the window's start.
func (r *BlockACKReport) Add(offset int) { r.bitmap[offset/8] |= 1 << (offset % 8) }

// Sequences yields the sequence numbers reported.
func (r *BlockACKReport) Sequences() iter.Seq[uint16] {
	return func(yield func(uint16) bool) {
		for offset := range BlockACKWindow {
			if r.bitmap[offset/8]&(1<<(offset%8)) != 0 && !yield(SequenceAfter(r.Start, offset)) {
				return
			}
		}
	}
}

// SequenceAfter returns the sequence number at an offset, of either sign, from another.
func SequenceAfter(start uint16, offset int) uint16 {
	return (start + uint16(offset)) % SequenceModulus
}

// SequenceOffset returns how far sequence is after start.
func SequenceOffset(start, sequence uint16) int { return int((sequence - start) % SequenceModulus) }

// BurstData builds a QoS data frame that a block ACK will answer, in buffer's memory if it fits.
// The second byte of QoS Control says how far before the frame its sender's window starts.
func BurstData(buffer []byte, h Header, windowStart uint16, body []byte) []byte {
	frame := append(h.Append(buffer[:0], KindQoSData), blockACKPolicy, byte(SequenceOffset(windowStart, h.Sequence)))
	return dsss.AppendFCS(append(frame, body...))
}

// WindowStart returns the start of its sender's window as a data frame gives it. For a frame
// without QoS Control it is the earliest that is possible.
func (f Frame) WindowStart() uint16 {
	if f.Kind() != KindQoSData {
		return SequenceAfter(f.Sequence(), 1-BlockACKWindow)
	}
	return SequenceAfter(f.Sequence(), -int(f[headerBytes+1]))
}

// BlockACKRequest builds the request for a window from start, in buffer's memory if it fits.
func BlockACKRequest(buffer []byte, receiver, transmitter Address, nav time.Duration, start uint16) []byte {
	return dsss.AppendFCS(blockHeader(buffer, KindBlockACKRequest, receiver, transmitter, nav, start<<4))
}

// BlockACK builds the answer to a request, in buffer's memory if it fits.
func BlockACK(buffer []byte, receiver, transmitter Address, report *BlockACKReport) []byte {
	frame := blockHeader(buffer, KindBlockACK, receiver, transmitter, 0, report.Start<<4|wideBitmap)
	return dsss.AppendFCS(binary.LittleEndian.AppendUint32(append(frame, report.bitmap[:]...), report.Checksum))
}

func blockHeader(buffer []byte, kind Kind, receiver, transmitter Address, nav time.Duration, sequenceControl uint16) []byte {
	frame := AppendDuration(append(buffer[:0], byte(kind), 0), nav)
	frame = append(append(frame, receiver[:]...), transmitter[:]...)
	frame = binary.LittleEndian.AppendUint16(frame, compressedBitmap)
	return binary.LittleEndian.AppendUint16(frame, sequenceControl)
}

// BlockACKRequest returns the start of the window that f asks about, if it is such a request.
func (f Frame) BlockACKRequest() (start uint16, ok bool) {
	if f.Kind() != KindBlockACKRequest || len(f) != BlockACKRequestBytes {
		return 0, false
	}
	return binary.LittleEndian.Uint16(f.Body()[2:]) >> 4, true
}

// BlockACK returns what f reports, if it is a block ACK of this size.
func (f Frame) BlockACK() (report BlockACKReport, ok bool) {
	if f.Kind() != KindBlockACK || len(f) != BlockACKBytes {
		return report, false
	}
	body := f.Body()
	report.Start, report.Checksum = binary.LittleEndian.Uint16(body[2:])>>4, binary.LittleEndian.Uint32(body[len(body)-checksumBytes:])
	copy(report.bitmap[:], body[4:])
	return report, true
}
