package report

import (
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/sim"
)

// tell prints slots, written as the table shows them, in rounds of three. Each lasts 1 ms.
func tell(marks string) string {
	var text strings.Builder
	rounds := NewRounds(&text, 3, time.Millisecond)
	for i, mark := range strings.ReplaceAll(marks, " ", "") {
		slot := sim.Slot{Kind: sim.Acked, Start: time.Duration(i) * time.Millisecond, Count: 1, Senders: []sim.ID{sim.ID(mark - '@')}}
		if kind, ok := map[rune]sim.SlotKind{'.': sim.Idle, '#': sim.Collided, '?': sim.Unacked, '*': sim.Unacked}[mark]; ok {
			slot.Kind, slot.Beacon = kind, mark == '*'
		}
		rounds.Add(slot)
	}
	rounds.Close()
	_, table, _ := strings.Cut(text.String(), "slots\n")
	return table
}

func TestRoundsThatRepeatAreCounted(t *testing.T) {
	want := `    1     0.0 ms   . . .   all listen
    2     3.0 ms   # . @   1 collision
    3     6.0 ms   A B @
    4     9.0 ms   A B @
    5    12.0 ms   A B @
                   2 more rounds like it
    8    21.0 ms   A ? *   ? got no ACK

`
	if got := tell("... #.@ AB@ AB@ AB@ AB@ AB@ A?* A"); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestANetworkThatNeverSettlesIsCutShort(t *testing.T) {
	got := tell(strings.Repeat("#.A .#A ", 50))
	if strings.Count(got, " ms ") != maxRows || !strings.HasSuffix(got, " 76 more rounds\n\n") {
		t.Errorf("got\n%s", got)
	}
}
