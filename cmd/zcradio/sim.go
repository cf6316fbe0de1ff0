package main

import (
	"cmp"
	"context"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/simtext"
	"github.com/zcradio/zcradio/internal/terminal"
)

type simFlags struct {
	network          networkFlags
	files            simFiles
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
  zcradio sim --engine slot --stations 192 --adaptive --duration 20s --leave 190@15s`,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	f.network.bind(flags)
	f.files.bind(flags)
	flags.BoolVar(&f.perStation, "per-station", false, "add each station's goodput, counts and delays")
	flags.BoolVar(&f.json, "json", false, "print the result as one JSON object")
	completeWords(cmd, "mac", string(sim.ZC), string(sim.DCF), string(sim.TDMA))
	completeWords(cmd, "engine", string(sim.SampleEngine), string(sim.SlotEngine))
	return cmd
}

func (f *simFlags) run(cmd *cobra.Command) error {
	config, err := f.network.build()
	if err != nil {
		return err
	}
	if config.Duration <= 0 {
		return usagef("--duration must be more than zero")
	}
	if err := f.files.watch(cmd, &config); err != nil {
		return err
	}
	out := cmd.OutOrStdout()
	if f.files.useStandardOutput() {
		out = cmd.ErrOrStderr()
	}
	progress := terminal.NewProgress(cmd.ErrOrStderr(), "simulating", int64(config.Duration/time.Millisecond))
	rounds := simtext.NewRounds(aboveProgress{out, progress}, config.ZC.Slots, config.Timing.Slot)
	if !f.json && config.MAC == sim.ZC && !config.ZC.Adaptive && config.ZC.Slots <= simtext.MaxRoundSlots {
		config.Observer.Slot = rounds.Add
	}
	network, err := sim.New(config)
	if err != nil {
		return asUsage(err)
	}
	if err := f.files.create(cmd, config.SampleRate); err != nil {
		return err
	}
	if !f.json {
		simtext.WriteHeading(out, config)
	}
	err = f.simulate(cmd.Context(), network, config.Duration, progress)
	progress.Clear()
	rounds.Close()
	return cmp.Or(f.files.close(), f.report(out, config, network.Result()), err)
}

// simulate runs the network until it is done, a file fails or the user interrupts.
func (f *simFlags) simulate(ctx context.Context, network *sim.Network, duration time.Duration, progress *terminal.Progress) error {
	const step = 5 * time.Millisecond
	for !network.Done() && f.files.err == nil {
		if err := ctx.Err(); err != nil {
			return err
		}
		network.Advance(min(step, duration-network.Now()))
		progress.Set(int64(network.Now() / time.Millisecond))
	}
	return network.Err()
}

func (f *simFlags) report(out io.Writer, config sim.Config, result sim.Result) error {
	if f.json {
		return simtext.WriteJSON(out, result, f.perStation)
	}
	if simtext.WriteResult(out, config, result); f.perStation {
		simtext.WriteStations(out, result)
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
