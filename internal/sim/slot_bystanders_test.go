package sim

import (
	"reflect"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/internal/wlan/traffic"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

// A network whose configuration the caller edits suspends no station.
func TestSuspendingBystandersChangesNoResult(t *testing.T) {
	suspended := 0
	rapid.Check(t, func(r *rapid.T) {
		senders := rapid.IntRange(2, 20).Draw(r, "senders")
		config := saturated(SlotEngine, senders, rapid.IntRange(senders/2+1, 3*senders).Draw(r, "slots"), 150*ms)
		config.Seed = rapid.Uint64().Draw(r, "seed")
		config.Channel.SNR = rapid.SampledFrom([]sdr.Decibels{20, 20, 7}).Draw(r, "snr")
		config.Timing.Gap = rapid.SampledFrom([]time.Duration{30, 30, 16, 200}).Draw(r, "gap") * time.Microsecond
		config.ZC.Learning, config.ZC.Immediate = rapid.Bool().Draw(r, "learning"), rapid.Bool().Draw(r, "immediate")
		for i := range config.Stations {
			spec := &config.Stations[i]
			if len(spec.Traffic) == 0 {
				continue
			}
			spec.Bytes, spec.Traffic = rapid.IntRange(100, 1500).Draw(r, "bytes"), Saturated()
			flow := &spec.Traffic[0]
			switch rapid.IntRange(0, 9).Draw(r, "kind") {
			case 0:
				flow.Pattern, flow.Interval = traffic.Poisson, 10*ms
			case 1:
				spec.To = []ID{Everyone}
			case 2:
				spec.To = []ID{ID((i + 1) % len(config.Stations))}
			case 3:
				spec.Join = time.Duration(rapid.IntRange(1, 100_000).Draw(r, "join")) * time.Microsecond
			case 4:
				spec.Leave = time.Duration(rapid.IntRange(1, 100_000).Draw(r, "leave")) * time.Microsecond
			case 5:
				spec.Slots = 2
			}
		}
		n := start(t, config)
		for !n.Done() {
			n.Advance(5 * ms)
			for _, radio := range n.engine.(*slotEngine).radios {
				if radio.suspended {
					suspended++
				}
			}
		}
		config.Edit = func(ID, *station.Config) {}
		got := n.Result().Stations
		for i, want := range run(t, config).Stations {
			if !reflect.DeepEqual(got[i], want) {
				r.Fatalf("got %+v\nwant %+v", got[i], want)
			}
		}
	})
	if suspended == 0 {
		t.Error("no station was suspended")
	}
}
