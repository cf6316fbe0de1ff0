// This file is 802.11b's self-synchronising scrambler and its descrambler.

package dsss

import "encoding/binary"

// scrambler is the state of the self-synchronising z^-7 + z^-4 + 1: the last seven
// scrambled bits, newest on top. Bytes go least significant bit first.
type scrambler uint16

// scramble works in place, on 64 bits at a time. It divides by 1 + p, with p = z^-4 + z^-7,
// which within a word is to multiply by (1 + p)(1 + p²)(1 + p⁴)(1 + p⁸).
func (s *scrambler) scramble(data []byte) {
	for len(data) > 0 {
		var buffer [8]byte
		n := copy(buffer[:], data)
		word := binary.LittleEndian.Uint64(buffer[:]) ^ uint64(*s^*s>>3)
		for power := 1; power <= 8; power *= 2 {
			word ^= word<<(4*power) ^ word<<(7*power)
		}
		binary.LittleEndian.PutUint64(buffer[:], word)
		*s, data = scrambler(buffer[n-1]>>1), data[copy(data, buffer[:n]):]
	}
}

// descramble works in place.
func (s *scrambler) descramble(data []byte) {
	state := *s
	for ; len(data) >= 8; data = data[8:] {
		word := binary.LittleEndian.Uint64(data)
		binary.LittleEndian.PutUint64(data, word^(word<<7|uint64(state))^(word<<4|uint64(state>>3)))
		state = scrambler(word >> 57)
	}
	for i, scrambled := range data {
		bits := state | scrambler(scrambled)<<7
		data[i] = scrambled ^ byte(bits) ^ byte(bits>>3)
		state = scrambler(scrambled >> 1)
	}
	*s = state
}

func (s *scrambler) descrambleBit(scrambled uint8) uint8 {
	plain := scrambled ^ uint8(*s^*s>>3)&1
	s.shiftIn(scrambled)
	return plain
}

func (s *scrambler) shiftIn(scrambled uint8) { *s = *s>>1 | scrambler(scrambled)<<6 }
