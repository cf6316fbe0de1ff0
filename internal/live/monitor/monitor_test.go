package monitor

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/live/metrics"
	_ "github.com/zcradio/zcradio/internal/testkit"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/sdr"
)

func unfold(runs []Run) string {
	var slots strings.Builder
	for _, run := range runs {
		slots.WriteString(strings.Repeat(run.Kinds, int(run.Count)))
	}
	return slots.String()
}

func TestRunsUnfoldToTheSlotsThatWentIn(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		length := rapid.IntRange(1, 6).Draw(t, "length")
		m := New(Config{RoundSlots: length})
		var want strings.Builder
		for range rapid.IntRange(0, 40).Draw(t, "events") {
			slot := Slot{Kind: metrics.SlotKind(rapid.IntRange(0, 3).Draw(t, "kind")), Count: 1}
			if slot.Kind == metrics.IdleSlot {
				slot.Count = rapid.IntRange(1, 50).Draw(t, "count")
			}
			m.Slot(slot)
			want.WriteString(strings.Repeat(string(kindLetters[slot.Kind]), slot.Count))
		}
		runs, next := m.Snapshot().Runs, int64(1)
		if got := unfold(runs); got != want.String() {
			t.Fatalf("got %s, want %s", got, want.String())
		}
		for i, run := range runs {
			if run.First != next || i < len(runs)-1 && len(run.Kinds) != length || i > 0 && run.Kinds == runs[i-1].Kinds {
				t.Fatalf("run %d of %+v", i, runs)
			}
			next += run.Count
		}
	})
}

func TestTheGridKeepsItsStartAndItsEndInBoundedMemory(t *testing.T) {
	m := New(Config{RoundSlots: 1})
	for id := range StationID(10_000) {
		m.Slot(Slot{Kind: metrics.AckedSlot, Count: 1, Senders: []StationID{id}})
	}
	m.Slot(Slot{Kind: metrics.IdleSlot, Count: 2e9, Duration: 11 * time.Hour})
	s := m.Snapshot()
	if len(s.Runs) != keptRuns+1 || s.Runs[keptRuns-1].Senders[0][0] != 9999 || s.Runs[keptRuns].Count != 2e9 {
		t.Errorf("%d runs, ending in %+v", len(s.Runs), s.Runs[len(s.Runs)-2:])
	}
	if len(s.OpeningRuns) != keptRuns || s.OpeningRuns[0].Senders[0][0] != 0 {
		t.Errorf("%d opening runs", len(s.OpeningRuns))
	}
}

func TestANewRoundLengthStartsANewRound(t *testing.T) {
	m := New(Config{RoundSlots: 4})
	m.Slot(Slot{Count: 6})
	m.SetRoundSlots(3)
	m.Slot(Slot{Count: 3})
	var kinds []string
	for _, run := range m.Snapshot().Runs {
		kinds = append(kinds, run.Kinds)
	}
	if !slices.Equal(kinds, []string{"....", "..", "..."}) {
		t.Errorf("got %q", kinds)
	}
}

func TestGoodputAndDelayOfEachStation(t *testing.T) {
	m := New(Config{Span: 6 * time.Second})
	m.Join(1, "steady", 0)
	m.Join(2, "brief", 0)
	for at := time.Duration(0); at < 7*time.Second; at += 10 * time.Millisecond {
		m.Delivered(1, at+time.Millisecond, time.Millisecond, 1250)
		m.Accessed(1, at, 4*time.Millisecond)
		if at < 2*time.Second {
			m.Delivered(2, at+time.Millisecond, time.Millisecond, 2500)
			m.Accessed(2, at, 8*time.Millisecond)
		} else {
			m.Leave(2, at)
		}
	}
	m.Advance(7 * time.Second)
	s := m.Snapshot()
	is := func(f Figures, frames int64, mbps, delayMs float64) bool {
		return f.Frames == frames && f.GoodputMbps == mbps && *f.AccessDelayMs == delayMs
	}
	if steady := s.Stations[0]; !is(steady.Recent, 50, 1, 4) || !is(steady.Overall, 700, 1, 4) {
		t.Errorf("steady: %+v lately, %+v in all", steady.Recent, steady.Overall)
	}
	if brief := s.Stations[1]; !brief.Gone || !is(brief.Overall, 200, 2, 8) || !is(brief.Series[9], 10, 2, 8) || brief.Recent.AccessDelayMs != nil {
		t.Errorf("brief: %+v", brief)
	}
	if c := s.Chart; c.StartSeconds != 1 || len(c.GoodputMbps) != chartBuckets || c.GoodputMbps[9] != 3 || c.GoodputMbps[10] != 1 {
		t.Errorf("chart: %+v", c)
	}

	m.Advance(time.Hour)
	if s = m.Snapshot(); len(s.Stations) != 1 || slices.Max(s.Chart.GoodputMbps) != 0 {
		t.Errorf("an hour later: %d stations and %v Mb/s", len(s.Stations), s.Chart.GoodputMbps)
	}
}

func TestTheSamplePathDoesNotWaitForAReader(t *testing.T) {
	m := New(Config{RoundSlots: 1})
	m.mutex.Lock() // A reader that has stalled in the worst place.
	m.Slot(Slot{Kind: metrics.CollidedSlot, Count: 1})
	for range backlogEvents + 4 {
		m.Slot(Slot{Kind: metrics.AckedSlot, Count: 1})
	}
	m.mutex.Unlock()
	s := m.Snapshot()
	if s.Totals.MissedEvents != 5 || s.Totals.AckedSlots != backlogEvents-1 || s.Runs[0].Kinds != "C" {
		t.Errorf("totals %+v, first run %+v", s.Totals, s.Runs[0])
	}
}

func TestWritersAndReadersTogetherLoseNothing(t *testing.T) {
	m := New(Config{})
	var group sync.WaitGroup
	for id := range StationID(4) {
		m.Join(id, "", 0)
		group.Go(func() {
			for i := range 1000 {
				m.Delivered(id, time.Duration(i), time.Microsecond, 100)
				if i%100 == 0 {
					m.Snapshot()
				}
			}
		})
	}
	group.Wait()
	for _, station := range m.Snapshot().Stations {
		if station.Overall.Frames != 1000 {
			t.Errorf("station %d has %d frames", station.ID, station.Overall.Frames)
		}
	}
}

func TestFramesAreCopiedAndSummarised(t *testing.T) {
	beacon := dot11.Beacon{Interval: dot11.TimeUnit, SSID: []byte("<b>\x1b[2J")}
	psdu := beacon.Build(nil, dot11.Header{Receiver: dot11.Broadcast(), Transmitter: dot11.Address{2, 0, 0, 0, 0, 7}})
	want := Frame{Seconds: 1, RateMbps: 1, SNRdB: 12.3, Bytes: len(psdu), OK: true, Type: "Beacon", From: "02:00:00:00:00:07", To: "ff:ff:ff:ff:ff:ff", SSID: `<b>\x1b[2J`}
	m := New(Config{})
	m.Heard(dsss.Frame{Mode: dsss.Mode{Rate: dsss.Rate1}, PSDU: psdu, FCSOK: true, SNR: 12.34}, time.Second)
	m.Heard(dsss.Frame{Mode: dsss.Mode{Rate: dsss.Rate1}, PSDU: psdu}, time.Second)
	clear(psdu)
	if frames := m.Snapshot().Frames; frames[0] != want || frames[1].Type != "Bad FCS" || frames[1].From != "" {
		t.Errorf("got %+v", frames)
	}
}

func TestNoValueBreaksTheSnapshotsJSON(t *testing.T) {
	for _, value := range []float64{0, math.NaN(), math.Inf(1), math.Inf(-1), 3e38} {
		m := New(Config{})
		m.Join(0, "idle", 0)
		m.SetMargin(value)
		m.SetLevels(sdr.Decibels(value), sdr.Decibels(value))
		m.Heard(dsss.Frame{SNR: sdr.Decibels(value)}, 0)
		probe, samples := m.NewProbe(sdr.NativeRate, miniSlot, 0), slices.Repeat([]complex64{complex64(complex(value, 0))}, 30_000)
		probe.SetRefresh(time.Millisecond)
		probe.Symbols(dsss.Rate1, samples)
		probe.Block(sdr.Block{Samples: samples})
		probe.Block(sdr.Block{Start: 30_000, Samples: samples})
		s := m.Snapshot()
		if _, err := json.Marshal(s); err != nil || s.Trace == nil || s.Spectrum == nil || s.Constellation == nil {
			t.Errorf("with %v: %v", value, err)
		}
	}
}

func TestNoBucketShowsMoreThanTheLinkCarries(t *testing.T) {
	const airtime = 2 * time.Millisecond
	m := New(Config{Span: 30 * time.Millisecond})
	m.Join(1, "sender", 0)
	m.Delivered(1, 2250*time.Microsecond, airtime, 2500)
	m.Delivered(1, 15*time.Millisecond, airtime, 2500)
	for range 4 { // A receiver lets these go together, once it has them in order.
		m.Delivered(1, 20*time.Millisecond, airtime, 2500)
	}
	m.Advance(30 * time.Millisecond)
	s := m.Snapshot()
	if mbps := s.Chart.GoodputMbps; mbps[0] > 5.1 || mbps[1] != 10 || slices.Max(mbps) > 10.05 || s.Stations[0].Overall.GoodputMbps != 4 {
		t.Errorf("frames at 10 Mb/s show as %v, and %v in all", mbps, s.Stations[0].Overall.GoodputMbps)
	}
}
