package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/stream/slotlog"
)

type slotsFlags struct {
	source  sourceFlags
	options slotlog.Options
	watch   sourceWatch
}

func newSlotsCommand() *cobra.Command {
	f := slotsFlags{options: slotlog.Options{Timing: energy.StandardTiming()}}
	cmd := &cobra.Command{
		Use:   "slots SOURCE",
		Short: "Count ZC's virtual slots from energy alone",
		Long: `Count the virtual slots in SOURCE as a ZC station does, with no decoding, and print a line
for each transmission and each run of idle 20 µs mini-slots.

A transmission is acked if it ends in a pause of 10 µs and a burst the size of an ACK.
An idle run starts one gap after the last energy.

SOURCE is a raw, WAV, SigMF, NumPy, SDRangel or GNU Radio recording, which may be compressed,
- for standard input, hackrf[:SERIAL] or soapy[:ARGS].`,
		Example: `  zcradio sim --duration 50ms --record net_20Msps.cs8
  zcradio slots net_20Msps.cs8
  zcradio slots hackrf --channel 6 --json`,
		Args: oneArgument(sourceArgument),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.source.bind(cmd)
	flags := cmd.Flags()
	flags.Var(flagvalue.Frequency(&f.options.Offset), "offset", "how far the channel lies above the centre of the samples, as in 5M or -2.5M")
	flags.Var(flagvalue.Duration(&f.options.Timing.Gap), "gap", "silence between a transmission and the next slot")
	flags.Var(flagvalue.Duration(&f.options.Duration), "duration", "stop after this much signal, as in 10s; 0s is no limit")
	flags.BoolVar(&f.options.JSON, "json", false, "print one JSON object a slot")
	f.watch.bind(cmd)
	return cmd
}

func (f *slotsFlags) run(cmd *cobra.Command, name string) (err error) {
	if err := f.options.Timing.Validate(); err != nil {
		return asUsage(err)
	}
	stop, err := f.watch.start(cmd, name)
	if err != nil {
		return err
	}
	defer stop()
	src, err := f.source.open(cmd, name, f.options.Offset)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, src.Close()) }()
	f.source.warnIfUntuned(cmd, name)
	if f.watch.wanted() {
		f.options.Watch = func(job *slotlog.Job) error {
			watched, err := f.watch.stream(cmd, src, job.Detector, job.Timing)
			job.Source, job.IQ8 = watched, nil
			return err
		}
	}
	return slotlog.Command(cmd.Context(), console(cmd), src, f.options)
}
