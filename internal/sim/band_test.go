package sim

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/sim/radiomodel"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

// onHackRFs is three saturated senders in four slots.
func onHackRFs(duration time.Duration) Config {
	config := stretched(SampleEngine, 3, 4, duration)
	config.Radio, config.ZC.Tolerant = new(radiomodel.HackRF()), true
	config.Radio.LossInterval = 0
	return config
}

func withInterferer(kind string, duty float64, gain sdr.Decibels) func(*Config) {
	return func(c *Config) {
		c.Channel.Interferer, c.Channel.InterfererDuty, c.Channel.InterfererGain = kind, duty, gain
	}
}

func briefOverruns(c *Config) {
	c.Radio.LossInterval, c.Radio.ShortestLoss, c.Radio.LongestLoss = 20*time.Millisecond, 20*time.Microsecond, 20*time.Microsecond
}

// The goodput is that of the frames acknowledged in two rounds, since a run this short would
// end with many still waiting for an earlier one.
func TestStretchedZCHoldsAmongOtherUsersOfTheBand(t *testing.T) {
	skipIfShort(t)
	const cleanMbps = 4.8
	for name, row := range map[string]struct {
		set   func(*Config)
		mbps  float64
		blame string
	}{
		"nothing":   {func(*Config) {}, 4.7, ""},
		"weak OFDM": {withInterferer(impair.OFDM, 0.2, -12), 4, ""},
		"Bluetooth": {withInterferer(impair.Bluetooth, 0.02, 0), 4.6, ""},
		"overruns":  {briefOverruns, 3.5, "overruns will have cut"},
		"beacons and strong OFDM": {func(c *Config) {
			c.Channel.ForeignAPs = 5
			withInterferer(impair.OFDM, 0.1, 20)(c)
		}, 0, "other users of the band overlapped"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			config := onHackRFs(2500 * time.Millisecond)
			row.set(&config)
			var ackedBytes int64
			var turns []time.Duration
			config.Observer.Attempt = func(_ ID, a station.Attempt) {
				if !slices.Contains(turns, a.Start) {
					turns = append(turns, a.Start)
				}
				if a.Outcome == station.Acked && len(turns) <= 6 {
					ackedBytes += int64(a.Bytes)
				}
			}
			r := run(t, config)
			if requireSettled(t, r, 0); len(turns) < 7 || r.Radio.TimingLosses > 0 {
				t.Fatalf("turns at %v, %+v", turns, r.Radio)
			}
			if got, want := mbps(ackedBytes, turns[6]-turns[0]), cmp.Or(row.mbps, 0.7*cleanMbps*r.EscapedShare()); got < want {
				t.Errorf("%.2f Mb/s, want %.2f", got, want)
			}
			if blame := Impediment(config, r); !strings.Contains(blame, row.blame) || row.blame == "" && blame != "" {
				t.Errorf("it blames %q, want %q", blame, row.blame)
			}
		})
	}
}

func TestImpedimentsAreNamedOnEvidence(t *testing.T) {
	skipIfShort(t)
	voided := onHackRFs(400 * time.Millisecond)
	voided.Radio.LossInterval, voided.Radio.ShortestLoss = 20*time.Millisecond, 5*time.Millisecond
	withInterferer(impair.OFDM, 0.01, -20)(&voided)
	standard := saturated(SampleEngine, 2, 16, 100*time.Millisecond)
	standard.Stations = Star(2, StationSpec{Traffic: mustParse(t, "periodic:20ms")})
	withInterferer(impair.OFDM, 0.3, -12)(&standard)
	noisy := saturated(SampleEngine, 2, 4, 100*time.Millisecond)
	noisy.Channel.SNR = 3
	withInterferer(impair.OFDM, 0.3, -30)(&noisy)
	for want, config := range map[string]Config{"overruns voided a slot count": voided, "energy is counted as slots": standard, "": noisy} {
		if got := Impediment(config, run(t, config)); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("it blames %q, want %q", got, want)
		}
	}
}

func TestExposureCountsTheDataFramesThatInterferenceOverlaps(t *testing.T) {
	var e exposure
	for _, burst := range []span{{5, 10}, {25, 60}, {30, 35}, {80, 90}} {
		e.addInterference(burst.start, burst.end)
	}
	e.addTransmission(&transmission{start: 10, dataFrames: []span{{0, 15}, {30, 40}, {50, 70}, {75, 76}}})
	if want := (Exposure{DataFrames: 4, Overlapped: 2}); e.Exposure != want {
		t.Errorf("got %+v, want %+v", e.Exposure, want)
	}
}

func TestTwoNetworksOnOneChannelEachCountOnlyTheirOwnTurns(t *testing.T) {
	config := stretched(SlotEngine, 2, 4, 30*time.Second)
	const each = 3
	for _, spec := range Star(2, StationSpec{Traffic: Saturated()}) {
		if spec.Name, spec.Join = "other "+fmt.Sprint(len(config.Stations)), 170*time.Millisecond; len(spec.To) > 0 {
			spec.To = []ID{spec.To[0] + each}
		}
		spec.Edit = func(c *station.Config) { c.BSSID = station.Address{6, 1, 1, 1, 1, 1} }
		config.Stations = append(config.Stations, spec)
	}
	r := run(t, config)
	for _, first := range []int{1, each + 1} {
		a, b := r.Stations[first], r.Stations[first+1]
		turns, counted := a.Link.Turns+b.Link.Turns, a.ZC.AckedSlots+a.ZC.UnackedSlots
		if counted > turns || counted < turns-4 || turns < 80 || a.HeldSlots != 1 || b.HeldSlots != 1 {
			t.Errorf("station %d counted %d of its network's %d turns: %+v", first, counted, turns, a.ZC)
		}
	}
}
