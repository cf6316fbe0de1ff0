package bench

import (
	"fmt"
	"testing"
	"time"

	"github.com/zcradio/zcradio/bench/internal/workload"
	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

var rates = []dsss.Rate{dsss.Rate1, dsss.Rate2, dsss.Rate5p5, dsss.Rate11}

// benchmarkPipeline runs a pipeline at each level, a block for each operation.
func benchmarkPipeline(b *testing.B, name string, build func() (workload.Pipeline, error)) {
	for _, level := range kernel.Levels() {
		b.Run(fmt.Sprintf("%s/level=%v", name, level), func(b *testing.B) {
			defer kernel.Use(kernel.Use(level))
			pipeline, err := build()
			if err != nil {
				b.Fatal(err)
			}
			for range 32 { // until the buffers have grown
				pipeline.Step()
			}
			timings, samples := make(workload.Timings, 0, 1<<21), 0
			b.ReportAllocs()
			for b.Loop() {
				samples += timings.Time(pipeline)
			}
			if err := pipeline.Check(); err != nil {
				b.Fatal(err)
			}
			reportRealTime(b, samples/b.N)
			b.ReportMetric(float64(timings.Quantile(0.999)), "p99.9-ns/block")
		})
	}
}

func benchmarkOn(b *testing.B, name string, air workload.Air, build func(workload.Recording) (workload.Pipeline, error)) {
	recording, err := workload.Record(air, 200*time.Millisecond)
	if err != nil {
		b.Fatal(err)
	}
	benchmarkPipeline(b, name, func() (workload.Pipeline, error) { return build(recording) })
}

func BenchmarkReceiver(b *testing.B) {
	benchmarkOn(b, "air=idle", workload.Air{}, workload.Receiver)
	for _, rate := range rates {
		benchmarkOn(b, fmt.Sprintf("air=%gMbps", rate.Mbps()), workload.Air{Rate: rate}, workload.Receiver)
	}
	benchmarkOn(b, "air=11Mbps-multipath", workload.Air{Rate: dsss.Rate11, DelaySpread: 100 * time.Nanosecond}, workload.Receiver)
}

func BenchmarkSlotCounter(b *testing.B) {
	benchmarkOn(b, "air=idle", workload.Air{}, workload.SlotCounter)
	benchmarkOn(b, "air=acked", workload.Air{Rate: dsss.Rate11, Acked: true}, workload.SlotCounter)
}

func BenchmarkTransmitter(b *testing.B) {
	for _, rate := range rates {
		benchmarkPipeline(b, fmt.Sprintf("rate=%gMbps", rate.Mbps()), func() (workload.Pipeline, error) { return workload.Transmitter(rate) })
	}
}
