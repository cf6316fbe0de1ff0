// This file is the part that runs under emulation. It marks what is to be counted.

package main

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/zcradio/zcradio/internal/benchmark"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// recordingLength is short, since emulation is slow. It has six frames at 1 Mb/s, and 53 at 11.
const recordingLength = 50 * time.Millisecond

var levels = []kernel.Level{kernel.NEON, kernel.Go}

//go:noinline
func startCounting() {}

//go:noinline
func stopCounting() {}

// runGuest prints the number of samples of each run.
func runGuest(cases []benchmark.Case) error {
	runtime.LockOSThread()
	debug.SetGCPercent(-1)
	for _, c := range cases {
		kernel.Use(kernel.NEON)
		work, err := c.Start()
		if err != nil {
			return err
		}
		pass := func() (samples int) {
			for samples < int(sdr.NativeRate.Samples(recordingLength)) {
				samples += work.Step()
			}
			return samples
		}
		pass() // It builds tables, and lets buffers grow.
		for _, level := range levels {
			kernel.Use(level)
			startCounting()
			samples := pass()
			stopCounting()
			fmt.Println("samples", samples)
		}
		if err := work.Finish(); err != nil {
			return fmt.Errorf("%s: %w", c.Name, err)
		}
	}
	return nil
}
