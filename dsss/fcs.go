// This file is 802.11's frame check sequence, a CRC-32.

package dsss

import (
	"encoding/binary"
	"hash/crc32"
)

const fcsBytes = 4

// AppendFCS appends the frame check sequence of an 802.11 frame, which makes it a PSDU.
func AppendFCS(frame []byte) []byte {
	return binary.LittleEndian.AppendUint32(frame, crc32.ChecksumIEEE(frame))
}

// ValidFCS reports whether a PSDU ends in the frame check sequence of the bytes before it.
func ValidFCS(psdu []byte) bool {
	body := len(psdu) - fcsBytes
	return body > 0 && binary.LittleEndian.Uint32(psdu[body:]) == crc32.ChecksumIEEE(psdu[:body])
}
