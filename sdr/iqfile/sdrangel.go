// This file reads the header of SDRangel's .sdriq files.

package iqfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// The header is little-endian and packed. Four unused bytes come before its CRC.
const (
	sdriqRate, sdriqFrequency, sdriqTime, sdriqBits, sdriqCRC = 0, 4, 12, 20, 28

	sdriqHeaderBytes = 32
	// formatSDRangel24 keeps 24 bits in the low end of 32.
	formatSDRangel24 Format = "sc32q23"
)

func sdriqFormat(header []byte) Format {
	switch binary.LittleEndian.Uint32(header[sdriqBits:]) {
	case 16:
		return CS16
	case 24:
		return formatSDRangel24
	}
	return ""
}

// isSDRangel goes by the CRC, since the format has no magic number.
func isSDRangel(start []byte) bool {
	return len(start) >= sdriqHeaderBytes && sdriqFormat(start) != "" &&
		crc32.ChecksumIEEE(start[:sdriqCRC]) == binary.LittleEndian.Uint32(start[sdriqCRC:])
}

func parseSDRangelHeader(start []byte) (segment, error) {
	s := segment{headerBytes: sdriqHeaderBytes, dataBytes: toEnd}
	if len(start) < sdriqHeaderBytes {
		return s, errors.New("the SDRangel header is cut short")
	}
	if s.metadata.Format = sdriqFormat(start); s.metadata.Format == "" {
		return s, fmt.Errorf("the SDRangel header gives samples of %d bits, not 16 or 24", binary.LittleEndian.Uint32(start[sdriqBits:]))
	}
	if !isSDRangel(start) {
		s.guess = "the SDRangel header fails its CRC, so its rate and frequency may be wrong"
	}
	s.metadata.SampleRate = sdr.SampleRate(binary.LittleEndian.Uint32(start[sdriqRate:]))
	if hertz := binary.LittleEndian.Uint64(start[sdriqFrequency:]); hertz <= maxFrequency {
		s.metadata.Frequency = sdr.Frequency(hertz)
	}
	// Early versions count seconds, and later ones milliseconds, which passed this number in 1973.
	const firstMilliseconds = 1e11
	switch stamp := binary.LittleEndian.Uint64(start[sdriqTime:]); {
	case stamp == 0 || stamp >= 1000*firstMilliseconds:
	case stamp < firstMilliseconds:
		s.metadata.Time = time.Unix(int64(stamp), 0).UTC()
	default:
		s.metadata.Time = time.UnixMilli(int64(stamp)).UTC()
	}
	return s, nil
}
