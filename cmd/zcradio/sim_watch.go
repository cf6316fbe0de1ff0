package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/live"
	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/live/web"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/report"
	"github.com/zcradio/zcradio/internal/stream"
)

// simWatch shows a simulated network on the live page, in a report, or both.
type simWatch struct {
	listenFlags
	reportName string
	// endless marks a run that goes on until it is interrupted.
	endless bool
}

func (f *simWatch) bind(cmd *cobra.Command) {
	cmd.Flags().Var(outputFlag(&f.reportName), "report", "write the run's page, as it stands at the end, to this HTML `file`")
	f.listenFlags.bind(cmd)
	f.bindSpeed(cmd, "the run")
}

func (f *simWatch) options(cmd *cobra.Command, config sim.Config) live.Options {
	options := live.Options{Newcomer: live.Newcomer(config.Stations), Warn: warner(cmd)}
	watched := monitor.Config{Title: report.Describe(config), RoundSlots: config.ZC.Slots}
	if f.wanted() {
		options.Speed, options.Endless = f.speed, f.endless
	} else {
		watched.Title += fmt.Sprintf(" and %g dB SNR (seed %d)", config.Channel.SNR, config.Seed)
	}
	if f.reportName != "" && !options.Endless {
		watched.Span = config.Duration
	} else if config.Burst > 0 {
		watched.Span = live.StretchedSpan
	}
	if f.wanted() || f.reportName != "" {
		options.Monitor = monitor.New(watched)
	}
	return options
}

// writeReport writes the page of the run so far, if one was asked for. A run that ended at
// time zero has nothing to show, and leaves an earlier report alone.
func (f *simWatch) writeReport(file *stream.Report, m *monitor.Monitor, result sim.Result) error {
	if file == nil || result.Duration == 0 {
		return nil
	}
	return file.Write(func(w io.Writer) error { return web.WriteReport(w, m.Snapshot(), live.Facts(result)) })
}
