package main

import (
	"cmp"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/live"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/report"
)

type simFlags struct {
	network          networkFlags
	files            simFiles
	watch            simWatch
	scenario         string
	json, perStation bool
}

func newSimCommand() *cobra.Command {
	var f simFlags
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
  zcradio sim --listen 8080
  zcradio sim --scenario examples/office.toml --report office.html`,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	f.network.bind(flags)
	flags.StringVar(&f.scenario, "scenario", "", "take the stations, their links and any flags from this TOML `file`")
	f.files.bind(flags)
	f.watch.bind(cmd)
	flags.BoolVar(&f.perStation, "per-station", false, "add each station's goodput, counts and delays")
	flags.BoolVar(&f.json, "json", false, "print the result as one JSON object")
	completeWords(cmd, "mac", string(sim.ZC), string(sim.DCF), string(sim.TDMA))
	completeWords(cmd, "engine", string(sim.SampleEngine), string(sim.SlotEngine))
	return cmd
}

// configure returns the network to run, once the flags are known to go together.
func (f *simFlags) configure(cmd *cobra.Command) (config sim.Config, err error) {
	var inputs []fileio.Place
	if cmd.Flags().Changed("scenario") {
		inputs = append(inputs, inputPlace(cmd, f.scenario))
		config, err = f.network.buildScenario(cmd, f.scenario)
	} else {
		config, err = f.network.build()
	}
	if err != nil {
		return config, err
	}
	if config.Duration <= 0 {
		return config, usagef("--duration must be more than zero")
	}
	f.network.warnOfUnused(cmd, config, f.watch.endless(cmd))
	f.files.watch(&config)
	return config, cmp.Or(f.watch.check(cmd), checkOutputs(cmd, inputs, f.files.pcapName, f.files.recordName, f.watch.reportName))
}

func (f *simFlags) run(cmd *cobra.Command) error {
	config, err := f.configure(cmd)
	if err != nil {
		return err
	}
	out := cmd.OutOrStdout()
	if f.files.useStandardOutput() || f.watch.reportName == standardStream {
		out = cmd.ErrOrStderr()
	}
	options := f.watch.options(cmd, config)
	var progress *terminal.Progress
	if !f.watch.wanted() {
		progress = terminal.NewProgress(cmd.ErrOrStderr(), "simulating", int64(config.Duration/time.Millisecond))
	}
	options.OnStep = func(now time.Duration) error {
		progress.Set(int64(now / time.Millisecond))
		return f.files.err
	}
	rounds := report.NewRounds(aboveProgress{out, progress}, config.ZC.Slots, config.Timing.Slot)
	if !f.json && config.MAC == sim.ZC && !config.ZC.Adaptive && config.ZC.Slots <= report.MaxRoundSlots {
		config.Observer.Slot = rounds.Add
	}
	network, err := live.NewSimulation(config, options)
	if err != nil {
		return asUsage(err)
	}
	stop, err := f.watch.serve(cmd, options.Monitor, network)
	if err != nil {
		return err
	}
	defer stop()
	if err := f.createOutputs(cmd, config); err != nil {
		return err
	}
	if !f.json {
		report.WriteHeading(out, config)
	}
	result, err := network.Run(cmd.Context())
	progress.Clear()
	rounds.Close()
	explainMissedDeadlines(cmd, config, result)
	return cmp.Or(f.files.close(), f.watch.writeReport(cmd, options.Monitor, result), f.report(out, config, result), err)
}

func (f *simFlags) createOutputs(cmd *cobra.Command, config sim.Config) error {
	if err := f.watch.createReport(cmd); err != nil {
		return err
	}
	return f.files.create(cmd, config.SampleRate, config.Channel.Offset)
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

// aboveProgress writes whole lines without leaving a piece of the progress bar among them.
type aboveProgress struct {
	out      io.Writer
	progress *terminal.Progress
}

func (a aboveProgress) Write(text []byte) (n int, err error) {
	a.progress.Above(func() { n, err = a.out.Write(text) })
	return n, err
}
