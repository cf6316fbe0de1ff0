package zcmac

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	_ "github.com/zcradio/zcradio/internal/testkit"
)

// After any calls with any arguments, a station alone on the channel still gets its turn.
func TestNoArgumentBreaksTheMachine(t *testing.T) {
	anyInt := rapid.OneOf(rapid.IntRange(-2, 40), rapid.Int(), rapid.SampledFrom([]int{math.MinInt, math.MaxInt}))
	rapid.Check(t, func(r *rapid.T) {
		config := Config{Slots: rapid.IntRange(2, 20).Draw(r, "slots"), Role: Role(rapid.IntRange(0, 3).Draw(r, "role"))}
		config.Adaptive = config.Role == Peer && rapid.Bool().Draw(r, "adaptive")
		m := newMachine(t, 1, config)
		for range rapid.IntRange(1, 12).Draw(r, "calls") {
			n, enum := anyInt.Draw(r, "n"), rapid.Uint8Max(4).Draw(r, "enum")
			switch demand := (Demand{Packets: n, Beacon: true}); rapid.IntRange(0, 4).Draw(r, "call") {
			case 0, 1:
				m.Observe(Kind(enum), n)
			case 2:
				if wait, ok := m.Next(n, Demand{Packets: 1}); ok && wait < max(n, 0) {
					r.Fatalf("skipping %d slots gives a wait of %d", n, wait)
				}
			case 3:
				m.Decide(demand)
				m.Report(Result(enum))
			default:
				m.HearBeacon(append([]byte{byte(config.Slots), 0}, rapid.SliceOf(rapid.Byte()).Draw(r, "bitmap")...))
			}
			stats := m.Stats()
			if m.Position() < 0 || m.Position() >= m.Slots() || min(stats.IdleSlots, stats.AckedSlots, stats.UnackedSlots) < 0 {
				r.Fatalf("at %d of %d slots, with %+v", m.Position(), m.Slots(), stats)
			}
		}
		m.MissBeacons()
		for range 10_000 {
			if m.Decide(Demand{Packets: 1}) == SendData {
				return
			}
			m.Observe(Idle, 1)
		}
		r.Fatal("the station never sends")
	})
}

func TestALongRunEqualsItsSlotsOneByOne(t *testing.T) {
	const count = 20*MaxSlots + 5
	for _, config := range []Config{{Slots: 7, Tolerant: true}, {Slots: 7, Adaptive: true}} {
		for _, kind := range []Kind{Idle, Acked, Unacked} {
			whole, single := newMachine(t, 2, config), newMachine(t, 2, config)
			whole.Observe(kind, count)
			for range count {
				single.Observe(kind, 1)
			}
			if whole.now != single.now || whole.cursor != single.cursor || whole.stats != single.stats || !slices.Equal(whole.round, single.round) {
				t.Errorf("%+v, %v: at %d with %+v, want at %d with %+v", config, kind, whole.now, whole.stats, single.now, single.stats)
			}
		}
	}
}
