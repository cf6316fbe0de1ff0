// This file turns a frame into chips: PLCP preamble and header, scrambling, DPSK or CCK, and
// spreading.

package dsss

import (
	"encoding/binary"
	"fmt"
	"slices"
)

// AppendChips appends a whole frame as one sample of size 1 per chip, with no pulse shape.
// The PSDU is sent as it is, so it should end in its FCS: see [AppendFCS].
func AppendChips(dst []complex64, mode Mode, psdu []byte) ([]complex64, error) {
	if len(psdu) < 1 || len(psdu) > MaxPSDUBytes {
		return dst, fmt.Errorf("a frame of %d bytes cannot be sent: 802.11b carries 1 to %d", len(psdu), MaxPSDUBytes)
	}
	if err := mode.Validate(); err != nil {
		return dst, err
	}
	return appendFrame(dst, plcpFormats[mode.Preamble], encodeHeader(mode.Rate, len(psdu)), mode.Rate, psdu), nil
}

// modulator turns a frame's fields into chips: scrambling, DPSK or CCK, and spreading.
type modulator struct {
	scrambler scrambler
	phase     uint8
}

func appendFrame(dst []complex64, format plcpFormat, header [headerBytes]byte, rate Rate, psdu []byte) []complex64 {
	m := modulator{scrambler: format.seed}
	preamble := make([]byte, 0, 32)
	for range format.syncBits / 8 {
		preamble = append(preamble, format.syncByte)
	}
	dst = m.appendField(dst, Rate1, binary.LittleEndian.AppendUint16(preamble, format.sfd))
	dst = m.appendField(dst, format.headerRate, header[:])
	return m.appendField(dst, rate, psdu)
}

func (m *modulator) appendField(dst []complex64, rate Rate, field []byte) []complex64 {
	// An even number of bytes at a time keeps CCK's count of odd and even symbols.
	const bytesAtOnce = 32
	var scrambled [bytesAtOnce]byte
	var buffer [8 * bytesAtOnce]symbol
	dst = slices.Grow(dst, rate.symbolsIn(len(field))*rate.chipsPerSymbol())
	for len(field) > 0 {
		part := scrambled[:copy(scrambled[:], field)]
		field = field[len(part):]
		m.scrambler.scramble(part)
		symbols := appendSymbols(buffer[:0], rate, m.phase, part)
		m.phase = symbols[len(symbols)-1].phase()
		dst = dst[:len(dst)+len(spread(dst[len(dst):cap(dst)], rate, symbols))]
	}
	return dst
}
