package zcmac

import (
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"
)

const anchoredSlots = 8

// newCell returns an access point with nothing to send but beacons, clients and power savers.
func newCell(seed uint64, clients, savers int) (*network, *node) {
	n := newNetwork(seed, Config{Slots: anchoredSlots, Role: Client}, clients)
	for range savers {
		n.join(Config{Slots: anchoredSlots, Role: PowerSaver})
	}
	ap := n.join(Config{Slots: anchoredSlots, Role: AccessPoint})
	ap.demand = Demand{}
	return n, ap
}

// runBeacons plays beacon intervals of 20 rounds, and returns the collisions in them.
func runBeacons(n *network, ap *node, beacons int) (collisions int) {
	for range beacons {
		ap.demand.Beacon = true
		collisions += n.run(20 * anchoredSlots)
	}
	return collisions
}

func TestClientsNeverMeetTheAnchorAndItNeverMoves(t *testing.T) {
	for seed := range uint64(30) {
		n, ap := newCell(seed, anchoredSlots+2, 0)
		runBeacons(n, ap, 1)
		anchor := ap.anchor.slot
		for range 10 {
			if runBeacons(n, ap, 1); ap.clean != 1 || ap.anchor.slot != anchor {
				t.Fatalf("seed %d: %d clean beacons in slot %d, want 1 in %d", seed, ap.clean, ap.anchor.slot, anchor)
			}
		}
	}
}

func TestSleeperFindsItsSlotAfterAnyNumberOfRounds(t *testing.T) {
	for seed := range uint64(30) {
		n, ap := newCell(seed, 3, 2)
		runBeacons(n, ap, 3)
		saver := n.stations[3]
		picks := saver.Stats().Picks
		saver.asleep = true
		runBeacons(n, ap, 2) // four times as long as a reservation lasts
		n.run(int(seed))
		n.join(Config{Slots: anchoredSlots, Role: Client})
		n.join(Config{Slots: anchoredSlots, Role: Client})
		runBeacons(n, ap, 3) // the newcomers take the last two slots, and not the sleeper's
		saver.asleep = false
		saver.Wake()
		if n.run(3 * anchoredSlots); saver.clean+saver.failures > 0 {
			t.Fatalf("seed %d: sent before it had heard a beacon", seed)
		}
		if collisions := runBeacons(n, ap, 1); collisions > 0 || saver.clean < 18 || saver.Stats().Picks != picks {
			t.Fatalf("seed %d: %d collisions, %d turns, %+v", seed, collisions, saver.clean, saver.Stats())
		}
	}
}

func TestHoldOfASleeperThatHasLeftLapses(t *testing.T) {
	n, ap := newCell(1, 0, 1)
	runBeacons(n, ap, 2)
	n.leave(0)
	if runBeacons(n, ap, holdBeacons-1); len(ap.anchor.holds) != 1 {
		t.Error("the hold has lapsed early")
	}
	if runBeacons(n, ap, 2); len(ap.anchor.holds) != 0 {
		t.Error("the hold has not lapsed")
	}
}

func TestClientCarriesOnWithoutItsAccessPoint(t *testing.T) {
	n := newNetwork(1, Config{Slots: anchoredSlots, Role: Client}, anchoredSlots)
	if n.run(100); n.stations[0].clean+n.stations[0].failures > 0 {
		t.Fatal("sent before a beacon was overdue")
	}
	for _, s := range n.stations {
		s.MissBeacons()
	}
	if !n.settle(100, 5000) {
		t.Error("the clients never settle")
	}
}

func TestAnyBeaconElementIsSafe(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m, _ := New(Config{Slots: anchoredSlots, Role: PowerSaver}, rand.New(rand.NewPCG(1, 1)))
		element := rapid.SliceOf(rapid.Byte()).Draw(t, "element")
		m.HearBeacon(element)
		m.HearBeacon(append([]byte{anchoredSlots, 0}, element...))
		for range 3 * anchoredSlots {
			if m.Decide(backlog) == SendData {
				if m.cursor == m.anchor.slot {
					t.Fatal("sent in the anchor slot")
				}
				return
			}
			m.Observe(Idle, 1)
		}
		t.Fatal("a beacon has silenced the station")
	})
}
