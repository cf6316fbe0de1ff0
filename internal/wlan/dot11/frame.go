// Package dot11 builds and reads the 802.11 frames that stations exchange: data, ACK and
// beacon. Every station reads every frame on the air, so nothing here allocates or copies.
package dot11

import (
	"encoding/binary"
	"time"

	"github.com/zcradio/zcradio/dsss"
)

// Sizes in bytes.
const (
	// ACKBytes is a whole ACK, which is the shortest frame there is.
	ACKBytes = 14
	// DataOverheadBytes is what a data frame adds to its body: the header and the FCS.
	DataOverheadBytes = headerBytes + fcsBytes

	headerBytes     = 24
	controlBytes    = 16 // a control frame's header, when it names its transmitter
	qosControlBytes = 2
	fcsBytes        = 4
)

// SequenceModulus is where sequence numbers wrap.
const SequenceModulus = 4096

// Address is a MAC address.
type Address = [6]byte

// Broadcast returns the address of all stations.
func Broadcast() Address { return Address{0xff, 0xff, 0xff, 0xff, 0xff, 0xff} }

// IsGroup reports whether a is a broadcast or multicast address.
func IsGroup(a Address) bool { return a[0]&1 != 0 }

// Kind is the first byte of a frame: protocol version, type and subtype.
type Kind uint8

// The kinds that a station acts on.
const (
	KindBeacon  Kind = 0x80
	KindACK     Kind = 0xd4
	KindData    Kind = 0x08
	KindQoSData Kind = 0x88

	kindCTS     Kind = 0xc4
	versionMask Kind = 0x03
	typeMask    Kind = 0x0c
	typeControl Kind = 0x04
)

// IsData reports whether a frame is of a kind that carries a packet: data, with or without QoS.
func (k Kind) IsData() bool { return k == KindData || k == KindQoSData }

// IsManagement reports whether a frame is of the management type, as a beacon is.
func (k Kind) IsManagement() bool { return k&typeMask == 0 }

// Flags is the second byte of a frame.
type Flags uint8

// The flags, in the standard's order.
const (
	ToDS Flags = 1 << iota
	FromDS
	MoreFragments
	Retry
	PowerManagement
	MoreData
	Protected
)

// Header is the start of a data or management frame.
type Header struct {
	Flags Flags
	// Duration is how long after this frame the medium stays in use.
	Duration                     time.Duration
	Receiver, Transmitter, BSSID Address
	Sequence                     uint16
}

// Append appends the header of a frame of the given kind.
func (h Header) Append(dst []byte, kind Kind) []byte {
	dst = append(dst, byte(kind), byte(h.Flags))
	dst = AppendDuration(dst, h.Duration)
	dst = append(dst, h.Receiver[:]...)
	dst = append(dst, h.Transmitter[:]...)
	dst = append(dst, h.BSSID[:]...)
	return binary.LittleEndian.AppendUint16(dst, h.Sequence<<4)
}

// longestDuration is the most that the Duration field holds, in microseconds.
const longestDuration = 1<<15 - 1

// MaxDuration is the longest time that a frame can reserve.
const MaxDuration = longestDuration * time.Microsecond

// AppendDuration appends a Duration field: d rounded up to a microsecond, or the most it holds.
func AppendDuration(dst []byte, d time.Duration) []byte {
	microseconds := (d + time.Microsecond - 1) / time.Microsecond
	return binary.LittleEndian.AppendUint16(dst, uint16(min(microseconds, longestDuration)))
}

// Data builds a data frame with its FCS, in buffer's memory if it fits.
func Data(buffer []byte, h Header, body []byte) []byte {
	return dsss.AppendFCS(append(h.Append(buffer[:0], KindData), body...))
}

// ACK builds an ACK with its FCS, in buffer's memory if it fits.
func ACK(buffer []byte, receiver Address) []byte {
	return dsss.AppendFCS(append(append(buffer[:0], byte(KindACK), 0, 0, 0), receiver[:]...))
}

// Frame is a PSDU that [Parse] has found long enough for its kind.
type Frame []byte

// Parse checks a PSDU's version and length. It does not check the FCS.
func Parse(psdu []byte) (Frame, bool) {
	if len(psdu) < ACKBytes || Kind(psdu[0])&versionMask != 0 {
		return nil, false
	}
	return psdu, len(psdu) >= Frame(psdu).headerBytes()+fcsBytes
}

func (f Frame) headerBytes() int {
	switch kind := f.Kind(); {
	case kind == KindACK || kind == kindCTS:
		return ACKBytes - fcsBytes
	case kind&typeMask == typeControl:
		return controlBytes
	case kind == KindQoSData:
		return headerBytes + qosControlBytes
	}
	return headerBytes
}

// Kind returns the frame's type and subtype.
func (f Frame) Kind() Kind { return Kind(f[0]) }

// Has reports whether any of the flags is set.
func (f Frame) Has(flags Flags) bool { return Flags(f[1])&flags != 0 }

// Duration returns how long after this frame the medium stays in use.
func (f Frame) Duration() time.Duration {
	microseconds := binary.LittleEndian.Uint16(f[2:])
	if microseconds > longestDuration {
		return 0 // the field holds an association ID
	}
	return time.Duration(microseconds) * time.Microsecond
}

// Receiver returns the first address.
func (f Frame) Receiver() Address { return Address(f[4:]) }

// Transmitter returns the second address, or zero for a frame without one.
func (f Frame) Transmitter() Address {
	if f.headerBytes() < controlBytes {
		return Address{}
	}
	return Address(f[10:])
}

// BSSID returns the network of a data or management frame, and zero for a control frame.
func (f Frame) BSSID() Address {
	switch {
	case f.headerBytes() < headerBytes:
		return Address{}
	case f.Has(ToDS):
		return f.Receiver()
	case f.Has(FromDS):
		return f.Transmitter()
	}
	return Address(f[16:])
}

// Sequence returns the sequence number, and zero for a control frame.
func (f Frame) Sequence() uint16 {
	if f.headerBytes() < headerBytes {
		return 0
	}
	return binary.LittleEndian.Uint16(f[22:]) >> 4
}

// Body returns what lies between the header and the FCS.
func (f Frame) Body() []byte { return f[f.headerBytes() : len(f)-fcsBytes] }

// IsPlain reports whether a data frame's body is one whole packet in the clear: not a
// fragment, not encrypted and not behind a fourth address.
func (f Frame) IsPlain() bool {
	return f.headerBytes() >= headerBytes && f[22]&0x0f == 0 &&
		!f.Has(MoreFragments|Protected) && (!f.Has(ToDS) || !f.Has(FromDS))
}
