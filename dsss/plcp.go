// This file is the format of the PLCP preamble and header, with the header's CRC-16.

package dsss

import (
	"encoding/binary"
	"errors"
)

// plcpFormat is what sets the two preambles apart.
type plcpFormat struct {
	seed       scrambler
	syncByte   byte
	syncBits   int
	sfd        uint16
	headerRate Rate
}

var plcpFormats = [...]plcpFormat{
	LongPreamble:  {seed: 0b1101100, syncByte: 0xff, syncBits: 128, sfd: 0xf3a0, headerRate: Rate1},
	ShortPreamble: {seed: 0b0011011, syncByte: 0x00, syncBits: 56, sfd: 0x05cf, headerRate: Rate2},
}

const (
	sfdBits     = 16
	headerBytes = 6

	servicePBCC            = 1 << 3
	serviceLengthExtension = 1 << 7
)

var (
	errHeaderCRC         = errors.New("the header's CRC is wrong")
	errHeaderUnsupported = errors.New("the header names a modulation or length outside 802.11b's seven modes")
)

// encodeHeader returns SIGNAL, SERVICE, LENGTH and the CRC. The locked-clocks bit stays
// clear, as nothing says that the radio playing these samples has one oscillator.
func encodeHeader(rate Rate, psduBytes int) (header [headerBytes]byte) {
	microseconds := rate.microseconds(psduBytes)
	header[0] = byte(rate)
	if bytesIn(rate, microseconds) > psduBytes {
		header[1] = serviceLengthExtension
	}
	binary.LittleEndian.PutUint16(header[2:], uint16(microseconds))
	binary.LittleEndian.PutUint16(header[4:], headerCRC(header[:4]))
	return header
}

func decodeHeader(header []byte, preamble Preamble) (mode Mode, psduBytes int, err error) {
	if binary.LittleEndian.Uint16(header[4:]) != headerCRC(header[:4]) {
		return Mode{}, 0, errHeaderCRC
	}
	mode, service := Mode{Rate(header[0]), preamble}, header[1]
	psduBytes = bytesIn(mode.Rate, int(binary.LittleEndian.Uint16(header[2:])))
	if mode.Rate == Rate11 && service&serviceLengthExtension != 0 {
		psduBytes--
	}
	pbcc := mode.Rate.isCCK() && service&servicePBCC != 0
	if pbcc || psduBytes < 1 || psduBytes > MaxPSDUBytes || mode.Validate() != nil {
		return Mode{}, 0, errHeaderUnsupported
	}
	return mode, psduBytes, nil
}

func bytesIn(rate Rate, microseconds int) int { return microseconds * int(rate) / 80 }

// headerCRC is CRC-16-CCITT, preset to ones and complemented. It is kept bit-reversed,
// so that sending it least significant bit first sends x^15 first.
func headerCRC(fields []byte) uint16 {
	const polynomial = 0x8408
	crc := uint16(0xffff)
	for _, field := range fields {
		crc ^= uint16(field)
		for range 8 {
			crc = crc>>1 ^ polynomial*(crc&1)
		}
	}
	return ^crc
}
