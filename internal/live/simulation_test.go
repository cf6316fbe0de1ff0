package live

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/live/web"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

func TestWatchingChangesNothingAndAgreesWithTheResult(t *testing.T) {
	for _, engine := range []sim.Engine{sim.SampleEngine, sim.SlotEngine} {
		config := star(engine, 5, 3, 60*time.Millisecond)
		config.Stations[3].Leave, config.Stations[4].Join = 40*time.Millisecond, 21*time.Millisecond
		var retries, reselections int64
		counted := config
		counted.Observer.Attempt = func(_ sim.ID, attempt station.Attempt) { retries += int64(min(attempt.Number-1, 1)) }
		want, err := sim.Run(t.Context(), counted)
		if err != nil || want.Collisions == 0 {
			t.Fatalf("%s: %d collisions, %v", engine, want.Collisions, err)
		}
		s, m := watched(t, config, Options{})
		if got, err := s.Run(t.Context()); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: watched, the delays are %+v, want %+v: %v", engine, got.Delay, want.Delay, err)
		}
		for _, each := range want.Stations {
			reselections += each.ZC.Reselections
		}
		for name, value := range map[string]float64{
			`slots_total{kind="collided"}`: float64(want.Collisions), "reselections_total": float64(reselections),
			"retries_total": float64(retries), "stations": 5, "stream_time_seconds": 0.06,
			"delivered_bytes_total": math.Round(want.GoodputMbps * 60_000 / 8),
		} {
			if got := metric(t, m, name); got != value {
				t.Errorf("%s: %s is %v, want %v", engine, name, got, value)
			}
		}
		page := m.Snapshot()
		if *page.Packets != shownPackets(want.Packets, want.Starved) || slices.Max(page.Chart.GoodputMbps) > 11 {
			t.Errorf("%s: the page has %+v for %+v, and up to %v Mb/s", engine, page.Packets, want.Packets, slices.Max(page.Chart.GoodputMbps))
		}
		for _, shown := range page.Stations {
			if truth := want.Stations[shown.ID]; math.Abs(shown.Overall.GoodputMbps-truth.GoodputMbps) > 1e-3 ||
				shown.Gone == truth.Present || shown.Packets.Offered != truth.Offered || shown.Packets.Dropped != truth.Dropped() {
				t.Errorf("%s: the page has %+v for %+v", engine, shown.Overall, truth)
			}
		}
	}
}

func TestAReportSaysWhatIsUndefinedOrWouldMislead(t *testing.T) {
	config := star(sim.SlotEngine, 2, 8, time.Hour)
	config.MAC, config.Channel.SNR = sim.DCF, 3
	ctx, cancel := context.WithCancel(t.Context())
	s, m := watched(t, config, Options{OnStep: func(now time.Duration) error {
		if now == time.Second {
			cancel()
		}
		return nil
	}})
	result, err := s.Run(ctx)
	page, facts := m.Snapshot(), fmt.Sprint(Facts(result))
	if !errors.Is(err, context.Canceled) || !strings.Contains(facts, "{Fairness – undefined}") || strings.Contains(facts, "Converged") {
		t.Errorf("%v: %s", err, facts)
	}
	if warnings := strings.Join(page.Warnings, "\n"); !strings.Contains(warnings, "stopped after 1s") || !strings.Contains(warnings, "delivered none") {
		t.Errorf("warnings: %s", warnings)
	}
	if page.Packets.Starved != 2 || page.Stations[0].Overall.AccessDelayMs != nil || page.Totals.GoodFrames > 0 {
		t.Errorf("%+v, %+v, %+v", page.Packets, page.Stations[0].Overall, page.Totals)
	}
}

func TestThePageShowsWhatARadioOnTheChannelHears(t *testing.T) {
	s, m := watched(t, star(sim.SampleEngine, 2, 8, 40*time.Millisecond), Options{})
	if _, err := s.Run(t.Context()); err != nil {
		t.Fatal(err)
	}
	page := m.Snapshot()
	if floor, busy, peak := *page.NoiseFloorDBFS, *page.ThresholdDBFS, float64(slices.Max(page.Trace.PowerDBFS)); floor >= busy || busy+10 >= peak {
		t.Errorf("floor %.1f, threshold %.1f, peak %.1f dBFS", floor, busy, peak)
	}
	slot := page.Trace.Marks[len(page.Trace.Marks)-1]
	at := func(us float64) float64 { return float64(page.Trace.PowerDBFS[int(us/page.Trace.BinUs)]) }
	if slot.Kind != "A" || at(slot.StartUs-10) > *page.ThresholdDBFS+2 || at(slot.StartUs+10) < *page.ThresholdDBFS+10 {
		t.Errorf("the trace does not rise at %+v", slot)
	}
	if mean := metric(t, m, "snr_decibels_sum") / metric(t, m, "snr_decibels_count"); math.Abs(mean-20) > 1.5 {
		t.Errorf("mean SNR %.1f dB", mean)
	}
	if len(page.Spectrum.Waterfall) < 90 || page.Constellation == nil || len(page.Frames) == 0 {
		t.Errorf("%d rows of waterfall, %d frames", len(page.Spectrum.Waterfall), len(page.Frames))
	}
}

func TestASilentNetworkStillCountsIdleSlots(t *testing.T) {
	config := star(sim.SlotEngine, 1, 16, time.Second)
	config.Stations[1].Traffic = nil
	s, m := watched(t, config, Options{})
	if _, err := s.Run(t.Context()); err != nil {
		t.Fatal(err)
	}
	if idle := metric(t, m, `slots_total{kind="idle"}`); idle < 44_000 || idle > 50_000 {
		t.Errorf("%v idle slots in a second", idle)
	}
}

func TestControlsChangeARunningNetwork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, m := watched(t, star(sim.SlotEngine, 2, 8, 6*time.Second), Options{Speed: 1, Endless: true})
		stop := start(t, s)
		after := func(change web.Change) monitor.Snapshot {
			if err := s.Apply(t.Context(), change); err != nil {
				t.Fatal(err)
			}
			time.Sleep(time.Second)
			return m.Snapshot()
		}
		if page := after(web.Change{Add: true}); len(page.Stations) != 3 || page.Stations[2].Recent.GoodputMbps < 1 {
			t.Errorf("after adding: %+v", page.Stations)
		}
		if page := after(web.Change{Remove: new(monitor.StationID(1))}); !page.Stations[0].Gone || !slices.Equal(s.Settings().Removable, []monitor.StationID{2, 3}) {
			t.Errorf("after removing: %+v", s.Settings())
		}
		if page := after(web.Change{SNR: new(sdr.Decibels(0))}); page.Stations[1].Recent.Frames != 0 || *s.Settings().SNR != 0 {
			t.Errorf("at 0 dB: %+v", page.Stations[1].Recent)
		}
		for speed, want := range map[float64]float64{0: 0, 0.1: 0.1, 2: 2} {
			before := after(web.Change{Speed: &speed}).Seconds
			if ran := after(web.Change{}).Seconds - before; math.Abs(ran-want) > 0.02 {
				t.Errorf("a second at speed %v ran %v s", speed, ran)
			}
		}
		if stop(); s.Apply(t.Context(), web.Change{Add: true}) == nil {
			t.Error("a run that has ended took a change")
		}
	})
}

func TestControlsRefuseWhatCannotBe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := watched(t, star(sim.SlotEngine, 2, 8, time.Second), Options{Speed: 1, Endless: true})
		start(t, s)
		for want, change := range map[string]web.Change{
			"station 0": {Remove: new(monitor.StationID(0))}, "station -4": {Remove: new(monitor.StationID(-4))},
			"SNR": {SNR: new(sdr.Decibels(1e9))}, "no clocks": {Skew: new(sdr.PPM(5))}, "speed": {Speed: new(-1.0), Add: true},
		} {
			if err := s.Apply(t.Context(), change); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v", want, err)
			}
		}
		if removable := s.Settings().Removable; len(removable) != 2 {
			t.Errorf("a refused change left senders %v", removable)
		}
	})
}

func TestAHostThatCannotKeepUpSaysSoOnceAMinuteAndAtTheEnd(t *testing.T) {
	for work, want := range map[time.Duration]int{watchedStep / 2: 0, 20 * watchedStep: 3} {
		synctest.Test(t, func(t *testing.T) {
			var warnings []string
			s, m := watched(t, star(sim.SlotEngine, 1, 8, 5*time.Second), Options{
				Speed: 1, Warn: func(message string) { warnings = append(warnings, message) },
				OnStep: func(time.Duration) error { time.Sleep(work); return nil },
			})
			if _, err := s.Run(t.Context()); err != nil || len(warnings) != want || want > 0 && !strings.Contains(warnings[0], "has lost 850ms") {
				t.Errorf("with %v a step: %q, %v", work, warnings, err)
			}
			if margin := metric(t, m, "realtime_margin_ratio"); math.Abs(margin-(1-float64(work)/float64(watchedStep))) > 1e-6 {
				t.Errorf("with %v a step the margin is %v", work, margin)
			}
		})
	}
}
