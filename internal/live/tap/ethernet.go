// Package tap joins a station to the host's network stack. It makes a TAP interface,
// in a named network namespace if asked, and carries its Ethernet frames as 802.11
// MSDUs with LLC/SNAP through short, bounded queues.
package tap

import (
	"bytes"
	"encoding/binary"
	"errors"

	"github.com/zcradio/zcradio/station"
)

const (
	// MaxMSDUBytes is the most that an 802.11 data frame carries.
	MaxMSDUBytes = 2304
	// MaxMTU is the largest interface MTU whose packets fit in one MSDU.
	MaxMTU = MaxMSDUBytes - snapBytes
	// DefaultMTU is Ethernet's, which a new interface has.
	DefaultMTU = 1500
	// MinMTU is the least that IPv4 allows.
	MinMTU = 68

	ethernetHeaderBytes = 14
	snapBytes           = 8
	// Below this value the type field of an Ethernet header is an 802.3 length.
	minEtherType = 0x0600
	maxLLCBytes  = 1500

	etherTypeAppleTalkARP = 0x80f3
	etherTypeIPX          = 0x8137
)

var (
	rfc1042Prefix      = []byte{0xaa, 0xaa, 0x03, 0x00, 0x00, 0x00}
	bridgeTunnelPrefix = []byte{0xaa, 0xaa, 0x03, 0x00, 0x00, 0xf8}

	errMalformed = errors.New("not a whole Ethernet frame")
	errTooLong   = errors.New("too long for one 802.11 frame")
)

// MSDUBytes returns the size of the MSDU that carries a packet as long as an MTU.
func MSDUBytes(mtu int) int { return mtu + snapBytes }

// encapsulate turns an Ethernet frame into a packet with its own copy of the payload.
func encapsulate(frame []byte) (station.Packet, error) {
	if len(frame) < ethernetHeaderBytes {
		return station.Packet{}, errMalformed
	}
	packet := station.Packet{To: station.Address(frame[0:6]), From: station.Address(frame[6:12])}
	etherType, payload := binary.BigEndian.Uint16(frame[12:]), frame[ethernetHeaderBytes:]
	switch {
	case etherType < minEtherType:
		// An 802.3 frame has its LLC header already, and may end in padding.
		if etherType == 0 || int(etherType) > min(len(payload), maxLLCBytes) {
			return station.Packet{}, errMalformed
		}
		packet.Payload = bytes.Clone(payload[:etherType])
	case len(payload) > MaxMTU:
		return station.Packet{}, errTooLong
	default:
		packet.Payload = append(make([]byte, 0, snapBytes+len(payload)), snapPrefix(etherType)...)
		packet.Payload = append(packet.Payload, frame[12:]...)
	}
	return packet, nil
}

// decapsulate turns a packet into a new Ethernet frame.
func decapsulate(packet station.Packet) ([]byte, error) {
	msdu := packet.Payload
	frame := make([]byte, 0, ethernetHeaderBytes+len(msdu))
	frame = append(append(frame, packet.To[:]...), packet.From[:]...)
	if len(msdu) >= snapBytes {
		etherType := binary.BigEndian.Uint16(msdu[6:])
		if etherType >= minEtherType && bytes.HasPrefix(msdu, snapPrefix(etherType)) {
			return append(frame, msdu[6:]...), nil
		}
	}
	if len(msdu) == 0 || len(msdu) > maxLLCBytes {
		return nil, errMalformed
	}
	return append(binary.BigEndian.AppendUint16(frame, uint16(len(msdu))), msdu...), nil
}

// snapPrefix follows 802.1H: the two protocols that also exist in a native SNAP form
// take another prefix, so that the far side can tell which form to restore.
func snapPrefix(etherType uint16) []byte {
	if etherType == etherTypeAppleTalkARP || etherType == etherTypeIPX {
		return bridgeTunnelPrefix
	}
	return rfc1042Prefix
}
