package bench

import (
	"fmt"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/sim"
)

// saturatedNetwork starts senders in twice as many slots, with the default noise and skew.
func saturatedNetwork(b *testing.B, engine sim.Engine, mac sim.Protocol, senders, workers int) *sim.Network {
	b.Helper()
	config := sim.Defaults()
	config.Engine, config.MAC, config.Workers, config.ZC.Slots = engine, mac, workers, 2*senders
	config.Stations = sim.Star(senders, sim.StationSpec{Traffic: sim.Saturated()})
	network, err := sim.New(config)
	if err != nil {
		b.Fatal(err)
	}
	return network
}

// BenchmarkSampleEngine counts the senders and not their hub. With one worker, a second of
// its time is a CPU-second.
func BenchmarkSampleEngine(b *testing.B) {
	const step = 10 * time.Millisecond
	for _, workers := range []string{"1", "all"} {
		for _, senders := range []int{8, 32, 128} {
			b.Run(fmt.Sprintf("workers=%s/stations=%d", workers, senders), func(b *testing.B) {
				network := saturatedNetwork(b, sim.SampleEngine, sim.ZC, senders, map[string]int{"1": 1, "all": 0}[workers])
				network.Advance(2 * step) // past the listening round, with buffers grown
				b.ReportAllocs()
				for b.Loop() {
					network.Advance(step)
				}
				b.ReportMetric(float64(senders*b.N)*step.Seconds()/b.Elapsed().Seconds(), "station-s/s")
			})
		}
	}
}

// BenchmarkSlotEngine takes a simulated second of 64 saturated senders for each operation.
func BenchmarkSlotEngine(b *testing.B) {
	for _, mac := range []sim.Protocol{sim.ZC, sim.DCF, sim.TDMA} {
		b.Run("mac="+string(mac), func(b *testing.B) {
			network := saturatedNetwork(b, sim.SlotEngine, mac, 64, 1)
			b.ReportAllocs()
			for b.Loop() {
				network.Advance(time.Second)
			}
			b.ReportMetric(1e3*b.Elapsed().Seconds()/float64(b.N), "ms/simulated-s")
		})
	}
}
