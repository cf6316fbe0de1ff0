package dsss

import "encoding/binary"

// scrambler is the state of the self-synchronising z^-7 + z^-4 + 1: the last seven
// scrambled bits, newest on top. Bytes go least significant bit first.
type scrambler uint16

func (s *scrambler) scramble(plain byte) byte {
	// The nearest tap is four bits back, so four bits can go at once.
	var scrambled byte
	for shift := 0; shift < 8; shift += 4 {
		nibble := (scrambler(plain>>shift) ^ *s ^ *s>>3) & 0xf
		*s = *s>>4 | nibble<<3
		scrambled |= byte(nibble) << shift
	}
	return scrambled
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
