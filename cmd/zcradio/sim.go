package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/live"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/sim/options"
	"github.com/zcradio/zcradio/internal/sim/report"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

type simFlags struct {
	network          options.Network
	files            stream.OutputConfig
	outputs          *stream.Outputs
	watch            simWatch
	scenario         string
	printed          options.Scenario
	runs             int
	json, perStation bool
}

func newSimCommand() *cobra.Command {
	f := simFlags{network: options.Defaults()}
	cmd := &cobra.Command{
		Use:   "sim",
		Short: "Simulate a network of stations",
		Long: `Sim runs stations on a simulated channel, in virtual time. On the sample engine each
one modulates, senses and decodes 802.11b waveforms; the slot engine runs the same
MAC on events. It shows the rounds as they settle, and then the result.`,
		Example: `  zcradio sim
  zcradio sim --stations 16 --slots 16 --snr 12 --ppm 25 --pcap zc.pcap
  zcradio sim --engine slot --stations 64 --mac dcf --duration 20s --json
  zcradio sim --engine slot --stations 192 --adaptive --duration 20s --leave 190@15s
  zcradio sim --engine slot --stations 16 --runs 100
  zcradio sim --listen 8080
  zcradio sim --example office --report office.html
  zcradio sim --print-example office > mine.toml; zcradio sim --scenario mine.toml`,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	impair.Bind(flags, f.network.Parameters())
	flags.StringVar(&f.scenario, "scenario", "", "take the stations, their links and any flags from this TOML `file`")
	impair.Bind(flags, []impair.Parameter{f.network.Scenario.ExampleParameter()})
	flags.Var(flagvalue.NewFlag(&f.printed, "name", options.Example), "print-example", "print a built-in scenario, as a start for your own, and run nothing")
	flags.Var(flagvalue.Count(&f.runs, 1, 1_000_000), "runs", "run this many seeds from --seed up, on all cores, and give means with 95% confidence intervals")
	flags.Var(outputFlag(&f.files.Pcap), "pcap", "save the frames that a monitor hears in this `file`, for Wireshark")
	flags.Var(outputFlag(&f.files.Record), "record", "save the samples that a monitor hears in this `file`")
	f.watch.bind(cmd)
	flags.BoolVar(&f.perStation, "per-station", false, "add each station's goodput, counts and delays")
	flags.BoolVar(&f.json, "json", false, "print the result as one JSON object")
	completeWords(cmd, "mac", string(sim.ZC), string(sim.DCF), string(sim.TDMA))
	completeWords(cmd, "engine", string(sim.SampleEngine), string(sim.SlotEngine))
	completeWords(cmd, "example", options.ExampleNames()...)
	completeWords(cmd, "print-example", options.ExampleNames()...)
	refuseTogether(cmd, "scenario", "example")
	for _, ofOneRun := range []string{"pcap", "record", "report", "listen", "per-station"} {
		refuseTogether(cmd, "runs", ofOneRun)
	}
	return cmd
}

// build returns the network that the flags and any scenario describe.
func (f *simFlags) build(cmd *cobra.Command) (sim.Config, error) {
	if cmd.Flags().Changed("scenario") {
		f.files.Inputs = append(f.files.Inputs, console(cmd).InputPlace(f.scenario))
		file, err := console(cmd).OpenInput(cmd.Context(), f.scenario)
		if err != nil {
			return sim.Config{}, err
		}
		defer func() { _ = file.Close() }() // It was only read.
		if f.network.Scenario, err = options.ReadScenario(cli.InputLabel(f.scenario), file); err != nil {
			return sim.Config{}, err
		}
	}
	return f.network.Build()
}

// configure returns the network to run, once the flags are known to go together.
func (f *simFlags) configure(cmd *cobra.Command) (sim.Config, error) {
	config, err := f.build(cmd)
	if err != nil {
		return config, err
	}
	if path := f.network.Radio.Measured.Path; path != "" {
		f.files.Inputs = append(f.files.Inputs, console(cmd).InputPlace(path))
	}
	if config.Duration <= 0 {
		return config, usagef("--duration must be more than zero")
	}
	f.watch.endless = f.watch.wanted() && !f.network.IsGiven("duration")
	warnOfConfig(cmd, config, f.watch.endless, f.network.Given())
	// The outputs are opened later, once the network has been accepted.
	if f.files.Record != "" {
		config.Observer.Samples = func(block sdr.Block) { f.outputs.Samples(block) }
	}
	if f.files.Record != "" || f.files.Pcap != "" {
		config.Observer.Frame = func(frame dsss.Frame) { f.outputs.Frame(frame) }
	}
	return config, f.watch.check(cmd)
}

// warnOfConfig names the flags that cannot change a simulated run, and settings that will not work.
func warnOfConfig(cmd *cobra.Command, config sim.Config, endless bool, given []string) {
	if endless {
		config.Duration = 0
	}
	isAccessPoint := func(s sim.StationSpec) bool { return s.Role == sim.AccessPoint }
	canAdapt := cmd.Flags().Lookup("adaptive") != nil && config.Pipelined == nil && !slices.ContainsFunc(config.Stations, isAccessPoint)
	for _, warning := range sim.ConfigWarnings(config, given...) {
		if warning.Topic == sim.TooFewSlots && canAdapt {
			warning.Text += " or --adaptive"
		}
		warnf(cmd, "%s", warning)
	}
}

func (f *simFlags) run(cmd *cobra.Command) error {
	if f.printed.Name != "" {
		_, err := io.WriteString(cmd.OutOrStdout(), f.printed.Text)
		return err
	}
	config, err := f.configure(cmd)
	if err != nil {
		return err
	}
	if f.runs > 0 {
		return f.repeat(cmd, config)
	}
	out := cmd.OutOrStdout()
	if slices.Contains([]string{f.files.Pcap, f.files.Record, f.watch.reportName}, cli.StandardStream) {
		out = cmd.ErrOrStderr()
	}
	watching := f.watch.options(cmd, config)
	var progress *terminal.Progress
	if !f.watch.wanted() {
		progress = terminal.NewProgress(cmd.ErrOrStderr(), "simulating", int64(config.Duration/time.Millisecond))
	}
	watching.OnStep = func(now time.Duration) error {
		progress.Set(int64(now / time.Millisecond))
		return f.outputs.Flush()
	}
	rounds := report.NewRounds(progress.Writer(out), config.ZC.Slots, config.Timing.Slot)
	rounds.Claims = config.Pipelined != nil
	if !f.json && config.MAC == sim.ZC && !config.ZC.Adaptive && config.ZC.Slots <= report.MaxRoundSlots {
		config.Observer.Slot = rounds.Add
	}
	network, err := live.NewSimulation(config, watching)
	if err != nil {
		return asUsage(err)
	}
	stop, err := f.watch.serve(cmd, watching.Monitor, network)
	if err != nil {
		return err
	}
	defer stop()
	if err := f.openOutputs(cmd, config); err != nil {
		return err
	}
	if !f.json {
		report.WriteHeading(out, config)
	}
	result, err := network.Run(cmd.Context())
	progress.Clear()
	rounds.Close()
	for _, warning := range sim.ResultWarnings(config, result) {
		warnf(cmd, "%s", warning)
	}
	reportErr := f.watch.writeReport(f.outputs.Report, watching.Monitor, result)
	// The files are completed first, since printing may block.
	if err = f.outputs.Close(err); err == nil || errors.Is(err, context.Canceled) {
		err = cmp.Or(reportErr, err)
	}
	return cmp.Or(err, f.report(out, config, result))
}

func (f *simFlags) openOutputs(cmd *cobra.Command, config sim.Config) (err error) {
	f.files.Report, f.files.Channel, f.files.Offset = f.watch.reportName, stream.DefaultCentre, config.Channel.Offset
	f.files.Metadata = iqfile.Metadata{SampleRate: config.SampleRate, Frequency: f.files.Channel - f.files.Offset}
	if f.outputs, err = stream.OpenOutputs(cmd.Context(), console(cmd), f.files); errors.Is(err, iqfile.ErrUnknownFormat) {
		return fmt.Errorf("%w: end the name in .cs8, .cs16, .cf32, .wav or .sigmf-meta", err)
	}
	return err
}

func (f *simFlags) report(out io.Writer, config sim.Config, result sim.Result) error {
	if f.json {
		return report.WriteJSON(out, result, f.perStation)
	}
	if report.WriteResult(out, config, result); f.perStation {
		report.WriteStations(out, result)
	}
	return nil
}
