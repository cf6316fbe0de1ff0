package dot11

import (
	"bytes"
	"encoding/binary"
	"time"

	"github.com/zcradio/zcradio/dsss"
)

// TimeUnit is the unit of a beacon interval.
const TimeUnit = 1024 * time.Microsecond

// Limits of a beacon's fields.
const (
	MaxSSIDBytes    = 32
	MaxVendorBytes  = 255 - len(vendorPrefix)
	MaxInterval     = 65535 * TimeUnit
	maxAssociations = 2007
)

const (
	beaconFixedBytes = 12
	capabilityESS    = 0x0001

	elementSSID   = 0
	elementRates  = 1
	elementDSSS   = 3
	elementTIM    = 5
	elementVendor = 221

	// allRates lists 1 and 2 Mb/s as basic rates, then 5.5 and 11.
	allRates = "\x82\x84\x0b\x16"
	// vendorPrefix is a locally administered identifier, "ZC", and the element's version.
	vendorPrefix = "\x02ZC\x01"
)

// Beacon is the body of a beacon frame.
type Beacon struct {
	// Timestamp is the access point's clock. Beacons fall due at its multiples of Interval.
	Timestamp, Interval time.Duration
	SSID                []byte
	// Channel goes in the DSSS Parameter Set. Zero, for a frequency that is no channel, leaves that out.
	Channel int
	Traffic TrafficMap
	// Vendor is the MAC's own element, if it has one.
	Vendor []byte
}

// Build builds the whole frame with its FCS, in buffer's memory if it fits.
func (b *Beacon) Build(buffer []byte, h Header) []byte {
	frame := h.Append(buffer[:0], KindBeacon)
	frame = binary.LittleEndian.AppendUint64(frame, uint64(b.Timestamp/time.Microsecond))
	frame = binary.LittleEndian.AppendUint16(frame, uint16(b.Interval/TimeUnit))
	frame = binary.LittleEndian.AppendUint16(frame, capabilityESS)
	frame = append(append(frame, elementSSID, byte(len(b.SSID))), b.SSID...)
	frame = append(append(frame, elementRates, byte(len(allRates))), allRates...)
	if b.Channel != 0 {
		frame = append(frame, elementDSSS, 1, byte(b.Channel))
	}
	frame = b.Traffic.appendElement(frame)
	if len(b.Vendor) > 0 {
		frame = append(frame, elementVendor, byte(len(vendorPrefix)+len(b.Vendor)))
		frame = append(append(frame, vendorPrefix...), b.Vendor...)
	}
	return dsss.AppendFCS(frame)
}

// ParseBeacon reads a beacon, whose slices then point into the frame.
func ParseBeacon(f Frame) (Beacon, bool) {
	body := f.Body()
	if f.Kind() != KindBeacon || len(body) < beaconFixedBytes {
		return Beacon{}, false
	}
	const centuryMicroseconds = 100 * 366 * 24 * 3600e6
	timestamp := binary.LittleEndian.Uint64(body)
	b := Beacon{
		Timestamp: time.Duration(timestamp) * time.Microsecond,
		Interval:  time.Duration(binary.LittleEndian.Uint16(body[8:])) * TimeUnit,
	}
	rest := body[beaconFixedBytes:]
	for len(rest) >= 2 && len(rest) >= 2+int(rest[1]) {
		id, value := rest[0], rest[2:2+int(rest[1])]
		rest = rest[2+len(value):]
		switch {
		case id == elementSSID:
			b.SSID = value
		case id == elementDSSS && len(value) == 1:
			b.Channel = int(value[0])
		case id == elementTIM:
			b.Traffic.parseElement(value)
		case id == elementVendor && bytes.HasPrefix(value, []byte(vendorPrefix)):
			b.Vendor = value[len(vendorPrefix):]
		}
	}
	return b, len(rest) == 0 && b.Interval > 0 && timestamp < centuryMicroseconds
}

// TrafficMap says for which sleeping stations the access point holds packets. Bit 0
// stands for group addresses. There is no association, so a station's bit follows from
// its address; two stations that share a bit only wake for nothing.
type TrafficMap [maxAssociations/8 + 1]byte

func associationID(a Address) int {
	if IsGroup(a) {
		return 0
	}
	return 1 + int(binary.BigEndian.Uint16(a[4:]))%maxAssociations
}

// Set announces packets for an address.
func (m *TrafficMap) Set(a Address) {
	id := associationID(a)
	m[id/8] |= 1 << (id % 8)
}

// Has reports whether packets are announced for an address.
func (m *TrafficMap) Has(a Address) bool {
	id := associationID(a)
	return m[id/8]&(1<<(id%8)) != 0
}

// appendElement writes the map up to its last set bit. Every beacon is a DTIM.
func (m *TrafficMap) appendElement(dst []byte) []byte {
	const dtimCount, dtimPeriod, fixedBytes = 0, 1, 3
	length := len(m)
	for length > 1 && m[length-1] == 0 {
		length--
	}
	dst = append(dst, elementTIM, byte(fixedBytes+length), dtimCount, dtimPeriod, m[0]&1, m[0]&^1)
	return append(dst, m[1:length]...)
}

func (m *TrafficMap) parseElement(value []byte) {
	if len(value) < 4 {
		return
	}
	control := value[2]
	copy(m[min(int(control&^1), len(m)):], value[3:])
	m[0] = m[0]&^1 | control&1
}
