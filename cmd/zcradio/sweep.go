package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/experiment/shard"
	"github.com/zcradio/zcradio/internal/experiment/sweep"
	"github.com/zcradio/zcradio/internal/sim/options"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

const sweepHelp = `

--vary takes the name of any flag that describes the channel, the frames or the network,
and values: a list, a range FROM:TO:STEP, or both. The first runs along the plots, and each
further one gives a curve for each value. --require bounds a measure at every point, and
the exit code is 1 unless it holds.

DIR gets results.csv with all settings and 95% confidence intervals, plots, and a journal
of the finished jobs, so the same command resumes an interrupted sweep. With --shard each
part does its share. The part that ends last writes the results; if they ran in different
directories, put their journals in one and run the command without --shard.`

func newSweepCommand() *cobra.Command {
	const phyShort = "Measure the receiver's frame loss"
	cmd := newExperimentCommand(sweep.PHY, "Measure the receiver, the detector or a network while an impairment varies", `  zcradio sweep --out sensitivity
  zcradio sweep --out rooms --vary delay-spread=0:300ns:50ns --snr 25
  zcradio sweep detector --out sensing
  zcradio sweep network --out skew --vary ppm=0:100:25
  parallel zcradio sweep --out big --frames 100k --shard {}/8 ::: 1 2 3 4 5 6 7 8`)
	cmd.Use, cmd.Args = "sweep", refuseUnknownCommand
	cmd.Long = cmd.Short + `.
Alone it is "sweep phy".` + sweepHelp
	cmd.AddCommand(
		newExperimentCommand(sweep.PHY, phyShort, `  zcradio sweep phy --out pulses --vary snr=6:9:0.25 --vary roll-off=0.35,1 --rate 11
  zcradio sweep phy --out check --vary snr=6:9:0.25 --rate 11 --require 'crossing<=7.5'
  zcradio sweep phy --out rival --rate 1 --receiver 'python3 my_receiver.py'`),
		newExperimentCommand(sweep.Detector, "Measure missed and false busy slots, and miscounts", "  zcradio sweep detector --out sensing --vary snr=0:4:1 --exchanges 100k"),
		newExperimentCommand(sweep.Network, "Measure a network's goodput, fairness, delay, drops and convergence", `  zcradio sweep network --out net --vary snr=6:12:1 --vary mac=zc,dcf
  zcradio sweep network --out load --engine slot --vary traffic=poisson:15ms:40ms:5ms --vary mac=zc,dcf
  zcradio sweep network --out errors --example office --vary p1=0,0.001,0.01 --vary lzc=false,true`),
		newLinkCommand(),
	)
	return cmd
}

func newLinkCommand() *cobra.Command {
	cmd := newExperimentCommand(sweep.Link, "Measure frame loss, SNR and EVM between two real radios",
		"  zcradio sweep link --tx hackrf:77c0 --rx hackrf:a3f1 --vary tx-gain=0:30:3")
	cmd.Long = cmd.Short + `. It transmits.

--vary takes a gain, the channel, the sample rate or a flag that describes the frames, and
values: a list, a range FROM:TO:STEP, or both. Beside the loss stands what "sweep phy" gives
at the measured SNR. Frames that USB broke are counted apart, and clipping is flagged.

DIR gets results.csv, plots and a journal, so the same command resumes an interrupted
sweep. After moving an antenna or changing a cable, use a new DIR.`
	return cmd
}

type sweepFlags struct {
	plan sweep.Plan
	dir  string
	part shard.Part
	json bool
}

func newExperimentCommand(experiment *sweep.Experiment, short, example string) *cobra.Command {
	f := &sweepFlags{plan: sweep.Plan{Experiment: experiment, Setup: experiment.Defaults, Trials: experiment.DefaultTrials}}
	cmd := &cobra.Command{
		Use: experiment.Name, Short: short, Long: short + " while a setting varies." + sweepHelp, Example: example,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.dir, "out", "sweep-"+experiment.Name, "`DIR` for the results")
	flags.Var(listFlag[sweep.Axis]{&f.plan.Axes, "name=values", sweep.ParseAxis}, "vary", "what to vary; may be repeated (default "+experiment.DefaultAxis+")")
	flags.Var(flagvalue.Count(&f.plan.Trials, 1, 1e9), experiment.Trials, experiment.Trials+" at each point")
	flags.Uint64Var(&f.plan.Seed, "seed", 1, "one seed gives one table")
	if experiment == sweep.Link {
		flags.Lookup("seed").Usage = "seed of the frames' bytes and of the simulated curve"
	} else {
		flags.Var(&f.part, "shard", "do only this part of the jobs, counted from 1")
	}
	flags.Var(listFlag[sweep.Requirement]{&f.plan.Requirements, "bound", sweep.ParseRequirement}, "require",
		"fail unless this holds at every point, as in 'loss<=8%' or 'goodput_mbps_low>8'; may be repeated")
	refuseTogether(cmd, "require", "shard")
	flags.BoolVar(&f.json, "json", false, "print one JSON object a point")
	if experiment == sweep.PHY {
		bindReceiver(flags, &f.plan.Setup.Receiver)
	}
	experiment.Bind(flags, &f.plan.Setup)
	if experiment == sweep.PHY {
		rate := flags.Lookup("rate")
		rate.Usage, rate.DefValue = "data rate (default: a curve for each)", ""
	}
	return cmd
}

func bindReceiver(flags *pflag.FlagSet, receiver *sweep.Receiver) {
	receiver.Timeout = time.Minute
	flags.Var(receiver, "receiver", "also score this program: it gets a recording's path, last or in place of {}, and prints a PSDU a line in hex")
	flags.Var(flagvalue.Choice(&receiver.Format, iqfile.CS8, iqfile.CS16, iqfile.CF32), "receiver-format", "format of those recordings (default cs8, or cf32 with --float)")
	flags.Var(flagvalue.Duration(&receiver.Timeout), "receiver-timeout", "time that the program has for a recording of up to 100 frames")
}

func (f *sweepFlags) checkReceiver(cmd *cobra.Command) error {
	given := cmd.Flags().Changed
	switch {
	case !given("receiver") && (given("receiver-format") || given("receiver-timeout")):
		return usagef("--receiver-format and --receiver-timeout are for a --receiver, and there is none")
	case given("receiver") && f.plan.Setup.Receiver.Timeout == 0:
		return usagef("--receiver-timeout must be more than zero")
	}
	return nil
}

func (f *sweepFlags) run(cmd *cobra.Command) error {
	if err := cmp.Or(f.checkReceiver(cmd), f.completeAxes(cmd)); err != nil {
		return asUsage(err)
	}
	if f.dir == "" || f.dir == cli.StandardStream {
		return usagef("--out needs the name of a directory")
	}
	f.plan.Given, f.plan.Setup.Receiver.Dir = givenFlags(cmd), f.dir
	plan, notes, err := f.plan.Prepare(f.dir)
	if _, inFile := errors.AsType[options.InputError](err); inFile {
		return err
	} else if err != nil {
		return asUsage(err)
	}
	if notes.Choices != "" {
		fmt.Fprintf(cmd.ErrOrStderr(), "chose for every MAC alike: %s\n", notes.Choices)
	}
	if notes.Transmissions != "" {
		fmt.Fprintln(cmd.ErrOrStderr(), notes.Transmissions)
	}
	for _, warning := range notes.Warnings {
		warnf(cmd, "%s", warning)
	}
	table, missing, err := plan.Run(cmd.Context(), f.dir, f.part, cmd.ErrOrStderr())
	if err != nil {
		return fileio.WithoutOperation(err)
	}
	if missing > 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "part %v is done; the other parts have %d jobs to go\n", f.part, missing)
		return nil
	}
	for _, warning := range table.Warnings {
		warnf(cmd, "%s", warning)
	}
	names, err := table.Save(f.dir)
	if err != nil {
		return fileio.WithoutOperation(err)
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "wrote %s in %s\n", strings.Join(names, ", "), f.dir)
	if err := writeTable(cmd, table, f.json); err != nil {
		return err
	}
	held, err := table.Verdicts()
	for _, verdict := range held {
		fmt.Fprintln(cmd.ErrOrStderr(), verdict)
	}
	return err
}

func writeTable(cmd *cobra.Command, table *sweep.Table, asJSON bool) error {
	if asJSON {
		return table.WriteJSON(cmd.OutOrStdout())
	}
	return table.WriteText(cmd.OutOrStdout())
}

// completeAxes adds the axes that go without saying.
func (f *sweepFlags) completeAxes(cmd *cobra.Command) error {
	axes := &f.plan.Axes
	if len(*axes) == 0 {
		if name, _, _ := strings.Cut(f.plan.Experiment.DefaultAxis, "="); cmd.Flags().Changed(name) {
			*axes = []sweep.Axis{{Name: name, Values: []string{cmp.Or(cmd.Flags().Lookup(name).Value.String(), "0")}}}
		} else if err := cmd.Flags().Lookup("vary").Value.Set(f.plan.Experiment.DefaultAxis); err != nil {
			return err
		}
	} else if i := slices.IndexFunc(*axes, func(a sweep.Axis) bool { return cmd.Flags().Changed(a.Name) }); i >= 0 {
		return fmt.Errorf("%s is both fixed by --%[1]s and varied: drop one", (*axes)[i].Name)
	}
	if f.plan.Experiment == sweep.PHY && !cmd.Flags().Changed("rate") && !f.plan.Varies("rate") {
		rates := []string{"1", "2", "5.5", "11"}
		if f.plan.Setup.ShortPreamble || f.plan.Varies("short-preamble") {
			rates = rates[1:]
		}
		*axes = append(*axes, sweep.Axis{Name: "rate", Values: rates})
	}
	return nil
}

// listFlag is a flag that gains an item each time that it is given.
type listFlag[T any] struct {
	items *[]T
	kind  string
	parse func(string) (T, error)
}

func (l listFlag[T]) Set(text string) error {
	item, err := l.parse(text)
	if err == nil {
		*l.items = append(*l.items, item)
	}
	return err
}

func (listFlag[T]) String() string { return "" }
func (l listFlag[T]) Type() string { return l.kind }
