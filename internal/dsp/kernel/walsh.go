package kernel

import "math"

// A CCK codeword is eight chips set by four phases, each a number of quarter turns:
//
//	p1 + (p2+p3+p4, p3+p4, p2+p4, p4+2, p2+p3, p3, p2+2, 0)
//
// The kernels here find the nearest one to each eight received chips, by a fast Walsh
// transform. With the carrier's phase known, the first four chips decide p1+p4 and the
// last four p1, each by its quadrant alone, so 16 candidates stand for all 256.
//
// A result holds p1 in bits 0-1, p1+p4 in bits 2-3, p3 in bits 4-5 and p2 in bits 6-7.

// NearestOf256 searches every codeword: the set of 11 Mb/s. When the nearest quarter turns
// of the single chips spell a codeword, none can be nearer, so assembly then skips the search.
func NearestOf256(dst []uint32, chips []complex64) {
	chips = prefix(chips, 8*len(dst))
	done := nearestOf256Vector(dst, chips)
	nearestOf256Go(dst[done:], chips[8*done:])
}

func nearestOf256Go(dst []uint32, chips []complex64) {
	for i := range dst {
		symbol := diagonal(chips[8*i:])
		var best uint32
		for p2 := range uint32(4) {
			pairs := pairSums(&symbol, p2)
			for p3 := range uint32(4) {
				front, back := turnBack(pairs[0], p3)+pairs[1], turnBack(pairs[2], p3)+pairs[3]
				best = max(best, candidate(p2, p3, front, back))
			}
		}
		dst[i] = phasesOf(best)
	}
}

// NearestOf16 searches the set of 5.5 Mb/s: odd p2, zero p3 and even p4.
func NearestOf16(dst []uint32, chips []complex64) {
	chips = prefix(chips, 8*len(dst))
	done := nearestOf16Vector(dst, chips)
	nearestOf16Go(dst[done:], chips[8*done:])
}

func nearestOf16Go(dst []uint32, chips []complex64) {
	for i := range dst {
		symbol := diagonal(chips[8*i:])
		var best uint32
		for p2 := uint32(1); p2 < 4; p2 += 2 {
			pairs := pairSums(&symbol, p2)
			front, back := pairs[0]+pairs[1], pairs[2]+pairs[3]
			best = max(best, candidate(p2, 0, front+back, front+back), candidate(p2, 0, front-back, back-front))
		}
		dst[i] = phasesOf(best)
	}
}

// diagonal multiplies a symbol by 1+j, after which signs tell the nearest quarter turn.
func diagonal(chips []complex64) (symbol [8]complex64) {
	for n, x := range chips[:8] {
		symbol[n] = complex(real(x)-imag(x), real(x)+imag(x))
	}
	return symbol
}

// pairSums is the transform's first stage.
func pairSums(symbol *[8]complex64, p2 uint32) [4]complex64 {
	return [4]complex64{
		turnBack(symbol[0], p2) + symbol[1], turnBack(symbol[2], p2) - symbol[3],
		turnBack(symbol[4], p2) + symbol[5], symbol[7] - turnBack(symbol[6], p2),
	}
}

func turnBack(x complex64, quarters uint32) complex64 {
	if quarters&1 != 0 {
		x = complex(imag(x), -real(x))
	}
	if quarters&2 != 0 {
		x = -x
	}
	return x
}

// candidate packs a correlation above the byte that names its codeword, so that one
// integer maximum finds both.
func candidate(p2, p3 uint32, front, back complex64) uint32 {
	const sign = 1 << 31
	a, b := math.Float32bits(imag(front)), math.Float32bits(real(front))
	c, d := math.Float32bits(imag(back)), math.Float32bits(real(back))
	correlation := math.Float32frombits(a&^sign) + math.Float32frombits(b&^sign) +
		math.Float32frombits(c&^sign) + math.Float32frombits(d&^sign)
	return math.Float32bits(correlation)&^(sign|0xff) | p2<<6 | p3<<4 | a>>31<<3 | b>>31<<2 | c>>31<<1 | d>>31
}

// phasesOf turns a candidate's signs, which are Gray codes, into quarter turns.
func phasesOf(candidate uint32) uint32 { return (candidate ^ candidate>>1&0b0101) & 0xff }
