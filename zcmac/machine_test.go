package zcmac

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

var backlog = Demand{Packets: 1}

func newMachine(t testing.TB, seed uint64, config Config) *Machine {
	t.Helper()
	m, err := New(config, rand.New(rand.NewPCG(seed, 0)))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// hear shows a machine slots written as . (idle), A (acked) and x (unacked).
func hear(m *Machine, slots string) {
	for _, slot := range slots {
		m.Observe(Kind(strings.IndexRune(".Ax", slot)), 1)
	}
}

// waitForTurn lets idle slots pass until the machine sends, and returns their number.
func waitForTurn(t *testing.T, m *Machine) int {
	t.Helper()
	for waited := range 1000 {
		if m.Decide(backlog) == SendData {
			return waited
		}
		m.Observe(Idle, 1)
	}
	t.Fatal("the machine never sends")
	return 0
}

func win(m *Machine)  { m.Report(Success); m.Observe(Acked, 1) }
func lose(m *Machine) { m.Report(Failure); m.Observe(Unacked, 1) }

func TestListensForARoundThenPicksAnySlotThatWasNotAcked(t *testing.T) {
	const round, trials = "A.xAA.Ax", 2000
	picked := make([]int, len(round))
	for seed := range uint64(trials) {
		m := newMachine(t, seed, Config{Slots: len(round)})
		for _, slot := range round {
			if m.Decide(backlog) != Listen {
				t.Fatal("sent in the listening round")
			}
			hear(m, string(slot))
		}
		picked[waitForTurn(t, m)]++
	}
	for slot, count := range picked {
		want := trials / 4
		if round[slot] == 'A' {
			want = 0
		}
		if math.Abs(float64(count-want)) > 0.2*float64(want) {
			t.Errorf("slot %d (%c) was picked %d times, want about %d", slot, round[slot], count, want)
		}
	}
}

func TestKeepsItsSlotThroughSkippedTurnsUntilItLapses(t *testing.T) {
	for skipped := range 12 {
		m := newMachine(t, 1, Config{Slots: 8})
		waitForTurn(t, m)
		win(m)
		m.Observe(Idle, 8*skipped)
		waited := waitForTurn(t, m)
		if stats := m.Stats(); skipped < 10 && (waited != 7 || stats.Picks != 1) || skipped >= 10 && stats.Lapses != 1 {
			t.Errorf("after %d skipped turns: waited %d slots, %+v", skipped, waited, stats)
		}
	}
}

func TestOthersTakeASlotOnlyOnceItsOwnerHasLostIt(t *testing.T) {
	for idleRounds, wantFree := range map[int]bool{9: false, 10: true} {
		m := newMachine(t, 1, Config{Slots: 4})
		hear(m, "A...")
		m.Observe(Idle, 4*idleRounds)
		if free := m.stateOf(0) == unreservedIdle; free != wantFree {
			t.Errorf("after %d idle rounds the slot is free: %v", idleRounds, free)
		}
	}
}

func TestResultMayComeBeforeOrAfterItsSlot(t *testing.T) {
	early, late := newMachine(t, 3, Config{}), newMachine(t, 3, Config{})
	waitForTurn(t, early)
	waitForTurn(t, late)
	early.Report(Success)
	hear(early, "x..") // the station's own ACK counts, whatever its detector made of it
	hear(late, "x..")
	late.Report(Success)
	if a, b := waitForTurn(t, early), waitForTurn(t, late); a != 13 || b != 13 {
		t.Errorf("next turns after %d and %d slots, want 13", a, b)
	}
}

func TestEndOfRoundWaitsWhereImmediateDoesNot(t *testing.T) {
	for _, endOfRound := range []bool{false, true} {
		sameRound := 0
		for seed := range uint64(100) {
			m := newMachine(t, seed, Config{Slots: 16, Immediate: !endOfRound})
			first := waitForTurn(t, m) - 16
			lose(m)
			if first+1+waitForTurn(t, m) < 16 {
				sameRound++
			}
		}
		if endOfRound != (sameRound == 0) {
			t.Errorf("end of round %v: %d of 100 sent again in the same round", endOfRound, sameRound)
		}
	}
}

func TestTolerantForgivesOneLossOfALongHeldSlotOnly(t *testing.T) {
	for history, want := range map[string]int64{"AAAx": 0, "AAx": 1, "AAAxx": 1, "AAAxAx": 1, "AAAxAAAx": 0} {
		m := newMachine(t, 1, Config{Tolerant: true})
		for _, turn := range history {
			if waitForTurn(t, m); turn == 'A' {
				win(m)
			} else {
				lose(m)
			}
		}
		if got := m.Stats().Reselections; got != want {
			t.Errorf("%s: %d reselections, want %d", history, got, want)
		}
	}
	bystander := newMachine(t, 1, Config{Slots: 2, Tolerant: true})
	if hear(bystander, "A.A.A.x."); bystander.stateOf(0) != unavailable {
		t.Error("a bystander frees a slot that its owner keeps")
	}
}

func TestVoidListensAgainAndReturnsToTheSlot(t *testing.T) {
	m := newMachine(t, 1, Config{})
	waitForTurn(t, m)
	win(m)
	m.Void()
	if waited := waitForTurn(t, m); waited != 16+15 {
		t.Errorf("sent after %d slots, want a round more than its old turn", waited)
	}
}

func TestSharesAQuietSlotButForcesNoBusyOne(t *testing.T) {
	m := newMachine(t, 1, Config{Slots: 4})
	for range 5 * 4 {
		if m.Decide(backlog) != Listen {
			t.Fatal("sent in a round that was full")
		}
		hear(m, "A")
	}
	hear(m, "AA.A")
	if waited := waitForTurn(t, m); waited != 2 {
		t.Errorf("sent in slot %d, want the reserved but quiet slot 2", waited)
	}
}

// The expected rounds come from the paper's Markov chain, solved in exact integers.
func TestRoundsToConvergeMatchTheMarkovChain(t *testing.T) {
	for _, c := range []struct {
		slots, stations, runs int
		want                  float64
	}{{2, 2, 4000, 2}, {16, 16, 2000, 5.755824}, {64, 32, 300, 2.907322}} {
		var sum, squares float64
		for seed := range c.runs {
			rounds := float64(newNetwork(uint64(seed), Config{Slots: c.slots}, c.stations).roundsToConverge())
			sum, squares = sum+rounds, squares+rounds*rounds
		}
		mean := sum / float64(c.runs)
		if standardError := math.Sqrt((squares/float64(c.runs) - mean*mean) / float64(c.runs)); math.Abs(mean-c.want) > 3.5*standardError {
			t.Errorf("N=%d M=%d: %.3f ± %.3f rounds, want %.3f", c.slots, c.stations, mean, standardError, c.want)
		}
	}
}

func TestBroadcastersDoNotShareASlotForEver(t *testing.T) {
	for seed := range uint64(50) {
		n := newNetwork(seed, Config{Slots: 8}, 8)
		for _, s := range n.stations[:2+seed%7] {
			s.demand.Group = true
		}
		if !n.settle(8*50, 8*5000) || n.run(8*300) > 0 {
			t.Fatalf("seed %d: broadcasts still collide", seed)
		}
		if sent := n.stations[0].clean; sent < 270 {
			t.Errorf("seed %d: a broadcaster used only %d of 300 turns", seed, sent)
		}
	}
}

func TestAStationWithSeveralSlotsGetsThatManyTurns(t *testing.T) {
	n := newNetwork(1, Config{Slots: 12}, 7)
	big := n.join(Config{Slots: 12, Share: 5})
	n.run(12 * 200)
	if collisions := n.run(12 * 10); collisions > 0 || big.clean != 50 || n.stations[0].clean != 10 {
		t.Errorf("%d collisions, and %d turns against %d", collisions, big.clean, n.stations[0].clean)
	}
}

func TestNextAgreesWithDecide(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		config := drawConfig(t)
		config.Adaptive, config.Share = false, rapid.IntRange(1, config.Slots).Draw(t, "share")
		seed := rapid.Uint64().Draw(t, "seed")
		eager, _ := New(config, rand.New(rand.NewPCG(seed, 0)))
		lazy, _ := New(config, rand.New(rand.NewPCG(seed, 0)))
		demand := Demand{Packets: rapid.IntRange(1, 2).Draw(t, "packets")}
		for slot, kind := range rapid.SliceOfN(rapid.SampledFrom([]Kind{Idle, Idle, Acked, Unacked}), 100, 300).Draw(t, "slots") {
			action := Listen
			if wait, ok := lazy.Next(0, demand); ok && wait == 0 {
				action = lazy.Decide(demand)
			}
			if want := eager.Decide(demand); action != want {
				t.Fatalf("slot %d: action %d when asked only as Next says, %d when asked always", slot, action, want)
			}
			for _, m := range []*Machine{eager, lazy} {
				if action == SendData {
					m.Report(map[bool]Result{true: Success, false: Failure}[kind == Acked])
				}
				m.Observe(kind, 1)
			}
		}
	})
}

func drawConfig(t *rapid.T) Config {
	return Config{
		Slots:         rapid.IntRange(1, 20).Draw(t, "slots"),
		RecycleRounds: rapid.IntRange(1, 12).Draw(t, "recycle"),
		Immediate:     rapid.Bool().Draw(t, "immediate"),
		Learning:      rapid.Bool().Draw(t, "learning"),
		Tolerant:      rapid.Bool().Draw(t, "tolerant"),
		Adaptive:      rapid.IntRange(0, 3).Draw(t, "adaptive") == 0,
	}
}

func TestAnyHistoryThatEndsWithRoomForAllEndsWithoutCollisions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		config := drawConfig(t)
		n := newNetwork(rapid.Uint64().Draw(t, "seed"), config, rapid.IntRange(1, 2*config.Slots).Draw(t, "stations"))
		anyone := func(t *rapid.T) int { return rapid.IntRange(0, len(n.stations)-1).Draw(t, "station") }
		t.Repeat(map[string]func(*rapid.T){
			"join": func(*rapid.T) { n.join(config) },
			"leave": func(t *rapid.T) {
				if len(n.stations) > 1 {
					n.leave(anyone(t))
				}
			},
			"count too many": func(t *rapid.T) {
				n.stations[anyone(t)].Observe(Kind(rapid.IntRange(0, 2).Draw(t, "kind")), rapid.IntRange(1, 5).Draw(t, "extra"))
			},
			"count too few": func(t *rapid.T) {
				s := n.stations[anyone(t)]
				s.asleep = true
				n.run(rapid.IntRange(1, 5).Draw(t, "missed"))
				s.asleep = false
			},
			"lose samples": func(t *rapid.T) { n.stations[anyone(t)].Void() },
			"run":          func(t *rapid.T) { n.run(rapid.IntRange(1, 100).Draw(t, "slots")) },
		})
		for len(n.stations) > config.Slots {
			n.leave(anyone(t))
		}
		stretch := 30 * config.Slots
		if config.Adaptive {
			stretch *= 4
		}
		if !n.settle(stretch, 100*stretch+10000) {
			t.Fatalf("%d stations in %d slots never settle", len(n.stations), config.Slots)
		}
		if collisions := n.run(stretch); collisions > 0 || slices.ContainsFunc(n.stations, func(s *node) bool { return s.clean == 0 }) {
			t.Fatalf("%d collisions after settling, or a station without a turn", collisions)
		}
	})
}

func TestConfigErrorsNameTheirCause(t *testing.T) {
	for cause, config := range map[string]Config{
		"4096 slots, not 4097": {Slots: MaxSlots + 1},
		"not -1":               {Slots: -1},
		"all 4 slots":          {Slots: 4, Share: 5},
		"recycled":             {RecycleRounds: -1},
		"role":                 {Role: 9},
		"anchor":               {Slots: 1, Role: AccessPoint},
		"cannot adapt":         {Role: Client, Adaptive: true},
	} {
		if _, err := New(config, rand.New(rand.NewPCG(1, 1))); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%+v: got %v, want an error with %q", config, err, cause)
		}
	}
	if _, err := New(Config{}, nil); err == nil {
		t.Error("a machine was made with no generator")
	}
}
