package bench

import (
	"fmt"
	"slices"
	"testing"

	"github.com/zcradio/zcradio/internal/benchmark"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/sdr"
)

// run does a step for each operation, and returns the speed as a multiple of real time.
func run(b *testing.B, start func() (benchmark.Work, error)) float64 {
	work, err := start()
	if err != nil {
		b.Fatal(err)
	}
	for range 8 { // until the buffers have grown
		work.Step()
	}
	samples := 0
	b.ReportAllocs()
	for b.Loop() {
		samples += work.Step()
	}
	if err := work.Finish(); err != nil {
		b.Fatal(err)
	}
	speed := float64(samples) / b.Elapsed().Seconds()
	b.ReportMetric(speed/1e6, "Msps")
	b.ReportMetric(speed/float64(sdr.NativeRate), "x-real-time")
	return speed / float64(sdr.NativeRate)
}

func BenchmarkCases(b *testing.B) {
	for _, c := range benchmark.Cases(benchmark.RecordingLength) {
		for _, level := range kernel.Levels() {
			b.Run(fmt.Sprintf("%s/level=%v", c.Name, level), func(b *testing.B) {
				defer kernel.Use(kernel.Use(level))
				run(b, c.Start)
			})
		}
	}
}

// beyondCacheBytes is far more than any CPU's cache.
const beyondCacheBytes = 512 << 20

func BenchmarkSlotCounterFromMemory(b *testing.B) {
	recording, err := benchmark.Acked.Record(benchmark.RecordingLength)
	if err != nil {
		b.Fatal(err)
	}
	copies := beyondCacheBytes/len(recording.Bytes()) + 1
	recording = benchmark.Recording{Samples: slices.Repeat(recording.Samples, copies), Frames: copies * recording.Frames}
	run(b, func() (benchmark.Work, error) { return benchmark.SlotCounter(recording) })
}

// BenchmarkSampleEngine counts the senders and not their hub. With one worker, a second of
// its time is a CPU-second.
func BenchmarkSampleEngine(b *testing.B) {
	for workers, name := range []string{"all", "1"} {
		for _, senders := range []int{8, 32, 128} {
			b.Run(fmt.Sprintf("workers=%s/stations=%d", name, senders), func(b *testing.B) {
				realTime := run(b, func() (benchmark.Work, error) {
					return benchmark.Simulation(sim.SampleEngine, sim.ZC, senders, workers)
				})
				b.ReportMetric(float64(senders)*realTime, "station-s/s")
			})
		}
	}
}

// BenchmarkSlotEngine takes a simulated second of 64 saturated senders for each operation.
func BenchmarkSlotEngine(b *testing.B) {
	for _, mac := range []sim.Protocol{sim.ZC, sim.DCF, sim.TDMA} {
		b.Run("mac="+string(mac), func(b *testing.B) {
			realTime := run(b, func() (benchmark.Work, error) { return benchmark.Simulation(sim.SlotEngine, mac, 64, 1) })
			b.ReportMetric(1e3/realTime, "ms/simulated-s")
		})
	}
}
