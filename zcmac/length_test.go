package zcmac

import "testing"

var adaptive = Config{Slots: 16, Adaptive: true}

// checkLength requires one round length of all stations, equal turns and no collision.
func checkLength(t *testing.T, n *network, shortest, longest int) {
	t.Helper()
	length := n.stations[0].Slots()
	collisions := n.run(4 * length)
	for i, s := range n.stations {
		if s.Slots() != length || s.clean != 4 || collisions > 0 || length < shortest || length > longest {
			t.Fatalf("station %d of %d: round of %d slots (station 0: %d, want %d to %d), %d turns in 4 rounds, %d collisions",
				i, len(n.stations), s.Slots(), length, shortest, longest, s.clean, collisions)
		}
	}
}

func TestRoundGrowsToFitAndShrinksBack(t *testing.T) {
	for seed, stations := range []int{3, 15, 16, 17, 31, 40, 64, 100, 192} {
		n := newNetwork(uint64(seed), adaptive, stations)
		n.run(60*stations + 500)
		checkLength(t, n, stations+1, max(3*stations, 16))
		n.stations = n.stations[:2]
		n.run(2000)
		checkLength(t, n, 16, 16)
	}
}

func TestNewcomerLearnsTheLengthBeforeItSends(t *testing.T) {
	for seed := range uint64(20) {
		n := newNetwork(seed, adaptive, 40+int(seed))
		n.run(3000 + int(seed)*7)
		n.join(adaptive)
		if collisions := n.run(1000); collisions > 0 {
			t.Errorf("seed %d: a newcomer caused %d collisions", seed, collisions)
		}
		checkLength(t, n, 64, 128)
	}
}

func TestStationsThatJoinOneByOneEndWithOneLength(t *testing.T) {
	for seed := range uint64(10) {
		n := newNetwork(seed, adaptive, 1)
		for range 70 {
			n.run(n.random.IntN(150))
			n.join(adaptive)
		}
		n.run(20000)
		checkLength(t, n, 128, 128)
	}
}

func TestAStationOnAShorterRoundAdoptsTheLongerOne(t *testing.T) {
	for seed := range uint64(10) {
		n := newNetwork(seed, adaptive, 26)
		n.run(3000)
		n.stations[0].resize(16)
		n.run(10000)
		checkLength(t, n, 32, 64)
	}
}

func TestALongSilenceIsQuickAndShortensTheRound(t *testing.T) {
	n := newNetwork(1, adaptive, 100)
	n.run(5000)
	if n.stations[0].Observe(Idle, 1<<30); n.stations[0].Slots() != 16 {
		t.Errorf("the round still has %d slots", n.stations[0].Slots())
	}
}
