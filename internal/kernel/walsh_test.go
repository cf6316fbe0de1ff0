package kernel

import (
	"slices"
	"testing"
)

// correlation scores a result against chips straight from the codeword's definition.
func correlation(chips []complex64, result uint32) (sum float32) {
	p1, p3, p2 := result&3, result>>4&3, result>>6&3
	p4 := result>>2 - p1
	for n, turns := range [8]uint32{p2 + p3 + p4, p3 + p4, p2 + p4, p4 + 2, p2 + p3, p3, p2 + 2, 0} {
		sum += real(chips[n] * [4]complex64{1, -1i, -1, 1i}[(p1+turns)&3])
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

func TestNearestOf16(t *testing.T) {
	checkNearest(t, NearestOf16, nearestOf16Go, func(r uint32) bool { return r>>6&1 == 1 && r>>4&3 == 0 && (r>>2-r)&1 == 0 })
}
