package sim

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
)

// smallBytes makes a turn last 0.6 ms, so that a test sees many rounds for its samples.
const smallBytes = 100

func TestAJoinOrALeaveDisturbsTheOthersOnlyBriefly(t *testing.T) {
	onBothEngines(t, func(t *testing.T, engine Engine) {
		config := saturated(engine, 0, 8, 160*ms)
		config.Stations = stationsOf(t, Cell{
			Senders: 5, Sender: StationSpec{Bytes: smallBytes},
			Joins: []Change{{3, 50*ms + 123*time.Microsecond}}, Leaves: []Change{{2, 120*ms + 321*time.Microsecond}},
		})
		config.Warmup = 45 * ms
		r := run(t, config)
		const fullRound = 8 * 610 * time.Microsecond
		for _, s := range r.Stations[1:6] {
			if s.InterAccess.Max > fullRound+100*time.Microsecond {
				t.Errorf("station %d once waited %v, and a full round is %v", s.ID, s.InterAccess.Max, fullRound)
			}
		}
		if r.LastCollision > 100*ms || r.Stations[6].HeldSlots != 1 || r.Stations[7].Link.Acked < 5 {
			t.Errorf("%+v", r)
		}
	})
}

func TestAccessPointWithSeveralSlotsSharesThemOut(t *testing.T) {
	onBothEngines(t, func(t *testing.T, engine Engine) {
		config := saturated(engine, 0, 10, 200*ms)
		config.Stations = stationsOf(t, Cell{Senders: 4, Sender: StationSpec{Bytes: smallBytes}, AccessPoint: true, Downlink: true, HubSlots: 4})
		config.BeaconInterval, config.Warmup = 20*ms, 100*ms
		position, anchors := 0, map[int]int{}
		config.Observer.Slot = func(slot Slot) {
			if slot.Beacon && slot.Kind == Unacked {
				anchors[position%10]++
			}
			position += slot.Count
		}
		r := run(t, config)
		requireSettled(t, r, 1.2)
		ratio := r.Stations[0].GoodputMbps / r.Stations[1].GoodputMbps
		if len(anchors) != 1 || r.Stations[1].Link.Beacons < 10 || r.Stations[0].HeldSlots != 4 || math.Abs(ratio-4) > 0.3 {
			t.Errorf("beacons in slots %v, %d heard; the access point sends %.2f times as much", anchors, r.Stations[1].Link.Beacons, ratio)
		}
	})
}

func TestPowerSaversSleepAndFindTheirSlotsWithNoCollision(t *testing.T) {
	onBothEngines(t, func(t *testing.T, engine Engine) {
		config := saturated(engine, 0, 6, 600*ms)
		config.Stations = stationsOf(t, Cell{Senders: 5, Sender: StationSpec{Bytes: smallBytes}, AccessPoint: true, PowerSavers: 2})
		// The round is full, and a sleep outlasts a reservation.
		config.BeaconInterval = 50 * ms
		for id := 1; id <= 2; id++ {
			config.Stations[id].Traffic = mustParse(t, "periodic:60ms")
		}
		config.Stations[5].Join = 250 * ms
		r := run(t, config)
		for _, s := range r.Stations[1:3] {
			if s.Link.Asleep < 400*ms || s.Link.Acked < 9 || s.Delay.Max > 56*ms || s.ZC.Lapses > 0 {
				t.Errorf("%+v", s)
			}
		}
		if r.LastCollision > 100*ms || r.Stations[5].HeldSlots != 1 {
			t.Errorf("%+v", brief(r))
		}
	})
}

func TestSleepersGetAllThatIsSentToThem(t *testing.T) {
	config := saturated(SlotEngine, 0, 16, 30*time.Second)
	config.Stations = stationsOf(t, Cell{
		Senders: 4, Sender: StationSpec{Traffic: mustParse(t, "periodic:700ms")}, AccessPoint: true, Downlink: true, PowerSavers: 4,
	})
	r := run(t, config)
	for _, s := range r.Stations[1:] {
		if s.Link.Delivered < 42 || s.Link.Asleep < 20*time.Second {
			t.Errorf("%+v", s.Link)
		}
	}
	if ap := r.Stations[0]; ap.Link.Retries > ap.Collisions || ap.Link.Dropped > 0 {
		t.Errorf("the access point sent to a station that slept: %+v", ap.Link)
	}
}

// A round-by-round model of the same rule gives 7.0 and 5.8 Mb/s, where no collision gives
// 8.6. Its collisions are longer than its successes and these are shorter, so it is a floor.
func TestMoreStationsThanSlotsCrowdIntoAFewOfThem(t *testing.T) {
	for senders, want := range map[int]float64{128: 7.0 / 8.6, 192: 5.8 / 8.6} {
		config := saturated(SlotEngine, senders, 64, 20*time.Second)
		config.Warmup = 5 * time.Second
		if r := run(t, config); r.Converged || r.GoodputMbps/8.37 < want || r.GoodputMbps/8.37 > want+0.1 {
			t.Errorf("%d senders: %+v", senders, brief(r))
		}
	}
	onBothEngines(t, func(t *testing.T, engine Engine) {
		config := saturated(engine, 0, 4, 60*ms)
		config.Stations, config.Warmup = stationsOf(t, Cell{Senders: 6, Sender: StationSpec{Bytes: smallBytes}}), 40*ms
		if r := run(t, config); r.Converged || r.GoodputMbps < 1.0 || r.LastCollision < 55*ms {
			t.Errorf("want three slots of four clear: %+v", brief(r))
		}
	})
}

func TestSparseSendersShareSlotsAndTheirReservationsLapse(t *testing.T) {
	onBothEngines(t, func(t *testing.T, engine Engine) {
		config := saturated(engine, 0, 2, 200*ms)
		config.Stations = stationsOf(t, Cell{Senders: 5, Sender: StationSpec{Traffic: mustParse(t, "periodic:20ms"), Bytes: smallBytes}})
		for _, s := range run(t, config).Stations[1:] {
			if s.Link.Acked < 9 || s.Link.Dropped > 0 || s.ZC.Lapses < 8 || s.Delay.P50 > 2*ms {
				t.Errorf("%+v", s)
			}
		}
	})
}

func TestBroadcastersEndInSlotsOfTheirOwn(t *testing.T) {
	onBothEngines(t, func(t *testing.T, engine Engine) {
		config := saturated(engine, 0, 5, 250*ms)
		config.Stations = stationsOf(t, Cell{Senders: 5, Sender: StationSpec{Bytes: smallBytes}, Broadcasters: 4})
		config.Warmup = 150 * ms
		r := run(t, config)
		if r.Collisions == 0 || r.LastCollision > 150*ms || !r.Converged || r.Fairness < 0.99 {
			t.Errorf("%+v", brief(r))
		}
	})
}

func TestMixedRatesGetEqualTurns(t *testing.T) {
	onBothEngines(t, func(t *testing.T, engine Engine) {
		config := saturated(engine, 0, 6, 200*ms)
		config.Stations = stationsOf(t, Cell{
			Senders: 4, Sender: StationSpec{Bytes: 300}, Rates: []dsss.Rate{dsss.Rate11, dsss.Rate5p5, dsss.Rate2, dsss.Rate1},
		})
		r := run(t, config)
		round := (411 + 629 + 1392 + 2592 + 4*344 + 2*20) * time.Microsecond
		if requireSettled(t, r, 0.97*mbps(4*300, round)); r.Fairness < 0.999 || (r.InterAccess.P50-round).Abs() > round/100 {
			t.Errorf("%+v, with a round of %v", r, round)
		}
	})
}

func meanConvergence(t *testing.T, config Config, runs int) time.Duration {
	var sum time.Duration
	config.StopWhenConverged, config.Duration = true, time.Minute
	for seed := range runs {
		config.Seed = uint64(seed)
		sum += run(t, config).Convergence
	}
	return sum / time.Duration(runs)
}

func TestAFullRoundSettlesLaterWithImmediateReselectionAndSoonerWithLearning(t *testing.T) {
	skipIfShort(t)
	config := saturated(SlotEngine, 32, 32, 0)
	endOfRound := meanConvergence(t, config, 300)
	config.ZC.Immediate = true
	immediate := meanConvergence(t, config, 300)
	config.ZC.Immediate, config.ZC.Learning = false, true
	learning := meanConvergence(t, config, 300)
	if ratio := float64(immediate) / float64(endOfRound); ratio < 1 || ratio > 1.3 || learning >= endOfRound {
		t.Errorf("immediate %v, end of round %v, L-ZC %v", immediate, endOfRound, learning)
	}
}

func TestEveryOptionConvergesOnSamples(t *testing.T) {
	skipIfShort(t)
	config := saturated(SampleEngine, 0, 6, 100*ms)
	config.Stations = stationsOf(t, Cell{Senders: 6, Sender: StationSpec{Bytes: smallBytes}})
	config.ZC.Immediate, config.ZC.Learning, config.ZC.Tolerant = true, true, true
	requireSettled(t, run(t, config), 1.28)
}

func TestKeepingASlotThroughOneLossStopsTheReshuffling(t *testing.T) {
	config := saturated(SlotEngine, 48, 64, 30*time.Second)
	config.FrameLoss, config.Warmup = 0.02, 2*time.Second
	plain := run(t, config)
	config.ZC.Tolerant = true
	tolerant := run(t, config)
	reselections := func(r Result) (sum int64) {
		for _, s := range r.Stations {
			sum += s.ZC.Reselections - s.Collisions
		}
		return sum
	}
	if reselections(tolerant) > reselections(plain)/5 || tolerant.CollisionsAfterConvergence > plain.CollisionsAfterConvergence/2 {
		t.Errorf("%d reselections, %+v\nagainst %d, %+v", reselections(tolerant), brief(tolerant), reselections(plain), brief(plain))
	}
}

func TestTheRoundAdaptsTo192StationsAndBackToTwo(t *testing.T) {
	for seed := range uint64(5) {
		config := saturated(SlotEngine, 0, 16, 12*time.Second)
		config.Stations = stationsOf(t, Cell{Senders: 192, Leaves: []Change{{190, 10 * time.Second}}})
		config.Seed, config.ZC.Adaptive = seed, true
		n := start(t, config)
		n.Advance(10 * time.Second)
		crowd := n.Result()
		if requireSettled(t, crowd, 8); crowd.Fairness < 0.99 {
			t.Errorf("seed %d: %+v", seed, brief(crowd))
		}
		config.Warmup = 11 * time.Second
		if pair := run(t, config); pair.GoodputMbps < 7.5 || pair.Stations[1].RoundSlots != 16 || pair.LastCollision > config.Warmup {
			t.Errorf("seed %d: %+v in %d slots", seed, brief(pair), pair.Stations[1].RoundSlots)
		}
		if testing.Short() {
			break
		}
	}
}

func TestTheRoundAdaptsOnSamples(t *testing.T) {
	skipIfShort(t)
	config := saturated(SampleEngine, 0, 2, 130*ms)
	config.Stations = stationsOf(t, Cell{Senders: 9, Sender: StationSpec{Bytes: smallBytes}, Leaves: []Change{{8, 100 * ms}}})
	config.ZC.Adaptive = true
	n := start(t, config)
	n.Advance(100 * ms)
	r := n.Result()
	if requireSettled(t, r, 1.2); r.Stations[1].RoundSlots != 16 || r.Stations[9].RoundSlots != 16 {
		t.Errorf("9 stations have rounds of %d and %d slots", r.Stations[1].RoundSlots, r.Stations[9].RoundSlots)
	}
	if n.Advance(30 * ms); n.Result().Stations[1].RoundSlots != 2 {
		t.Errorf("one station has a round of %d slots", n.Result().Stations[1].RoundSlots)
	}
}

// Package zcmac has the same property for the machine alone. Here the miscounts come from
// sensing errors, and joins and leaves fall in the middle of frames.
func TestAnyHistoryThatEndsWithRoomForAllEndsWithoutCollisions(t *testing.T) {
	const turmoil = 200 * ms
	rapid.Check(t, func(t *rapid.T) {
		slots := rapid.IntRange(1, 10).Draw(t, "slots")
		config := saturated(SlotEngine, 0, slots, time.Hour)
		config.Seed, config.ZC.Immediate = rapid.Uint64().Draw(t, "seed"), rapid.Bool().Draw(t, "immediate")
		config.ZC.Learning, config.ZC.Tolerant = rapid.Bool().Draw(t, "learning"), rapid.Bool().Draw(t, "tolerant")
		config.FalseBusy, config.DoubleCount = rapid.Float64Range(0, 0.2).Draw(t, "p1"), rapid.Float64Range(1e-3, 0.2).Draw(t, "p2")
		staying := rapid.IntRange(1, slots).Draw(t, "staying")
		for i := range staying + rapid.IntRange(0, 10).Draw(t, "leaving") {
			moment := rapid.Int64Range(1, int64(turmoil/2))
			spec := StationSpec{Traffic: Saturated(), To: []ID{0}, Bytes: rapid.IntRange(MinBytes, 500).Draw(t, "bytes")}
			if spec.Join = time.Duration(moment.Draw(t, "join")); i >= staying {
				spec.Leave = spec.Join + time.Duration(moment.Draw(t, "stay"))
			}
			config.Stations = append(config.Stations, spec)
		}
		n, err := New(config)
		if err != nil {
			t.Fatal(err)
		}
		n.Advance(turmoil)
		for _, m := range n.members[1 : 1+staying] {
			m.config.MAC.(*faultySensing).chance = 0
		}
		n.Advance(time.Second)
		before := n.Result()
		n.Advance(200 * ms)
		after := n.Result()
		for id := 1; id <= staying; id++ {
			if after.Collisions > before.Collisions || after.Stations[id].Link.Acked < before.Stations[id].Link.Acked+20 {
				t.Fatalf("station %d is starved, or collisions go on: %+v", id, brief(after))
			}
		}
	})
}

func TestANewcomerDisplacesNobodyWheneverItIsSwitchedOn(t *testing.T) {
	onBothEngines(t, func(t *testing.T, engine Engine) {
		// The times step through a whole turn: data, SIFS, ACK and gap.
		for at := 8 * ms; at < 8*ms+640*time.Microsecond; at += 9 * time.Microsecond {
			config := saturated(engine, 0, 3, 14*ms)
			config.Stations = stationsOf(t, Cell{Senders: 2, Sender: StationSpec{Bytes: smallBytes}, Joins: []Change{{1, at}}})
			config.Stations[2].Join, config.Seed = 3*ms, uint64(at)
			if r := run(t, config); r.Collisions > 0 || r.Stations[3].HeldSlots != 1 {
				t.Errorf("a join at %v: %+v", at, brief(r))
			}
		}
	})
}
