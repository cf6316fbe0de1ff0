package sim

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	_ "github.com/zcradio/zcradio/internal/testkit"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
	"github.com/zcradio/zcradio/station"
)

// drawNetwork returns a small network that loses packets and ACKs in every way there is.
func drawNetwork(t *testing.T, r *rapid.T, engine Engine, duration time.Duration) Config {
	config := saturated(engine, 0, 0, duration)
	if engine == SlotEngine && rapid.Bool().Draw(r, "bursts") {
		config = stretched(engine, 0, 0, 40*duration)
	}
	config.Seed, config.ZC.Slots = rapid.Uint64().Draw(r, "seed"), rapid.IntRange(2, 6).Draw(r, "slots")
	config.MAC = rapid.SampledFrom([]Protocol{ZC, DCF, TDMA}).Draw(r, "MAC")
	config.Warmup = time.Duration(rapid.Int64Range(0, int64(config.Duration)-1).Draw(r, "warm-up"))
	config.Edit = func(_ ID, c *station.Config) { c.Attempts = 2 }
	cell := Cell{Senders: rapid.IntRange(2, 4).Draw(r, "senders"), Broadcasters: rapid.IntRange(0, 1).Draw(r, "broadcasters")}
	cell.Sender.Traffic = mustParse(t, rapid.SampledFrom([]string{"saturated", "poisson:200us", "periodic:7ms"}).Draw(r, "traffic"))
	cell.Sender.Bytes = rapid.SampledFrom([]int{MinBytes + 2, 200, DefaultBytes}).Draw(r, "bytes")
	if rapid.Bool().Draw(r, "changes") {
		cell.Joins, cell.Leaves = []Change{{1, config.Duration / 4}}, []Change{{2, config.Duration / 2}}
	}
	config.Stations = stationsOf(t, cell)
	// Station 1 loses some of its frames, and station 2 all of its ACKs.
	config.Links = []Link{{From: 1, To: 0, Gain: -14}, {From: 0, To: 2, Blocked: true}}
	return config
}

func checkPackets(r rapid.TB, result Result) {
	var sum Packets
	for _, s := range result.Stations {
		if sum = sum.Plus(s.Packets); s.Offered != s.Delivered+s.Dropped()+s.Queued || min(s.LinkDrops, s.Queued) < 0 {
			r.Fatalf("station %d does not balance: %+v", s.ID, s.Packets)
		}
		// A queue, a burst and a reorder buffer hold no more than this, so no lost packet hides as a queued one.
		if s.Queued > traffic.QueueLimit+64+dot11.BlockACKWindow || !s.Present && s.Queued > 0 || s.LinkDrops > s.Link.Sent {
			r.Fatalf("station %d: %+v, and its link %+v", s.ID, s.Packets, s.Link)
		}
	}
	if sum != result.Packets {
		r.Fatalf("the stations add up to %+v, not %+v", sum, result.Packets)
	}
	if max(result.GoodputMbps, result.SteadyGoodputMbps) > 11 {
		r.Fatalf("more than the link carries: %+v", brief(result))
	}
}

func TestEveryPacketIsDeliveredDroppedOrQueued(t *testing.T) {
	check := func(f rapid.TB, config Config) {
		n := start(t, config)
		for range 4 {
			n.Advance(config.Duration / 4)
			checkPackets(f, n.Result())
		}
	}
	rapid.Check(t, func(r *rapid.T) { check(r, drawNetwork(t, r, SlotEngine, 100*ms)) })
	skipIfShort(t)
	onSamples := rapid.Custom(func(r *rapid.T) Config { return drawNetwork(t, r, SampleEngine, 20*ms) })
	for seed := range 15 {
		check(t, onSamples.Example(seed))
	}
}

func TestPacketsAreCountedByWhatArrivedNotByTheirACKs(t *testing.T) {
	onBothEngines(t, func(t *testing.T, engine Engine) {
		for name, c := range map[string]struct {
			blocked Link
			to      ID
			arrive  bool
		}{
			"no ACK comes back": {Link{From: 0, To: 1}, 0, true},
			"no frame arrives":  {Link{From: 1, To: 0}, 0, false},
			"a broadcast":       {Link{From: 0, To: 1}, Everyone, true},
			"an unheard one":    {Link{From: 1, To: 0}, Everyone, false},
		} {
			config := saturated(engine, 0, 2, 40*ms)
			config.Stations = Star(1, StationSpec{Traffic: mustParse(t, "periodic:10ms"), Bytes: 100, To: []ID{c.to}})
			c.blocked.Blocked = true
			config.Links = []Link{c.blocked}
			r := run(t, config)
			settled, other := r.Delivered, r.LinkDrops
			if !c.arrive {
				settled, other = other, settled
			}
			if r.Offered != 4 || settled < 3 || other != 0 || settled+r.Queued != 4 || (r.Starved == 0) != c.arrive {
				t.Errorf("%s: %+v, %d starved", name, r.Packets, r.Starved)
			}
		}
	})
}

func TestAStationThatNeverGetsATurnIsStillOfferedItsLoad(t *testing.T) {
	onBothEngines(t, func(t *testing.T, engine Engine) {
		config := sendingAt(engine, time.Hour)
		config.Stations[1].Traffic = mustParse(t, "periodic:100us")
		want := Packets{Offered: 80, QueueDrops: 80 - traffic.QueueLimit - 1, Queued: traffic.QueueLimit + 1}
		if r := run(t, config); r.Packets != want || r.Starved != 1 || r.HasFairness || r.Delay.Count > 0 {
			t.Errorf("%+v", brief(r))
		}
	})
}

func TestNoWindowShowsMoreThanTheLinkCarries(t *testing.T) {
	frameMbps := mbps(DefaultBytes, dsss.Mode{Rate: dsss.Rate11}.Airtime(DefaultBytes))
	onBothEngines(t, func(t *testing.T, engine Engine) {
		best := 0.0
		for end := 4 * ms; end < 7*ms; end += 250 * time.Microsecond {
			config := saturated(engine, 1, 1, end)
			config.Warmup = end - 300*time.Microsecond
			r := run(t, config)
			best = max(best, r.GoodputMbps, r.SteadyGoodputMbps, r.Stations[1].GoodputMbps)
		}
		config := saturated(engine, 1, 1, 4*ms)
		config.Stations[1].Leave = ms // It leaves in the middle of its first frame.
		if brief := run(t, config).Stations[1].GoodputMbps; best == 0 || brief == 0 || max(best, brief) > frameMbps {
			t.Errorf("%.2f and %.2f Mb/s, from frames that carry %.2f", best, brief, frameMbps)
		}
	})
}

func TestFairnessAllowsForJoinsAndLeaves(t *testing.T) {
	onBothEngines(t, func(t *testing.T, engine Engine) {
		config := saturated(engine, 0, 8, 120*ms)
		config.Stations = stationsOf(t, Cell{
			Senders: 4, Sender: StationSpec{Bytes: smallBytes},
			Leaves: []Change{{3, 40 * ms}}, Joins: []Change{{2, 100 * ms}, {1, 120*ms - time.Microsecond}},
		})
		if r := run(t, config); r.Fairness < 0.99 || r.Starved > 0 {
			t.Errorf("equal turns: %+v", brief(r))
		}
		// One of two that gets three times the other's share has an index of 0.8.
		config.Stations = stationsOf(t, Cell{Senders: 2, Sender: StationSpec{Bytes: smallBytes}})
		config.Stations[1].Slots, config.Stations[1].Leave, config.Stations[2].Leave = 3, 60*ms, 60*ms
		if r := run(t, config); math.Abs(r.Fairness-0.8) > 0.02 {
			t.Errorf("unequal turns: %+v", brief(r))
		}
	})
}

func TestAJoinMustConvergeAgain(t *testing.T) {
	onBothEngines(t, func(t *testing.T, engine Engine) {
		for joiners, fits := range map[int]bool{2: true, 3: false} {
			config := saturated(engine, 0, 4, 60*ms)
			config.Stations = stationsOf(t, Cell{Senders: 2, Sender: StationSpec{Bytes: smallBytes}, Joins: []Change{{joiners, 20 * ms}}})
			r := run(t, config)
			if r.Converged != fits || r.HasSteadyGoodput != fits || r.Reconvergence > 20*ms != fits || r.Convergence == 0 || r.Convergence > 20*ms {
				t.Errorf("%d join: %+v", joiners, brief(r))
			}
		}
	})
}

func TestPacketsThatOnlyWaitedForTheirOrderDoNotSwellAWindow(t *testing.T) {
	for seed := range uint64(20) {
		config, sent := stretched(SlotEngine, 1, 2, 4*time.Second), 0
		config.Seed, config.FrameLoss, config.Warmup = seed, 0.1, 3500*ms
		config.Edit = func(_ ID, c *station.Config) {
			c.Trace.Transmit = func(burst *station.Transmission) {
				for _, frame := range burst.Frames {
					if len(frame.PSDU) == DefaultBytes && burst.End >= config.Warmup && burst.Start < config.Duration {
						sent++
					}
				}
			}
		}
		if r, most := run(t, config), mbps(int64(sent*DefaultBytes), 500*ms); r.GoodputMbps > most {
			t.Errorf("seed %d: %.2f Mb/s in a window in which %.2f were sent", seed, r.GoodputMbps, most)
		}
	}
}
