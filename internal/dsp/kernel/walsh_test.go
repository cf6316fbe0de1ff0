package kernel

import (
	"slices"
	"testing"
)

// codeword returns a result's chips straight from the definition.
func codeword(result uint32) (chips [8]complex64) {
	p1, p3, p2 := result&3, result>>4&3, result>>6&3
	p4 := result>>2 - p1
	for n, turns := range [8]uint32{p2 + p3 + p4, p3 + p4, p2 + p4, p4 + 2, p2 + p3, p3, p2 + 2, 0} {
		chips[n] = [4]complex64{1, 1i, -1, -1i}[(p1+turns)&3]
	}
	return chips
}

func correlation(chips []complex64, result uint32) (sum float32) {
	for n, chip := range codeword(result) {
		sum += real(chips[n] * Conj(chip))
	}
	return sum
}

func checkNearest(t *testing.T, nearest, twin func([]uint32, []complex64), inSet func(result uint32) bool) {
	atEveryShape(t, 35, func(c *testCase) {
		chips, got, want := c.samples(8*c.n), make([]uint32, c.n+32), make([]uint32, c.n+32)
		nearest(got[c.offset:][:c.n], chips)
		twin(want[c.offset:][:c.n], chips)
		if !slices.Equal(got, want) {
			c.Fatalf("got %x, want %x", got, want)
		}
		if c.offset > 0 {
			return
		}
		for i, result := range got[:c.n] {
			for other := range uint32(256) {
				if !inSet(result) || inSet(other) && correlation(chips[8*i:], other) > correlation(chips[8*i:], result)+1e-3 {
					c.Fatalf("chose %#x over %#x for %v", result, other, chips[8*i:][:8])
				}
			}
		}
	})
}

func TestNearestOf256(t *testing.T) {
	checkNearest(t, NearestOf256, nearestOf256Go, func(uint32) bool { return true })
}

// Clean codewords take a short cut, which one wrong chip anywhere must close.
func TestNearestOf256OnCodewordsWithAndWithoutAWrongChip(t *testing.T) {
	atEveryShape(t, 64, func(c *testCase) {
		chips, got, want := c.samples(8*c.n), make([]uint32, c.n), make([]uint32, c.n)
		for i := range want {
			want[i] = c.random.Uint32N(256)
			for n, chip := range codeword(want[i]) {
				chips[8*i+n] = chip + chips[8*i+n]/10
			}
		}
		for i := 0; i < c.n && c.n%2 == 1; i += 24 {
			chips[8*i+c.offset] *= [3]complex64{1i, -1i, -0.5}[c.random.IntN(3)]
		}
		if NearestOf256(got, chips); !slices.Equal(got, want) {
			c.Fatalf("got %x, want %x", got, want)
		}
	})
}

func TestNearestOf16(t *testing.T) {
	checkNearest(t, NearestOf16, nearestOf16Go, func(r uint32) bool { return r>>6&1 == 1 && r>>4&3 == 0 && (r>>2-r)&1 == 0 })
}
