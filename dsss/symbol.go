// This file maps bytes to symbols and back: differential encoding and Gray coding at all four
// rates.

package dsss

import (
	"encoding/binary"
	"math"
	"slices"
)

// symbol is one modulation symbol, as phases of two bits each in quarter turns. Bits 0-1
// are the phase that DPSK turns. A Barker symbol has no more; a CCK symbol has the rest
// of its codeword above, laid out as package kernel finds it.
type symbol uint8

func (s symbol) phase() uint8 { return uint8(s) & 3 }

// mirrored returns the symbol's complex conjugate: what it becomes when I and Q are swapped.
func (s symbol) mirrored() symbol { return s ^ (s&0b01010101)<<1 }

var quarterTurn = [4]complex64{1, 1i, -1, -1i}

func nearestQuarterTurn(x complex64) uint8 {
	farSide, leftSide := signBit(real(x)+imag(x)), signBit(real(x)-imag(x))
	return farSide<<1 | (farSide ^ leftSide)
}

// signBit is 1 for negative x. Random data would defeat a branch.
func signBit(x float32) uint8 { return uint8(math.Float32bits(x) >> 31) }

// DQPSK's Gray code, with the first bit in bit 0.
var (
	turnsOfDibit = [4]uint8{0b00: 0, 0b10: 1, 0b11: 2, 0b01: 3}
	dibitOfTurns = [4]uint8{0b00, 0b10, 0b11, 0b01}
)

// appendSymbols maps scrambled bytes to the symbols that follow one of phase previous.
func appendSymbols(dst []symbol, rate Rate, previous uint8, data []byte) []symbol {
	turn := func(dibit, extraTurns uint8) uint8 {
		previous += turnsOfDibit[dibit&3] + extraTurns
		return previous & 3
	}
	switch rate {
	case Rate1:
		for _, value := range data {
			for shift := range 8 {
				dst = append(dst, symbol(turn(0, value>>shift<<1)))
			}
		}
	case Rate2:
		for _, value := range data {
			dst = append(dst, symbol(turn(value, 0)), symbol(turn(value>>2, 0)), symbol(turn(value>>4, 0)), symbol(turn(value>>6, 0)))
		}
	case Rate5p5:
		for _, value := range data {
			dst = append(dst, code5p5.symbols[turn(value, 0)|value&0xc], code5p5.symbols[turn(value>>4, 2)|value>>4&0xc])
		}
	default:
		for i, value := range data {
			dst = append(dst, code11.symbols[turn(value, uint8(i)<<1)|value&^3])
		}
	}
	return dst
}

// appendBytes is the reverse of appendSymbols. It leaves out a last, incomplete byte.
func appendBytes(dst []byte, rate Rate, previous uint8, symbols []symbol) []byte {
	start, count := len(dst), len(symbols)/rate.symbolsIn(1)
	dst = slices.Grow(dst, count)[:start+count]
	out := dst[start:]
	dibit := func(s symbol, extraTurns uint8) uint8 {
		turns := uint8(s) - previous + extraTurns
		previous = uint8(s)
		return dibitOfTurns[turns&3]
	}
	switch rate {
	case Rate1:
		for i := range out {
			// The product gathers bit 1 of each byte, the half turn, in the top byte.
			halfTurns := uint8((packed(symbols[8*i:]) >> 1 & eachByte) * 0x0102040810204080 >> 56)
			out[i], previous = halfTurns^(halfTurns<<1|previous>>1&1), halfTurns>>6
		}
	case Rate2:
		for i := range out {
			// The product gathers the four dibits in the top byte.
			s := (*[4]symbol)(symbols[4*i:])
			phases := uint32(s[0]) | uint32(s[1])<<8 | uint32(s[2])<<16 | uint32(s[3])<<24
			out[i], previous = uint8(uint32(dibitsOf(uint64(phases), previous))*0x01041040>>24), uint8(s[3])
		}
	case Rate5p5:
		whole := len(out) &^ 3
		for i := 0; i < whole; i += 4 {
			binary.LittleEndian.PutUint32(out[i:], bytesOf5p5(packed(symbols[2*i:]), previous))
			previous = uint8(symbols[2*i+7])
		}
		for i := whole; i < len(out); i++ {
			s := symbols[2*i:][:2]
			out[i] = dibit(s[0], 0) | code5p5.bits[s[0]] | (dibit(s[1], 2)|code5p5.bits[s[1]])<<4
		}
	default:
		whole := len(symbols) &^ 7
		for i := 0; i < whole; i += 8 {
			binary.LittleEndian.PutUint64(out[i:], bytesOf11(packed(symbols[i:]), previous))
			previous = uint8(symbols[i+7])
		}
		for i := whole; i < len(symbols); i++ {
			out[i] = dibit(symbols[i], uint8(i)<<1) | code11.bits[symbols[i]]
		}
	}
	return dst
}

// spread writes the symbols' chips to the start of dst, and returns that part.
func spread(dst []complex64, rate Rate, symbols []symbol) []complex64 {
	if rate.isCCK() {
		for i, s := range symbols {
			*(*[cckChips]complex64)(dst[i*cckChips:]) = cckCodewords[s]
		}
	} else {
		for i, s := range symbols {
			*(*[barkerChips]complex64)(dst[i*barkerChips:]) = barkerWords[s.phase()]
		}
	}
	return dst[:len(symbols)*rate.chipsPerSymbol()]
}
