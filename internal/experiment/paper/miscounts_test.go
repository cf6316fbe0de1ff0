package paper

import (
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/sim"
)

func TestCompareTellsTheThreeErrorsApart(t *testing.T) {
	const us = time.Microsecond
	truth := []sim.Slot{
		{Kind: sim.Acked, Start: 0, End: 1000 * us, Count: 1},
		{Kind: sim.Idle, Start: 1030 * us, End: 1130 * us, Count: 5},
		{Kind: sim.Acked, Start: 1130 * us, End: 2130 * us, Count: 1},
		{Kind: sim.Collided, Start: 2160 * us, End: 3160 * us, Count: 1},
	}
	for name, c := range map[string]struct {
		onsets []onset
		want   miscounts
	}{
		"right, with an ACK and a fast clock": {[]onset{{6 * us, 7}, {800 * us, 7}, {1142 * us, 13}, {2178 * us, 14}}, miscounts{}},
		"a slip":                              {[]onset{{0, 7}, {1130 * us, 14}, {2160 * us, 15}}, miscounts{Slips: 1}},
		"false energy":                        {[]onset{{0, 7}, {1070 * us, 10}, {1130 * us, 12}, {2160 * us, 13}}, miscounts{FalseBusy: 1}},
		"a miss":                              {[]onset{{0, 7}, {2160 * us, 60}}, miscounts{Missed: 1}},
	} {
		c.want.IdleSlots, c.want.Transmissions = 5, 3
		if got := compare(truth, c.onsets); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestInjectedErrorsAreMeasuredAtTheirRate(t *testing.T) {
	for _, p1 := range []float64{0, 1e-3} {
		config := network(sim.ZC, goodputSlots, saturated(4), 0, 5*time.Second)
		config.FalseBusy = p1
		m, err := measureMiscounts(t.Context(), config, 1)
		counts := m.Miscounts
		if err != nil || counts.IdleSlots < 50_000 || !counts.p1().Contains(p1) || p1 == 0 && counts.Slips+counts.Missed > 0 {
			t.Errorf("p1 = %v: counted %+v, error %v", p1, counts, err)
		}
	}
}
