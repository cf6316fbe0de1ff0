// This file takes off the header that a driver puts before a captured frame. Radiotap has a file of its own.

package capture

import (
	"encoding/binary"
	"slices"

	"github.com/zcradio/zcradio/dsss"
)

// radioHeader is what such a header says of its frame.
type radioHeader struct {
	// frame follows the header, and is of the given link type.
	frame []byte
	link  linkType
	fcs   FCSPresence
	// rate is in the units of dsss.Rate, 100 kb/s.
	rate          int64
	hasRate       bool
	shortPreamble bool
	// otherPHY marks a modulation that 802.11b's mandatory rates lack, and otherBand 5 GHz.
	otherPHY, otherBand bool
	// padded marks filler between the MAC header and the body.
	padded bool
}

// headerParser returns the name of a link type's header and what reads it, or nil if there is none.
func headerParser(link linkType) (name string, parse func(data []byte) (radioHeader, bool)) {
	switch link {
	case LinkTypeRadiotap:
		return "radiotap", parseRadiotap
	case linkTypePrism:
		return "Prism", parsePrism
	case linkTypeAVS:
		return "AVS", parseAVS
	case linkTypePPI:
		return "PPI", parsePPI
	}
	return "", nil
}

// describe fills in a packet.
func (h radioHeader) describe(p *Packet) {
	if p.Bytes, p.FCS = h.frame, h.fcs; h.padded {
		p.Bytes = withoutPadding(h.frame, h.fcs)
	}
	for _, mode := range dsss.Modes() {
		short := h.shortPreamble && mode.Rate != dsss.Rate1
		if !h.otherPHY && int64(mode.Rate) == h.rate && short == (mode.Preamble == dsss.ShortPreamble) {
			p.Mode = mode
		}
	}
	p.OtherRate = p.Mode == dsss.Mode{} && (h.hasRate || h.otherPHY || h.otherBand)
}

// withoutPadding removes the bytes that bring the MAC header to a multiple of four. Some drivers
// set the flag on frames that they leave alone, which a valid FCS or the lack of room shows.
func withoutPadding(frame []byte, fcs FCSPresence) []byte {
	if len(frame) < 2 || dsss.ValidFCS(frame) {
		return frame
	}
	header, room := macHeaderBytes(frame[0], frame[1]), len(frame)
	if fcs == FCSIncluded {
		room -= fcsBytes
	}
	if body := alignUp(header, 4); body <= room {
		return slices.Delete(frame, header, body)
	}
	return frame
}

// macHeaderBytes returns the length of the header that a Frame Control field announces.
func macHeaderBytes(kind, flags byte) int {
	const (
		typeMask, typeManagement, typeData = 0x0c, 0x00, 0x08
		kindCTS, kindACK, subtypeQoS       = 0xc4, 0xd4, 0x80
		bothDSFlags, qosControlBytes       = 0x03, 2
	)
	size, hasHTControl := managementBytes, flags&flagOrder != 0
	switch {
	case kind&typeMask == typeData:
		if flags&bothDSFlags == bothDSFlags {
			size += addressBytes
		}
		if kind&subtypeQoS == 0 {
			return size
		}
		size += qosControlBytes
	case kind == kindCTS, kind == kindACK, kind&typeMask == typeMask:
		return transmitterOffset
	case kind&typeMask != typeManagement:
		return transmitterOffset + addressBytes
	}
	if hasHTControl {
		size += htControlBytes
	}
	return size
}

func alignUp(offset, alignment int) int { return (offset + alignment - 1) / alignment * alignment }

// parsePrism reads linux-wlan-ng's first header: a message code and length, a device's name, and
// items of twelve bytes, all in the byte order of the capturing host. Some drivers write an AVS
// header under this link type, or none.
func parsePrism(data []byte) (radioHeader, bool) {
	const (
		usualBytes, firstItem, itemBytes = 144, 24, 12
		// Two numberings are in use.
		message, otherMessage = 0x44, 0x41
		rate, otherRate       = 0x80044, 0x8041
		supplied              = 0
	)
	if isAVS(data) {
		return parseAVS(data)
	}
	h := radioHeader{frame: data, link: linkTypeBare}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(data) < 8 || order.Uint32(data) != message && order.Uint32(data) != otherMessage {
			continue
		}
		size := int64(order.Uint32(data[4:]))
		if size < firstItem || size%itemBytes != 0 || size > int64(len(data)) {
			size = usualBytes // Some drivers leave the length out, or count the frame too.
		}
		if size > int64(len(data)) {
			return h, false
		}
		for item := range slices.Chunk(data[firstItem:size], itemBytes) {
			if id := order.Uint32(item); (id == rate || id == otherRate) && order.Uint16(item[4:]) == supplied {
				h.rate, h.hasRate = int64(order.Uint32(item[8:]))*radiotapRateStep, true
			}
		}
		h.frame = data[size:]
	}
	return h, true
}

func isAVS(data []byte) bool {
	const magic, versionMask = 0x80211000, 0xf
	return len(data) >= 4 && binary.BigEndian.Uint32(data)&^versionMask == magic
}

// parseAVS reads linux-wlan-ng's second header, which is big-endian and counts rates in 100 kb/s.
func parseAVS(data []byte) (radioHeader, bool) {
	const (
		lengthAt, phyAt, rateAt, preambleAt, encodingAt, leastBytes = 4, 24, 32, 56, 60, 64

		phyFHSS, phyInfrared, phyOFDM5GHz = 1, 3, 8
		shortPreamble                     = 1
		encodingPBCC, encodingDSSSOFDM    = 2, 4 // Plain OFDM lies between them.
		noFCS                             = "\xff\xff\xff\xff"
	)
	field := func(at int) int64 { return int64(binary.BigEndian.Uint32(data[at:])) }
	if len(data) < leastBytes || !isAVS(data) || field(lengthAt) < leastBytes || field(lengthAt) > int64(len(data)) {
		return radioHeader{}, false
	}
	phy, encoding := field(phyAt), field(encodingAt)
	h := radioHeader{
		frame: data[field(lengthAt):], link: linkTypeBare,
		rate: field(rateAt), hasRate: field(rateAt) != 0, shortPreamble: field(preambleAt) == shortPreamble,
		otherPHY:  phy == phyFHSS || phy == phyInfrared || encoding >= encodingPBCC && encoding <= encodingDSSSOFDM,
		otherBand: phy == phyOFDM5GHz,
	}
	// The format asks for an FCS or this mark in its place, but not every driver writes either.
	if end := len(h.frame) - fcsBytes; end > 0 && string(h.frame[end:]) == noFCS && !dsss.ValidFCS(h.frame) {
		h.frame, h.fcs = h.frame[:end], FCSOmitted
	}
	return h, true
}

// parsePPI reads a Per-Packet Information header: little-endian fields with a type and a length,
// before a packet of any link type.
func parsePPI(data []byte) (radioHeader, bool) {
	const (
		fixedBytes, fieldHeaderBytes, flagAligned = 8, 4, 0x01
		typeCommon, typeHTMAC, typeHTPHY          = 2, 3, 4
		// These are in the 802.11-Common field, and the last in the 802.11n MAC+PHY field.
		flagsAt, rateAt, channelFlagsAt, commonBytes, flagFCS = 8, 10, 14, 20, 0x01
		mcsAt, noMCS                                          = 9, 255
	)
	le := binary.LittleEndian
	if len(data) < fixedBytes || data[0] != 0 {
		return radioHeader{}, false
	}
	size, link := int(le.Uint16(data[2:])), le.Uint32(data[4:])
	if size < fixedBytes || size > len(data) || link != uint32(linkType(link)) {
		return radioHeader{}, false
	}
	h := radioHeader{frame: data[size:], link: linkType(link)}
	for at := fixedBytes; at+fieldHeaderBytes <= size; {
		kind, end := le.Uint16(data[at:]), at+fieldHeaderBytes+int(le.Uint16(data[at+2:]))
		if end > size {
			return h, false
		}
		switch field := data[at+fieldHeaderBytes : end]; {
		case kind == typeCommon && len(field) >= commonBytes:
			if h.fcs = FCSOmitted; le.Uint16(field[flagsAt:])&flagFCS != 0 {
				h.fcs = FCSIncluded
			}
			h.rate = int64(le.Uint16(field[rateAt:])) * radiotapRateStep
			h.hasRate, h.otherBand = h.rate != 0, isOtherBand(le.Uint16(field[channelFlagsAt:]))
		case kind == typeHTPHY && len(field) > mcsAt && field[mcsAt] != noMCS, kind == typeHTMAC:
			// Adapters add these fields to older frames too, so a rate that is stated decides.
			h.hasRate = true
		}
		if at = end; data[1]&flagAligned != 0 {
			at = alignUp(at, 4)
		}
	}
	return h, true
}

// isOtherBand reads the channel flags that radiotap and PPI share.
func isOtherBand(flags uint16) bool { return flags&channel5GHz != 0 }
