package sim

import (
	"math"
	"testing"
	"time"
)

func TestTheNewestSendersLeaveFirstWhateverTheOrderOfTheChanges(t *testing.T) {
	specs := stationsOf(t, Cell{Senders: 2, Joins: []Change{{1, 30}, {1, 10}}, Leaves: []Change{{2, 40}, {1, 20}}})
	for id, want := range [][2]time.Duration{{0, 0}, {0, 0}, {0, 40}, {10, 20}, {30, 40}} {
		if got := [2]time.Duration{specs[id].Join, specs[id].Leave}; got != want {
			t.Errorf("station %d joins and leaves at %v, want %v", id, got, want)
		}
	}
}

func TestRandomHearingIsMutualAndAsDenseAsAsked(t *testing.T) {
	hears, pairs, heard := RandomHearing(1, 0.2), 0.0, 0.0
	for a := ID(1); a <= 100; a++ {
		for b := ID(1); b < a; b++ {
			if pairs++; hears(a, b) {
				heard++
			}
			if hears(a, b) != hears(b, a) || !hears(a, 0) || !hears(0, b) {
				t.Fatalf("%d and %d hear each other one way only, or not the hub", a, b)
			}
		}
	}
	if math.Abs(heard/pairs-0.2) > 0.02 {
		t.Errorf("%.3f of the pairs hear each other", heard/pairs)
	}
}
