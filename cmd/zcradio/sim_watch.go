package main

import (
	"cmp"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/live"
	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/live/web"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/report"
)

// simWatch shows a simulated network on the live page, in a report, or both.
type simWatch struct {
	listenFlags
	reportName string
	report     *os.File // nil for standard output
}

func (f *simWatch) bind(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.reportName, "report", "", "write the run's page, as it stands at the end, to this HTML `file`")
	f.listenFlags.bind(cmd)
	f.bindSpeed(cmd, "the run")
}

// endless reports that the run goes on until it is interrupted.
func (f *simWatch) endless(cmd *cobra.Command) bool {
	return f.wanted() && !cmd.Flags().Changed("duration")
}

func (f *simWatch) options(cmd *cobra.Command, config sim.Config) live.Options {
	options := live.Options{Newcomer: live.Newcomer(config.Stations), Warn: warner(cmd)}
	watched := monitor.Config{Title: report.Describe(config), RoundSlots: config.ZC.Slots}
	if f.wanted() {
		options.Speed, options.Endless = f.speed, f.endless(cmd)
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

// createReport comes before the run, so that a wrong name does not cost its result.
func (f *simWatch) createReport(cmd *cobra.Command) (err error) {
	if f.reportName != "" && f.reportName != cli.StandardStream {
		f.report, err = fileio.OpenFile(cmd.Context(), f.reportName, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	}
	return fileio.WithoutOperation(err)
}

func (f *simWatch) writeReport(cmd *cobra.Command, m *monitor.Monitor, result sim.Result) error {
	switch f.reportName {
	case "":
		return nil
	case cli.StandardStream:
		return web.WriteReport(cmd.OutOrStdout(), m.Snapshot(), live.Facts(result))
	}
	return fileio.WithoutOperation(cmp.Or(web.WriteReport(f.report, m.Snapshot(), live.Facts(result)), f.report.Close()))
}
