package pipelined

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	_ "github.com/zcradio/zcradio/internal/testkit"
)

const ms = time.Millisecond

func settingsFor(slots, depth int) Settings {
	return Settings{Period: 22200 * time.Microsecond, Slots: slots, Depth: depth}.WithDefaults(0)
}

// network is machines that share claim fields, with the pipeline's delay between a claim and its reading.
type network struct {
	t        rapid.TB
	settings Settings
	random   *rand.Rand
	stations []*member
	round    Round
	fields   History[Field]
	// misread is the chance that a station gets one mini-slot wrong, and masked that it cannot read one.
	misread, masked float64
}

type member struct {
	*Machine
	demand Demand
}

func newNetwork(t rapid.TB, s Settings, stations int, seed uint64) *network {
	n := &network{t: t, settings: s, random: rand.New(rand.NewPCG(seed, 0))}
	for range stations {
		n.join(BulkTurn)
	}
	return n
}

func (n *network) join(demand Demand) {
	m, err := NewMachine(n.settings, rand.New(rand.NewPCG(n.random.Uint64(), 0)))
	if err != nil {
		n.t.Fatal(err)
	}
	n.stations = append(n.stations, &member{m, demand})
}

// step reads one field, and commits the field that lies Depth ahead. It returns the number of
// pairs of stations whose turns overlap in that round.
func (n *network) step() (collisions int) {
	var turns []Interval
	if sent := n.fields.Get(n.round); sent != nil {
		for _, m := range n.stations {
			plan := m.Read(n.round, n.heard(*sent), true)
			if turn, ok := plan.TurnOf(plan.Own); ok {
				for _, other := range turns {
					if other.Offset < turn.Offset+turn.Length && turn.Offset < other.Offset+other.Length {
						collisions++
					}
				}
				turns = append(turns, turn)
			}
		}
	}
	ahead := n.round + Round(n.settings.Depth)
	field := make(Field, n.settings.MiniSlots())
	for _, m := range n.stations {
		for _, miniSlot := range m.Claim(nil, ahead, m.demand, NoSlot) {
			field[miniSlot] = Pulse
		}
	}
	*n.fields.Set(ahead) = field
	n.round++
	return collisions
}

func (n *network) heard(sent Field) Field {
	field := slices.Clone(sent)
	for i := range field {
		switch draw := n.random.Float64(); {
		case draw < n.misread:
			field[i] = Pulse - field[i]
		case draw < n.misread+n.masked:
			field[i] = Unreadable
		}
	}
	return field
}

func (n *network) slots() (slots []int) {
	for _, m := range n.stations {
		slots = append(slots, m.Slot())
	}
	return slots
}

func (n *network) allHoldDifferentSlots() bool {
	slots := slices.Sorted(slices.Values(n.slots()))
	return !slices.Contains(slots, NoSlot) && len(slices.Compact(slots)) == len(n.stations)
}

// settle returns the number of rounds until all stations hold different slots for good.
func (n *network) settle() int {
	const limit = 600
	held := 0
	for rounds := 1; rounds <= limit; rounds++ {
		before := n.slots()
		if n.step(); !n.allHoldDifferentSlots() || !slices.Equal(before, n.slots()) {
			held = 0
		} else if held++; held == 3*n.settings.Depth {
			return rounds - held
		}
	}
	n.t.Fatalf("after %d rounds the stations claim %v", limit, n.slots())
	return 0
}

func TestAnyHistoryOfMisreadsJoinsAndLeavesEndsInZeroCollisions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		slots := rapid.IntRange(1, 20).Draw(t, "slots")
		s := settingsFor(slots, rapid.IntRange(1, 4).Draw(t, "depth"))
		n := newNetwork(t, s, rapid.IntRange(0, slots).Draw(t, "stations"), rapid.Uint64().Draw(t, "seed"))
		chance := rapid.SampledFrom([]float64{0, 0, 0.001, 0.03, 0.4})
		for range rapid.IntRange(0, 12).Draw(t, "events") {
			n.misread, n.masked = chance.Draw(t, "misread"), chance.Draw(t, "masked")
			switch event := rapid.IntRange(0, 4).Draw(t, "event"); {
			case event <= 1: // also more than there are slots, for a while
				n.join(rapid.SampledFrom([]Demand{ShortTurn, BulkTurn}).Draw(t, "demand"))
			case len(n.stations) == 0:
			case event == 2:
				n.stations = slices.Delete(n.stations, 0, 1) // the oldest
			case event == 3:
				n.stations[n.random.IntN(len(n.stations))].Vacate()
			default: // another network comes into range, with its slots already held
				other := newNetwork(t, s, min(3, slots), n.random.Uint64())
				for other.round < n.round {
					other.step()
				}
				n.stations = append(n.stations, other.stations...)
			}
			for range rapid.IntRange(0, 25).Draw(t, "rounds") {
				n.step()
			}
		}
		n.misread, n.masked, n.stations = 0, 0, n.stations[:min(len(n.stations), slots)]
		for range 2 * s.Depth { // what was committed meanwhile
			n.step()
		}
		n.settle()
		held, served := n.slots(), map[int]bool{}
		for range 60 {
			if collisions := n.step(); collisions > 0 || !slices.Equal(n.slots(), held) {
				t.Fatalf("%d collisions, and slots %v after %v", collisions, n.slots(), held)
			}
			for _, m := range n.stations {
				plan := m.Plan(n.round - 1 + Round(s.Depth))
				if _, ok := plan.TurnOf(plan.Own); ok {
					served[m.Slot()] = true
				}
			}
		}
		if len(served) != len(held) {
			t.Fatalf("%d of %d stations had a turn in 60 rounds", len(served), len(held))
		}
	})
}

func TestUnreadableMiniSlotsCauseNoCollisionAndCostNoSlot(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := newNetwork(t, settingsFor(16, 2), rapid.IntRange(2, 16).Draw(t, "stations"), rapid.Uint64().Draw(t, "seed"))
		n.settle()
		held := n.slots()
		n.masked = rapid.SampledFrom([]float64{0.002, 0.02, 0.5, 1}).Draw(t, "masked")
		for range 60 {
			if collisions := n.step(); collisions > 0 || !slices.Equal(n.slots(), held) {
				t.Fatalf("%d collisions, and slots %v after %v", collisions, n.slots(), held)
			}
		}
	})
}

func TestAFullRoundSettlesInUnderASecondAtTheMedian(t *testing.T) {
	var rounds []int
	for seed := range uint64(300) {
		rounds = append(rounds, newNetwork(t, settingsFor(16, 2), 16, seed).settle())
	}
	slices.Sort(rounds)
	t.Logf("median %d rounds, worst %d", rounds[150], rounds[299])
	if rounds[150] > 45 || rounds[299] > 150 {
		t.Errorf("16 stations in 16 slots take %d rounds at the median, and %d at worst", rounds[150], rounds[299])
	}
}

func TestANewcomerDoesNotMoveTheHolders(t *testing.T) {
	for seed := range uint64(100) {
		n := newNetwork(t, settingsFor(8, 2), 7, seed)
		n.settle()
		held := n.slots()
		n.join(ShortTurn)
		if n.settle(); !slices.Equal(n.slots()[:7], held) {
			t.Fatalf("seed %d: the holders of %v now claim %v", seed, held, n.slots())
		}
	}
}

func TestClaimsComeInTheOrderOfTime(t *testing.T) {
	n := newNetwork(t, settingsFor(8, 1), 1, 1)
	n.settle()
	for replyTo := range 8 {
		pulses := n.stations[0].Claim(nil, n.round+1, BulkTurn, replyTo)
		if len(pulses) != 3 || !slices.IsSorted(pulses) || !slices.Contains(pulses, replyTo*MiniSlotsPerSlot+replyClaim) {
			t.Errorf("with a reply for slot %d, the holder of slot %d sends in %v", replyTo, n.stations[0].Slot(), pulses)
		}
	}
}
