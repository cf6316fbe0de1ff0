package main

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/zcradio/zcradio/bench/internal/workload"
	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// These rows run in this process, on samples in memory.

const (
	// beyondCacheBytes is far more than any CPU's cache.
	beyondCacheBytes = 512 << 20
	// inCacheSamples fit in the second-level cache, yet dwarf the cost of a call into C.
	inCacheSamples = workload.BlockSamples
	measureFor     = 300 * time.Millisecond
)

// speedOfSteps repeats a step, which returns its number of samples.
func speedOfSteps(step func() int) samplesPerSecond {
	speed, _ := median(func() (samplesPerSecond, error) {
		start, samples := time.Now(), 0
		for time.Since(start) < measureFor {
			for range 16 {
				samples += step()
			}
		}
		return speedOf(samples, time.Since(start)), nil
	})
	return speed
}

// pipelineSpeeds returns a pipeline's speed with the kernels in force, and with plain Go.
func pipelineSpeeds(pipeline workload.Pipeline) (speed, plain samplesPerSecond, err error) {
	speed = speedOfSteps(pipeline.Step)
	defer kernel.Use(kernel.Use(kernel.Go))
	plain = speedOfSteps(pipeline.Step)
	return speed, plain, pipeline.Check()
}

// cycleThrough returns a step that takes the next block of data, and starts again at the end.
func cycleThrough[Sample sdr.IQ8 | complex64](data []Sample, use func([]Sample)) func() int {
	next := 0
	return func() int {
		block := data[next:min(len(data), next+workload.BlockSamples)]
		use(block)
		next = (next + len(block)) % len(data)
		return len(block)
	}
}

func printDetectorRow() error {
	recording, err := workload.Record(airAcked, recordingLength)
	if err != nil {
		return err
	}
	copies := beyondCacheBytes/len(bytesOf(recording.Samples)) + 1
	recording = workload.Recording{Samples: slices.Repeat(recording.Samples, copies), Frames: copies * recording.Frames}
	pipeline, err := workload.SlotCounter(recording)
	if err != nil {
		return err
	}
	speed, plain, err := pipelineSpeeds(pipeline)
	if err != nil {
		return err
	}
	read := speedOfSteps(cycleThrough(recording.Samples, func(block []sdr.IQ8) { _ = bytes.Count(bytesOf(block), []byte{0}) }))
	baselines := "reading alone " + read.gsps() + "; VOLK is not installed"

	if magnitudeSquared, found := loadVOLK(); found {
		// This favours VOLK, whose output stays in the cache.
		in, out := slices.Repeat([]complex64{3 + 4i}, beyondCacheBytes/8), make([]float32, workload.BlockSamples)
		square := func(block []complex64) { magnitudeSquared(out, block) }
		fromMemory, inCache := speedOfSteps(cycleThrough(in, square)), speedOfSteps(cycleThrough(in[:inCacheSamples], square))
		if out[0] != 25 {
			return errors.New("VOLK's magnitude squared gave a wrong result")
		}
		baselines = fmt.Sprintf("reading alone %s; VOLK %s from memory, %s in cache", read.gsps(), fromMemory.gsps(), inCache.gsps())
	}
	printRow("detector and slot counter, from memory", speed.gsps(), plain.gsps(), baselines)
	return nil
}

func printTransmitterRow() error {
	pipeline, err := workload.Transmitter(dsss.Rate11)
	if err != nil {
		return err
	}
	speed, plain, err := pipelineSpeeds(pipeline)
	if err != nil {
		return err
	}
	printRow("transmitter, 11 Mb/s to cs8", speed.times(), plain.times(), "")
	return nil
}

// latencyTable shows how long the slowest blocks take, which decides whether a radio overruns.
func latencyTable() error {
	printHeader(fmt.Sprintf("Time for a block of %d samples (%v)", workload.BlockSamples, sdr.NativeRate.Duration(workload.BlockSamples)), "Median", "99.9th percentile")
	for _, row := range []struct {
		name  string
		air   workload.Air
		build func(workload.Recording) (workload.Pipeline, error)
	}{
		{"receiver, idle", workload.Air{}, workload.Receiver},
		{"receiver, 11 Mb/s", air11, workload.Receiver},
		{"receiver, 11 Mb/s in multipath", airMultipath, workload.Receiver},
		{"detector and slot counter", airAcked, workload.SlotCounter},
	} {
		recording, err := workload.Record(row.air, recordingLength)
		if err != nil {
			return err
		}
		pipeline, err := row.build(recording)
		if err != nil {
			return err
		}
		timings := make(workload.Timings, 0, 20_000)
		for len(timings) < cap(timings) {
			timings.Time(pipeline)
		}
		if err := pipeline.Check(); err != nil {
			return err
		}
		printRow(row.name, microseconds(timings.Quantile(0.5)), microseconds(timings.Quantile(0.999)))
	}
	return nil
}

func microseconds(d time.Duration) string { return fmt.Sprintf("%.1f µs", 1e6*d.Seconds()) }
