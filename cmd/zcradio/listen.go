package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/live"
	"github.com/zcradio/zcradio/internal/monitor"
	"github.com/zcradio/zcradio/internal/terminal"
	"github.com/zcradio/zcradio/internal/units"
	"github.com/zcradio/zcradio/internal/web"
)

// listenFlags are the flags of a command that can be watched while it runs.
type listenFlags struct {
	address web.Address
	pprof   bool
	speed   float64
}

func (f *listenFlags) bind(cmd *cobra.Command) {
	cmd.Flags().Var(units.NewFlag(&f.address, "address", web.ParseAddress), "listen",
		"serve the live page at / and Prometheus metrics at /metrics; a bare port is on 127.0.0.1")
	cmd.Flags().BoolVar(&f.pprof, "pprof", false, "with --listen, also serve Go's profiles at /debug/pprof/")
}

// bindSpeed is for the commands that have something to pace.
func (f *listenFlags) bindSpeed(cmd *cobra.Command, what string) {
	f.speed = 1
	cmd.Flags().Var(units.Number(&f.speed, "", live.MinSpeed, live.MaxSpeed), "speed", "with --listen, the pace of "+what+" as a multiple of real time")
}

func (f *listenFlags) wanted() bool { return !f.address.IsZero() }

func (f *listenFlags) check(cmd *cobra.Command) error {
	for _, flag := range []string{"pprof", "speed"} {
		if cmd.Flags().Changed(flag) && !f.wanted() {
			return usagef("--%s needs --listen", flag)
		}
	}
	return nil
}

// serve starts the server if it was asked for. The caller calls stop in either case.
func (f *listenFlags) serve(cmd *cobra.Command, m *monitor.Monitor, controls web.Controls) (stop func(), err error) {
	if !f.wanted() {
		return func() {}, nil
	}
	server, err := web.Listen(f.address, web.Config{Monitor: m, Controls: controls, Pprof: f.pprof})
	if err != nil {
		return nil, err
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "live page at %[1]s, metrics at %[1]smetrics\n", server.URL())
	return func() {
		if err := server.Close(); err != nil {
			warnf(cmd, "%v", err)
		}
	}, nil
}

// watchSource serves the page and returns the source's samples as a stream that shows on it.
// A recording then plays at its own pace. The caller calls stop unless there is an error.
func (f *listenFlags) watchSource(cmd *cobra.Command, src *source, detector energy.DetectorConfig, timing energy.Timing) (stream *live.Stream, stop func(), err error) {
	const gridSlots = 16
	title := fmt.Sprintf("%s at %v", terminal.Safe(src.name), src.metadata.SampleRate)
	config := live.StreamConfig{Monitor: monitor.New(monitor.Config{Title: title, RoundSlots: gridSlots}), Detector: detector, Timing: timing}
	if !src.live() {
		config.Speed = f.speed
	} else if cmd.Flags().Changed("speed") {
		return nil, nil, usagef("--speed needs a recording: a pipe or a radio keeps its own pace")
	}
	if stream, err = live.WatchStream(cmd.Context(), src.samples, config); err != nil {
		return nil, nil, asUsage(err)
	}
	stop, err = f.serve(cmd, config.Monitor, nil)
	return stream, stop, err
}

// warner returns warnf for the packages that take a function.
func warner(cmd *cobra.Command) func(message string) {
	return func(message string) { warnf(cmd, "%s", message) }
}
