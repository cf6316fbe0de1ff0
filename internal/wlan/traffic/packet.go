// Package traffic offers load to a network in virtual time: saturated, periodic and
// Poisson sources, G.711 calls, and web sessions over TCP.
//
// Each station has one [Host]. Hosts share nothing, and learn of each other only from
// the packets that the network delivers, so they may run on different goroutines.
package traffic

import (
	"encoding/binary"
	"math"
	"time"
)

// Never is the time of an event that is not coming.
const Never = time.Duration(math.MaxInt64)

// ID names a host.
type ID int

// Class is the kind of application that a packet belongs to.
type Class uint8

// The classes. Saturated, periodic and Poisson sources all send Data.
const (
	Data Class = iota
	Voice
	Web
)

// What each layer adds to its payload.
const (
	macBytes = 24 + 8 + 4 // header, LLC/SNAP and FCS
	ipBytes  = 20
	udpBytes = 8
	rtpBytes = 12
	tcpBytes = 20
)

// Packet is what one data frame carries.
type Packet struct {
	From, To ID
	// Bytes is the size of the whole MPDU.
	Bytes   int
	Created time.Duration
	Class   Class

	segment segment
}

// HeaderBytes is the size of a packet's binary form.
const HeaderBytes = 32

// headerMark tells a packet from any other frame body.
const headerMark = 0x7a63

// AppendBinary appends the packet's binary form, with which its frame body starts.
func (p Packet) AppendBinary(dst []byte) []byte {
	order := binary.BigEndian
	for _, field := range [...]int{headerMark, int(p.From), int(p.To), p.Bytes} {
		dst = order.AppendUint16(dst, uint16(field))
	}
	dst = order.AppendUint64(dst, uint64(p.Created))
	dst = append(dst, byte(p.Class), byte(p.segment.kind))
	dst = order.AppendUint16(dst, p.segment.port)
	dst = order.AppendUint32(dst, p.segment.connection)
	dst = order.AppendUint32(dst, p.segment.number)
	return order.AppendUint32(dst, p.segment.pageBytes)
}

// ParsePacket reads the packet at the start of a frame body, if there is one.
func ParsePacket(body []byte) (Packet, bool) {
	order := binary.BigEndian
	if len(body) < HeaderBytes || order.Uint16(body) != headerMark || Class(body[16]) > Web {
		return Packet{}, false
	}
	return Packet{
		From:    ID(int16(order.Uint16(body[2:]))),
		To:      ID(int16(order.Uint16(body[4:]))),
		Bytes:   int(order.Uint16(body[6:])),
		Created: time.Duration(order.Uint64(body[8:])),
		Class:   Class(body[16]),
		segment: segment{
			kind:       segmentKind(body[17]),
			port:       order.Uint16(body[18:]),
			connection: order.Uint32(body[20:]),
			number:     order.Uint32(body[24:]),
			pageBytes:  order.Uint32(body[28:]),
		},
	}, true
}
