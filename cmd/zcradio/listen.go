package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/live"
	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/live/web"
	"github.com/zcradio/zcradio/internal/stream"
)

// listenFlags are the flags of a command that can be watched while it runs.
type listenFlags struct {
	address web.Address
	pprof   bool
	speed   float64
}

func (f *listenFlags) bind(cmd *cobra.Command) {
	cmd.Flags().Var(flagvalue.NewFlag(&f.address, "address", web.ParseAddress), "listen",
		"serve the live page at / and Prometheus metrics at /metrics; a bare port is on 127.0.0.1")
	cmd.Flags().BoolVar(&f.pprof, "pprof", false, "with --listen, also serve Go's profiles at /debug/pprof/")
}

// bindSpeed is for the commands that have something to pace.
func (f *listenFlags) bindSpeed(cmd *cobra.Command, what string) {
	f.speed = 1
	cmd.Flags().Var(flagvalue.Number(&f.speed, "", live.MinSpeed, live.MaxSpeed), "speed", "with --listen, the pace of "+what+" as a multiple of real time")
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

// sourceWatch shows a SOURCE on the live page.
type sourceWatch struct {
	listenFlags
	monitor *monitor.Monitor
}

func (f *sourceWatch) bind(cmd *cobra.Command) {
	f.listenFlags.bind(cmd)
	f.bindSpeed(cmd, "a recording")
}

// start comes before the source is opened, which for a pipe waits for its first samples.
func (f *sourceWatch) start(cmd *cobra.Command, name string) (stop func(), err error) {
	const gridSlots = 16
	if err := f.check(cmd); err != nil {
		return nil, err
	}
	if f.wanted() {
		f.monitor = monitor.New(monitor.Config{Title: "Listening to " + terminal.Safe(cli.InputLabel(name)), RoundSlots: gridSlots})
	}
	return f.serve(cmd, f.monitor, nil)
}

// stream returns the source's samples as a stream that shows on the page. A recording then plays at its own pace.
func (f *sourceWatch) stream(cmd *cobra.Command, src *stream.Source, detector energy.DetectorConfig, timing energy.Timing) (*live.Stream, error) {
	config := live.StreamConfig{Monitor: f.monitor, Detector: detector, Timing: timing}
	if !src.Live() {
		config.Speed = f.speed
	} else if cmd.Flags().Changed("speed") {
		return nil, usagef("--speed needs a recording: a pipe or a radio keeps its own pace")
	}
	watched, err := live.WatchStream(cmd.Context(), src.Samples, config)
	return watched, asUsage(err)
}
