// This file is complementary code keying (CCK), which carries PSDUs of 5.5 and 11 Mb/s. Four
// phases, p1 to p4, set the eight chips of a symbol. Decisions are by maximum likelihood, with
// a fast Walsh transform.

package dsss

import "github.com/zcradio/zcradio/internal/dsp/kernel"

const cckChips = 8

// cckSymbol returns the symbol of phase p1 that carries the bits after DQPSK's two.
func cckSymbol(rate Rate, p1, bits uint8) symbol {
	var p2, p3, p4 uint8
	if rate == Rate11 {
		turns := [4]uint8{0b00: 0, 0b10: 1, 0b01: 2, 0b11: 3}
		p2, p3, p4 = turns[bits&3], turns[bits>>2&3], turns[bits>>4&3]
	} else {
		p2, p4 = bits&1*2+1, bits&2
	}
	return symbol(p1 | (p1+p4)&3<<2 | p3<<4 | p2<<6)
}

var cckCodewords = func() (words kernel.Codebook) {
	for s := range words {
		p1, p4, p3, p2 := s, s>>2-s, s>>4, s>>6
		for n, turns := range [cckChips]int{p2 + p3 + p4, p3 + p4, p2 + p4, p4 + 2, p2 + p3, p3, p2 + 2, 0} {
			words[s][n] = quarterTurn[(p1+turns)&3]
		}
	}
	return words
}()

// cckCode is cckSymbol as a table, and its reverse.
type cckCode struct {
	// symbols is indexed by p1, with the bits after DQPSK's two above it.
	symbols [256]symbol
	// bits holds what each symbol's codeword carries, above DQPSK's two.
	bits [256]uint8
}

var code5p5, code11 = tabulateCCK(Rate5p5), tabulateCCK(Rate11)

func tabulateCCK(rate Rate) (code cckCode) {
	for value := range 1 << rate.bitsPerSymbol() {
		s := cckSymbol(rate, uint8(value&3), uint8(value>>2))
		code.symbols[value], code.bits[s] = s, uint8(value&^3)
	}
	return code
}

// decideCCK picks the nearest codeword to each eight chips, for up to a block of symbols.
func decideCCK(symbols []symbol, chips []complex64, rate Rate) {
	var buffer [maxBlockSymbols]uint32
	nearest := buffer[:len(symbols)]
	if rate == Rate11 {
		kernel.NearestOf256(nearest, chips)
	} else {
		kernel.NearestOf16(nearest, chips)
	}
	for i, phases := range nearest {
		symbols[i] = symbol(phases)
	}
}
