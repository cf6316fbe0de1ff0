package energy_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// slowTiming is for a radio that answers tens of milliseconds late.
var slowTiming = energy.Timing{
	Slot: 40 * time.Millisecond, SIFS: 40 * time.Millisecond, Gap: 80 * time.Millisecond,
	Turnaround: 30 * time.Millisecond, Jitter: 3 * time.Millisecond, ShortestAck: 100 * µs, LongestAck: 12 * time.Millisecond,
}

// countStretches counts stretches that are idle and busy in turn, each seen 3 µs late.
func countStretches(timing energy.Timing, stretches ...time.Duration) string {
	const rate = sdr.NativeRate
	var edges []energy.Edge
	var now sdr.SampleCount
	for i, stretch := range stretches {
		edges = append(edges, energy.Edge{State: []energy.State{energy.Idle, energy.Busy}[i%2], Position: now, Seen: now + 60})
		now += rate.Samples(stretch)
	}
	counter := must(energy.NewCounter(rate, timing))
	var words []string
	for _, slot := range joinIdle(append(slices.Clone(counter.Count(edges, now)), counter.Flush()...)) {
		words = append(words, fmt.Sprint(slot.Count, " ", slot.Kind))
	}
	return strings.Join(words, ", ")
}

func TestKindsOfSlot(t *testing.T) {
	for name, c := range map[string]struct {
		microseconds []time.Duration
		want         string
	}{
		"frame and ACK":        {[]time.Duration{60, 1000, 10, 304, 70}, "3 idle, 1 acked, 2 idle"},
		"shortest ACK":         {[]time.Duration{0, 1000, 10, 107, 30}, "1 acked"},
		"no ACK":               {[]time.Duration{0, 1000, 30, 304, 30}, "1 unacked, 1 unacked"},
		"too long for an ACK":  {[]time.Duration{0, 1000, 10, 400, 30}, "1 unacked"},
		"too short for an ACK": {[]time.Duration{0, 1000, 10, 30, 30}, "1 unacked"},
		"a dip is no SIFS":     {[]time.Duration{0, 1000, 3, 200, 30}, "1 unacked"},
		"a dip in the ACK":     {[]time.Duration{0, 1000, 10, 250, 6, 48, 30}, "1 acked"},
		"many pauses":          {[]time.Duration{0, 500, 10, 500, 10, 500, 10, 500, 10, 500, 10, 500, 10, 200, 30}, "1 acked"},
		"early and late":       {[]time.Duration{49, 500, 61, 500, 26, 500}, "2 idle, 1 unacked, 2 idle, 1 unacked, 1 unacked"},
		"cut off in the pause": {[]time.Duration{0, 1000, 10, 304, 5}, "1 acked"},
	} {
		for i := range c.microseconds {
			c.microseconds[i] *= µs
		}
		if got := countStretches(energy.StandardTiming(), c.microseconds...); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestSlowRadioIsAnotherTiming(t *testing.T) {
	const ms = time.Millisecond
	got := countStretches(slowTiming, 83*ms, 2*ms, 10*µs, 2*ms, 43*ms, ms/2, 117*ms, 2*ms, 10*µs, 2*ms, 80*ms)
	if want := "2 idle, 1 acked, 1 idle, 1 unacked"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// A station must learn of each slot boundary a turnaround ahead, and no sooner.
func TestSlotsSettleATurnaroundAhead(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rate := sdr.SampleRate(rapid.Float64Range(11e6, 100e6).Draw(t, "rate"))
		timing := energy.StandardTiming()
		counter := must(energy.NewCounter(rate, timing))
		end := rate.Samples(500 * µs)
		counter.Count([]energy.Edge{{State: energy.Busy}, {State: energy.Idle, Position: end, Seen: end + 1}}, end+1)
		for now, settled := end+2, 0; settled < 20; now++ {
			earliest, _ := counter.NextStart()
			for _, slot := range counter.Count(nil, now) {
				settled += slot.Count
				next, ok := counter.NextStart()
				exact := end + rate.Samples(timing.Gap) + rate.Samples(time.Duration(settled-1)*timing.Slot)
				if !ok || next < earliest || next-now != rate.Samples(timing.Turnaround) || max(next-exact, exact-next) > 1 {
					t.Fatalf("at %d, after %d slots, the next starts at %d (%v), want %d", now, settled, next, ok, exact)
				}
			}
		}
	})
}

// halfDuplex feeds a detector and a counter, and keeps the slots.
type halfDuplex struct {
	*energy.Detector
	counter *energy.Counter
	slots   []energy.Slot
}

func newHalfDuplex() *halfDuplex {
	return &halfDuplex{
		Detector: must(energy.NewDetector(energy.DetectorConfig{SampleRate: sdr.NativeRate})),
		counter:  must(energy.NewCounter(sdr.NativeRate, energy.StandardTiming())),
	}
}

func (h *halfDuplex) take(edges []energy.Edge) {
	h.slots = append(h.slots, h.counter.Count(edges, h.Position())...)
}

func TestOwnFramesCountLikeOthers(t *testing.T) {
	s := newScene(sdr.NativeRate, 19, loopback.FrontEnd{SNR: 10})
	s.wait(100 * µs)
	s.traffic(20, 0, 0)
	samples, h := s.record(), newHalfDuplex()
	for i, burst := range s.bursts {
		if i%3 == 0 { // some data frames, some ACKs
			h.take(h.Detect(samples[h.Position():burst[0]]))
			h.take(h.Sending(burst[1] - burst[0]))
		}
	}
	h.take(h.Detect(samples[h.Position():]))
	if faults := s.compare(t, h.slots, 0, 2*µs); faults > 0 {
		t.Errorf("%d faults", faults)
	}
}

func TestCollisionLastsAsLongAsTheLongestFrame(t *testing.T) {
	s := newScene(sdr.NativeRate, 20, loopback.FrontEnd{SNR: 10})
	s.wait(100 * µs)
	s.frame(dsss.Mode{Rate: dsss.Rate11}, 1000, 0)
	s.wait(30 * µs)
	samples, h := s.record(), newHalfDuplex()
	h.take(h.Detect(samples[:2000]))
	h.take(h.Sending(5000))
	h.take(h.Detect(samples[7000:]))
	if got := transmissions(h.slots); len(got) != 1 || got[0].Kind != energy.SlotUnacked || got[0].End < s.bursts[0][1]-40 {
		t.Errorf("got %v", h.slots)
	}
}

// A faint frame over the pause stands for noise that runs high there, which is too rare to test.
func TestPauseAfterAStrongFrameIsSeenThroughUnluckyNoise(t *testing.T) {
	s := newScene(sdr.NativeRate, 22, loopback.FrontEnd{SNR: 20})
	s.wait(time.Millisecond)
	for range 200 {
		s.exchange(100, true, 0, 0)
		next, pause := s.now, s.bursts[len(s.bursts)-2][1]
		s.now = pause - s.rate.Samples(250*µs)
		s.frame(dsss.Mode{Rate: dsss.Rate11}, 150, -25)
		s.now = next
	}
	if faults := s.compare(t, observeNative(s.record()), 0, 3*µs); faults > 2 {
		t.Errorf("%d of 200 exchanges were misjudged", faults)
	}
}

func TestWeakFrameThatOutlastsAStrongOneKeepsTheSlotBusy(t *testing.T) {
	s := newScene(sdr.NativeRate, 23, loopback.FrontEnd{SNR: 25})
	s.wait(time.Millisecond)
	for range 200 {
		start := s.now
		s.frame(dsss.Mode{Rate: dsss.Rate11}, 100, 0)
		s.now = start
		s.exchange(300, false, -22, 0)
	}
	if faults := s.compare(t, observeNative(s.record()), 0, 6*µs); faults > 0 {
		t.Errorf("%d of 200 collisions were misjudged", faults)
	}
}

func TestLossVoidsTheCountAndKeepsTheFloor(t *testing.T) {
	s := newScene(sdr.NativeRate, 21, loopback.FrontEnd{SNR: 10})
	s.wait(400 * µs)
	s.traffic(4, 0, 0)
	samples := s.record()
	for name, at := range map[string]sdr.SampleCount{"idle": 4000, "busy": s.slots[0].Start + 1000} {
		h := newHalfDuplex()
		h.take(h.Detect(samples[:at]))
		before := len(h.slots)
		h.take(h.Lost())
		if _, ok := h.counter.NextStart(); ok || len(h.slots) != before+1 || h.slots[before].Kind != energy.SlotVoid {
			t.Errorf("%s: after the loss the slots are %v", name, h.slots)
		}
		h.take(h.Detect(samples[at:]))
		if faults := s.compare(t, h.slots[before+1:], at+2000, 2*µs); faults > 0 {
			t.Errorf("%s: %d faults", name, faults)
		}
	}
}

func TestTimingRefusesTheImpossible(t *testing.T) {
	for cause, edit := range map[string]func(*energy.Timing){
		"microsecond or more": func(t *energy.Timing) { t.Slot = 0 },
		"more than 1h":        func(t *energy.Timing) { t.Gap = 1 << 62 },
		"negative":            func(t *energy.Timing) { t.Jitter = -1 },
		"no time to sense":    func(t *energy.Timing) { t.Turnaround = t.Slot },
		"part a frame":        func(t *energy.Timing) { t.Gap = 15 * µs },
		"an ACK cannot":       func(t *energy.Timing) { t.LongestAck = 0 },
	} {
		timing := energy.StandardTiming()
		edit(&timing)
		if _, err := energy.NewCounter(sdr.NativeRate, timing); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("want an error about %q, got %v", cause, err)
		}
	}
}

func TestTheCountIsTheSameAtAnyOrigin(t *testing.T) {
	count := func(origin sdr.SampleCount) []energy.Slot {
		var edges []energy.Edge
		for i, at := range []sdr.SampleCount{1, 2000, 9000, 9200, 15000, 20000, 24000} {
			edges = append(edges, energy.Edge{State: []energy.State{energy.Idle, energy.Busy}[i%2], Position: origin + at, Seen: origin + at + 50})
		}
		slots := must(energy.NewCounter(sdr.NativeRate, energy.StandardTiming())).Count(edges, origin+30000)
		for i := range slots {
			slots[i].Start, slots[i].End = slots[i].Start-origin, slots[i].End-origin
		}
		return slots
	}
	want := count(0)
	for _, origin := range []sdr.SampleCount{math.MinInt64, -1 << 40, 1 << 55, math.MaxInt64 - 30000} {
		if got := count(origin); len(want) != 5 || !slices.Equal(got, want) {
			t.Errorf("from %d: got %v, want %v", origin, got, want)
		}
	}
}
