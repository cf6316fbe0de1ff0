package pipelined

import (
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestALayoutNeverOverlapsOrPassesItsShareOfTheAir(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := Settings{
			Period: time.Duration(rapid.IntRange(8, 65).Draw(t, "period")) * ms, Slots: rapid.IntRange(1, 40).Draw(t, "slots"),
			AirShare: rapid.Float64Range(0.3, 1).Draw(t, "share"), LongestFrame: time.Duration(rapid.IntRange(200, 2500).Draw(t, "frame")) * time.Microsecond,
		}.WithDefaults(3 * ms)
		if s.Validate(3*ms) != nil {
			return
		}
		field := Field(rapid.SliceOfN(rapid.SampledFrom([]Reading{Empty, Pulse}), s.MiniSlots(), s.MiniSlots()).Draw(t, "field"))
		var l Layout
		l.Fill(s, Round(rapid.Int64Range(0, 1<<40).Draw(t, "round")), field)
		end := s.SyncOffset() + syncInterval
		for _, interval := range slices.Concat(l.Replies, l.Turns) {
			if interval.Offset < end || interval.Length <= 0 {
				t.Fatalf("%+v starts before %v", interval, end)
			}
			end = interval.Offset + interval.Length
		}
		if share := float64(end) / float64(s.Period); share > s.AirShare {
			t.Fatalf("the layout takes %g of the round", share)
		}
		for i, turn := range l.Turns {
			isBulk := field.Slot(turn.Slot)[bulkClaim] == Pulse && turn.Length >= s.LongestFrame+Guard
			isShort := field.Slot(turn.Slot)[bulkClaim] == Empty && turn.Length == l.ShortTurn
			if first, _ := l.TurnOf(turn.Slot); field.State(turn.Slot) != Claimed || !isBulk && !isShort || first != turn || l.SlotAt(turn.Offset) != turn.Slot {
				t.Fatalf("turn %d is %+v, for the readings %v", i, turn, field.Slot(turn.Slot))
			}
		}
	})
}

// claims returns a field with some bulk claims, then short ones, and a reply claim for the first three.
func claims(s Settings, bulk, short int) Field {
	field := make(Field, s.MiniSlots())
	for slot := range bulk + short {
		if field.Slot(slot)[firstClaim] = Pulse; slot < bulk {
			field.Slot(slot)[bulkClaim] = Pulse
		}
		if slot < 3 {
			field.Slot(slot)[replyClaim] = Pulse
		}
	}
	return field
}

func TestBusyStationsShareTenFramesARoundEqually(t *testing.T) {
	s := settingsFor(16, 2)
	for stations := 1; stations <= 16; stations++ {
		frames, total := make([]int, stations), 0
		var l Layout
		for round := range Round(400) {
			l.Fill(s, round, claims(s, stations, 0))
			for _, turn := range l.Turns {
				frames[turn.Slot] += int(turn.Length / (s.LongestFrame + Guard))
				total += int(turn.Length / (s.LongestFrame + Guard))
			}
		}
		if total != 4000 || float64(slices.Min(frames)) < 0.95*float64(slices.Max(frames)) {
			t.Errorf("%d stations get %v frames in 400 rounds", stations, frames)
		}
	}
}

func TestShortClaimsTakeAtMostAQuarterFromABusyStation(t *testing.T) {
	s := settingsFor(16, 2)
	for short, want := range map[int]int{0: 10, 1: 9, 4: 9, 6: 8, 15: 7} {
		var l Layout
		l.Fill(s, 1, claims(s, 1, short))
		if got := int(l.Turns[0].Length / (s.LongestFrame + Guard)); got != want {
			t.Errorf("beside %d short claims a busy station gets %d frames, want %d", short, got, want)
		}
	}
}

func TestAShortTurnVisitsEveryPlaceAndNeverWaitsLongerThanAPeriod(t *testing.T) {
	s := settingsFor(16, 2)
	for short := 1; short <= 16; short++ {
		var l Layout
		places, end := map[time.Duration]bool{}, time.Duration(0)
		for round := range Round(2 * short) {
			l.Fill(s, round, claims(s, 0, short))
			turn, _ := l.TurnOf(0)
			if wait := s.Start(round) + turn.Offset - end; wait > s.Period {
				t.Errorf("one of %d short turns comes %v after the last", short, wait)
			}
			places[turn.Offset], end = true, s.Start(round)+turn.Offset+turn.Length
		}
		if len(places) != short {
			t.Errorf("one of %d short turns has %d places", short, len(places))
		}
	}
}

func TestAMiniSlotIsUnreadableOnlyIfItCouldHideTheWeakestPulse(t *testing.T) {
	var c Classifier
	noise := Measurement{Power: 0.01}
	c.Classify([]Measurement{{true, 100}, noise, noise, noise, noise, {true, 1}, noise, noise})
	got := c.Classify([]Measurement{{true, 100}, {Power: 1.9}, {Power: 2.1}, noise, noise, noise, noise, noise})
	if want := (Field{Pulse, Empty, Unreadable, Empty}); !slices.Equal(got[:4], want) {
		t.Errorf("got %v, want %v", got[:4], want)
	}
}

func TestPulsesThatCancelDoNotMakeLaterFieldsUnreadable(t *testing.T) {
	noise := Measurement{Power: 0.02}
	for name, first := range map[string]Measurement{"in a slot that was in use": {true, 1}, "in a new slot": noise} {
		var c Classifier
		c.Classify([]Measurement{first, noise, noise, noise})
		c.Classify([]Measurement{{true, 0.006}, noise, noise, noise})
		if got := c.Classify([]Measurement{noise, {Power: 0.025}, noise, noise}); !got.Readable() {
			t.Errorf("%s: noise reads as %v", name, got)
		}
	}
}

func TestOnlyEnergyOverMostOfAFieldCoversIt(t *testing.T) {
	for busy, want := range map[int]bool{0: false, 30: false, 60: true} {
		var c Classifier
		field := slices.Repeat([]Measurement{{Power: 0.01}}, 64)
		c.Classify(field)
		for i := range busy {
			field[i].Power = 1
		}
		if c.Classify(field); c.Covered() != want {
			t.Errorf("with energy in %d of 64 mini-slots, covered: %t", busy, c.Covered())
		}
	}
}

func TestBadSettingsAreRefusedWithTheirCause(t *testing.T) {
	for cause, s := range map[string]Settings{
		"lasts up to":     {Period: time.Second},
		"255 slots":       {Period: 60 * ms, Slots: 256},
		"share of air":    {Period: 20 * ms, AirShare: 1.5},
		"allow a lead":    {Period: 20 * ms, Depth: 2},
		"rounds of 2.4ms": {Period: 2400 * time.Microsecond, Slots: 1},
		"does not fit":    {Period: 20 * ms, AirShare: 0.1},
	} {
		if err := s.WithDefaults(41 * ms).Validate(41 * ms); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error with %q", err, cause)
		}
	}
}
