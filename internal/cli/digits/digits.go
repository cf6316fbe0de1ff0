// Package digits appends numbers and bytes as text, several times as fast as strconv and
// encoding/hex do. It serves the commands that print a line for each frame or slot.
package digits

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"slices"
	"strconv"
)

// AppendFixed appends what %*.*f prints: a number with so many decimals, in at least width bytes.
func AppendFixed(dst []byte, value float64, decimals, width int) []byte {
	var buffer [24]byte
	scale := math.Pow10(decimals)
	scaled := math.Abs(value) * scale
	if !(scaled < 1e15) || decimals > 15 {
		return AppendPadded(dst, strconv.AppendFloat(buffer[:0], value, 'f', decimals, 64), width)
	}
	rounded := math.RoundToEven(scaled)
	if math.Abs(scaled-rounded) == 0.5 {
		// What the product lost in rounding tells whether it is truly halfway.
		if lost := math.FMA(math.Abs(value), scale, -scaled); lost != 0 {
			rounded = scaled + math.Copysign(0.5, lost)
		}
	}
	at := len(buffer)
	for n, place := uint64(rounded), 0; n > 0 || place <= decimals; n, place = n/10, place+1 {
		if place == decimals && place > 0 {
			at--
			buffer[at] = '.'
		}
		at--
		buffer[at] = '0' + byte(n%10)
	}
	if math.Signbit(value) {
		at--
		buffer[at] = '-'
	}
	return AppendPadded(dst, buffer[at:], width)
}

// AppendPadded appends text after as many spaces as make it width bytes.
func AppendPadded(dst, text []byte, width int) []byte {
	for range width - len(text) {
		dst = append(dst, ' ')
	}
	return append(dst, text...)
}

// hexPairs holds each byte's two digits, the first in the low half.
var hexPairs = func() (pairs [256]uint16) {
	for value := range pairs {
		pairs[value] = binary.LittleEndian.Uint16(hex.AppendEncode(make([]byte, 0, 2), []byte{byte(value)}))
	}
	return pairs
}()

// AppendHex appends bytes as lower-case hex.
func AppendHex(dst, src []byte) []byte {
	dst = slices.Grow(dst, 2*len(src))
	for ; len(src) >= 4; src = src[4:] {
		dst = binary.LittleEndian.AppendUint64(dst,
			uint64(hexPairs[src[0]])|uint64(hexPairs[src[1]])<<16|uint64(hexPairs[src[2]])<<32|uint64(hexPairs[src[3]])<<48)
	}
	for _, value := range src {
		dst = binary.LittleEndian.AppendUint16(dst, hexPairs[value])
	}
	return dst
}

// AppendAddress appends a MAC address, with colons.
func AppendAddress(dst, address []byte) []byte {
	for i, value := range address {
		if i > 0 {
			dst = append(dst, ':')
		}
		dst = binary.LittleEndian.AppendUint16(dst, hexPairs[value])
	}
	return dst
}
