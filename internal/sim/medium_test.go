package sim

import (
	"math"
	"testing"
	"time"

	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

// clockwork is a MAC that sends at set times, hears nothing and admits to nothing.
type clockwork struct{ times []time.Duration }

func (*clockwork) Busy(time.Duration)                 {}
func (*clockwork) Idle(time.Duration)                 {}
func (*clockwork) Hear(*station.Heard)                {}
func (*clockwork) End(time.Duration, station.Outcome) {}
func (*clockwork) Reset(time.Duration, station.Cause) {}

func (*clockwork) Begin(time.Duration, station.Demand) station.Turn { return station.Turn{Data: true} }

func (c *clockwork) Plan(from time.Duration, _ station.Demand) time.Duration {
	for _, at := range c.times {
		if at >= from {
			return at
		}
	}
	return station.Never
}

// sendingAt has each sender send once, at its own time.
func sendingAt(engine Engine, times ...time.Duration) Config {
	config := saturated(engine, len(times), 16, 8*ms)
	config.NewMAC = func(s Setup) (station.MAC, error) { return &clockwork{times[s.ID-1 : s.ID]}, nil }
	return config
}

func TestTheChannelCountsCollisionsAndCaptureComesFromPower(t *testing.T) {
	weak := func(gain sdr.Decibels) []Link { return []Link{{From: 2, To: 0, Gain: gain}} }
	onBothEngines(t, func(t *testing.T, engine Engine) {
		for name, c := range map[string]struct {
			times                 []time.Duration
			links                 []Link
			collisions, delivered int64
		}{
			"apart":              {[]time.Duration{2 * ms, 5 * ms}, nil, 0, 2},
			"together":           {[]time.Duration{2 * ms, 2 * ms}, nil, 1, 0},
			"three are one":      {[]time.Duration{2 * ms, 2 * ms, 3 * ms}, nil, 1, 0},
			"too near in power":  {[]time.Duration{2 * ms, 2 * ms}, weak(-3), 1, 0},
			"captured":           {[]time.Duration{2 * ms, 2 * ms}, weak(-15), 1, 1},
			"one never gets far": {[]time.Duration{2 * ms, 2 * ms}, []Link{{From: 2, To: 0, Blocked: true}}, 1, 1},
		} {
			config := sendingAt(engine, c.times...)
			config.Links = c.links
			if r := run(t, config); r.Collisions != c.collisions || r.Stations[0].Link.Delivered != c.delivered {
				t.Errorf("%s: %d collisions and %d deliveries", name, r.Collisions, r.Stations[0].Link.Delivered)
			}
		}
	})
}

func TestPairsOutOfEachOthersRangeReuseTheChannel(t *testing.T) {
	onBothEngines(t, func(t *testing.T, engine Engine) {
		config := saturated(engine, 1, 2, 50*ms)
		config.Stations = append(config.Stations, StationSpec{Role: Sink}, StationSpec{Traffic: Saturated(), To: []ID{2}})
		config.Hears = func(from, to ID) bool { return from/2 == to/2 }
		if r := run(t, config); r.Collisions > 0 || r.GoodputMbps < 15.5 {
			t.Errorf("%+v", brief(r))
		}
	})
}

func TestHiddenSendersKeepColliding(t *testing.T) {
	config := saturated(SlotEngine, 8, 16, 5*time.Second)
	config.Hears = RandomHearing(1, 0.5)
	if r := run(t, config); r.LastCollision < 4*time.Second || r.GoodputMbps > 6 {
		t.Errorf("%+v", brief(r))
	}
}

func TestTrueSlotsAddUpToRounds(t *testing.T) {
	onBothEngines(t, func(t *testing.T, engine Engine) {
		config, count, collided := saturated(engine, 4, 5, 150*ms), 0, int64(0)
		config.Seed = 2
		last := map[ID]int{}
		config.Observer.Slot = func(slot Slot) {
			if slot.Kind == Collided {
				collided++
			}
			if slot.Kind == Acked {
				if before, ok := last[slot.Senders[0]]; ok && count-before != 5 {
					t.Errorf("station %d sent again after %d slots", slot.Senders[0], count-before)
				}
				last[slot.Senders[0]] = count
			}
			count += slot.Count
		}
		n := start(t, config)
		if n.Advance(config.Duration); len(last) != 4 || collided != n.Result().Collisions || collided == 0 {
			t.Errorf("%d senders seen, %d collided slots, %+v", len(last), collided, brief(n.Result()))
		}
	})
}

// errorCounter is a MAC that never sends, and counts what it is told of an idle medium.
type errorCounter struct {
	clockwork
	blips int
	clock time.Duration
}

func (c *errorCounter) Busy(time.Duration) { c.blips++ }

func (c *errorCounter) Plan(from time.Duration, _ station.Demand) time.Duration {
	c.clock = from
	return station.Never
}

func (*errorCounter) Begin(time.Duration, station.Demand) station.Turn { return station.Turn{} }

func TestSensingErrorsComeAtTheirRates(t *testing.T) {
	config, mac := saturated(SlotEngine, 1, 16, 10*time.Second), new(errorCounter)
	config.FalseBusy, config.DoubleCount = 0.004, 0.01
	config.NewMAC = func(Setup) (station.MAC, error) { return mac, nil }
	run(t, config)
	slots := float64(config.Duration / config.Timing.Slot)
	doubled := float64((mac.clock - config.Duration) / config.Timing.Slot)
	if p1, p2 := float64(mac.blips)/slots, doubled/slots; math.Abs(p1/0.004-1) > 0.08 || math.Abs(p2/0.01-1) > 0.08 {
		t.Errorf("p1 = %g, p2 = %g", p1, p2)
	}
}

func TestEachSensingErrorCausesCollisionsButGoodputHasAFloor(t *testing.T) {
	for _, p := range [][2]float64{{0.001, 0}, {0, 0.001}, {0.1, 0.1}, {1, 1}} {
		config := saturated(SlotEngine, 24, 32, 5*time.Second)
		config.FalseBusy, config.DoubleCount, config.Warmup = p[0], p[1], time.Second
		if r := run(t, config); r.LastCollision < 3*time.Second || r.GoodputMbps < 3 {
			t.Errorf("p1, p2 = %v: %+v", p, brief(r))
		}
	}
}

func TestTheShortestGapWorksOnTheSlotEngine(t *testing.T) {
	config := saturated(SlotEngine, 8, 8, 2*time.Second)
	config.Timing.Gap = 16 * time.Microsecond
	requireSettled(t, run(t, config), 8.4)
}
