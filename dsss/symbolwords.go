// This file decodes eight symbols at once, each in a byte of a 64-bit word (SIMD within a register).

package dsss

const eachByte = 0x0101010101010101

func packed(symbols []symbol) uint64 {
	s := (*[8]symbol)(symbols)
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}

// turnsFrom subtracts quarter turns. The bit above them keeps each borrow within its byte.
func turnsFrom(a, b uint64) uint64 { return ((a | 4*eachByte) - b&(3*eachByte)) & (3 * eachByte) }

// dibitsOf decodes DQPSK.
func dibitsOf(symbols uint64, previous uint8) uint64 {
	turns := turnsFrom(symbols, symbols<<8|uint64(previous))
	return turns>>1&eachByte | (turns^turns<<1)&(2*eachByte)
}

// bytesOf11 decodes CCK at 11 Mb/s, from an even symbol on.
func bytesOf11(symbols uint64, previous uint8) uint64 {
	// Half a turn more flips both bits of a dibit. Each of p2, p3 and p4 is a pair of bits, swapped.
	const oddSymbols, lowBits = 0x0300030003000300, 0b01010100 * eachByte
	phases := symbols>>4&(0b1100*eachByte) | symbols&(0b110000*eachByte) | turnsFrom(symbols>>2, symbols)<<6
	return dibitsOf(symbols, previous) ^ oddSymbols | phases&lowBits<<1 | phases>>1&lowBits
}

// bytesOf5p5 is the same at 5.5 Mb/s, where p2 and p4 carry one bit each.
func bytesOf5p5(symbols uint64, previous uint8) uint32 {
	bytes := bytesOf11(symbols, previous)
	nibbles := bytes&(0b111*eachByte) | bytes>>3&(0b1000*eachByte)
	pairs := (nibbles | nibbles>>4) & 0x00ff00ff00ff00ff
	pairs |= pairs >> 8
	return uint32(pairs&0xffff | pairs>>16&0xffff0000)
}
