// This file times work, on one core and by the wall clock.

package benchmark

import (
	"fmt"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// Result is a case's speed at one level of kernels.
type Result struct {
	Level   kernel.Level
	Samples int
	Elapsed time.Duration
	// Steps holds the time of each step, in rising order.
	Steps []time.Duration
}

// Speed returns the samples that were done in a second.
func (r Result) Speed() sdr.SampleRate {
	return sdr.SampleRate(float64(r.Samples) / r.Elapsed.Seconds())
}

// RealTime returns the speed as a multiple of real time at 20 Msps.
func (r Result) RealTime() float64 { return float64(r.Speed() / sdr.NativeRate) }

// StepTime returns the time that a share of the steps, less than 1, stayed within.
func (r Result) StepTime(share float64) time.Duration {
	return r.Steps[int(share*float64(len(r.Steps)))]
}

// Measure runs a case for about some time, of which the first tenth lets its buffers grow and is not counted.
func Measure(c Case, level kernel.Level, length time.Duration) (Result, error) {
	defer kernel.Use(kernel.Use(level))
	work, err := c.Start()
	if err != nil {
		return Result{}, fmt.Errorf("%s: %w", c.Name, err)
	}
	repeat(work, length/10)
	result := repeat(work, length-length/10)
	if err := work.Finish(); err != nil {
		return Result{}, fmt.Errorf("%s with %v kernels: %w", c.Name, level, err)
	}
	result.Level = level
	slices.Sort(result.Steps)
	return result, nil
}

// repeat takes at least one step, and goes on until a coarse clock has moved.
func repeat(work Work, length time.Duration) (r Result) {
	for start := time.Now(); r.Elapsed <= length; {
		r.Samples += work.Step()
		elapsed := time.Since(start)
		r.Steps, r.Elapsed = append(r.Steps, elapsed-r.Elapsed), elapsed
	}
	return r
}
