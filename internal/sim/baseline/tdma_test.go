package baseline

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/zcradio/zcradio/station"
)

var first, second, third = station.Address{2, 1}, station.Address{2, 2}, station.Address{2, 3}

// startedTDMA returns a station in a round of five slots of 1 ms, of which third has two.
func startedTDMA(self station.Address) *TDMA {
	schedule := NewSchedule([]station.Address{first, third, second, {}, third}, 970*us, station.StandardTiming())
	mac := NewTDMA(schedule, self, rand.New(rand.NewPCG(1, 1)))
	mac.Reset(0, station.Started)
	return mac
}

func TestTDMAFindsItsSlotFromWhatItHears(t *testing.T) {
	data := func(from station.Address, start time.Duration) station.Heard {
		return station.Heard{Start: start, End: start + 300*us, OK: true, From: from}
	}
	ack := func(to station.Address, end time.Duration) station.Heard {
		return station.Heard{Start: end - 304*us, End: end, OK: true, To: to}
	}
	for name, c := range map[string]struct {
		frames []station.Heard
		want   time.Duration
	}{
		"silence":                    {nil, 7000 * us},
		"data":                       {[]station.Heard{data(first, 123*us)}, 2123 * us},
		"drift":                      {[]station.Heard{data(first, 123*us), data(first, 5120*us)}, 7120 * us},
		"the nearer of two slots":    {[]station.Heard{data(first, 123*us), data(third, 4125*us)}, 7125 * us},
		"a stranger":                 {[]station.Heard{data(station.Address{2, 9}, 123*us)}, 7000 * us},
		"a bad frame":                {[]station.Heard{{Start: 123 * us, End: 400 * us}}, 7000 * us},
		"a hidden station's ACK":     {[]station.Heard{ack(first, 1093*us)}, 2123 * us},
		"a late ACK":                 {[]station.Heard{data(first, 123*us), ack(first, 6098*us)}, 7128 * us},
		"the ACK of a shorter frame": {[]station.Heard{data(first, 123*us), ack(first, 737*us)}, 2123 * us},
	} {
		mac, now := startedTDMA(second), time.Duration(0)
		for _, frame := range c.frames {
			overhear(mac, frame)
			now = frame.End
		}
		if got := mac.Plan(now, onePacket); got != c.want {
			t.Errorf("%s: sends at %v, want %v", name, got, c.want)
		}
	}
}

func TestTDMAUsesAllItsSlotsAndNoOthers(t *testing.T) {
	mac, at := startedTDMA(third), time.Duration(0)
	for _, want := range []time.Duration{6000 * us, 9000 * us, 11000 * us} {
		if at = mac.Plan(at+1, onePacket); at != want {
			t.Errorf("sends at %v, want %v", at, want)
		}
	}
	if at := startedTDMA(station.Address{2, 9}).Plan(0, onePacket); at != station.Never {
		t.Errorf("a station with no slot sends at %v", at)
	}
}

func TestTDMASensesOnlyWhenItsRoundIsStale(t *testing.T) {
	mac := startedTDMA(second)
	overhear(mac, station.Heard{End: 300 * us, OK: true, From: first})
	mac.Busy(1000 * us)
	mac.End(1000*us, station.Dropped)
	if fresh, stale := mac.Plan(1000*us, onePacket), mac.Plan(time.Second, onePacket); fresh != 2000*us || stale != station.Never {
		t.Errorf("plans for %v when fresh and %v when stale", fresh, stale)
	}
	mac.Idle(time.Second)
	mac.End(time.Second, station.Dropped)
	if at := mac.Plan(time.Second, onePacket); at < time.Second+5000*us {
		t.Errorf("sends at %v, without listening for a round", at)
	}
}
