package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/stream/receive"
	"github.com/zcradio/zcradio/internal/stream/slotlog"
)

type rxFlags struct {
	source   sourceFlags
	options  receive.Options
	watch    sourceWatch
	noCancel bool
}

func newRxCommand() *cobra.Command {
	var f rxFlags
	cmd := &cobra.Command{
		Use:   "rx SOURCE",
		Short: "Decode 802.11b frames from a recording, a pipe or a radio",
		Long: `Decode the 802.11b frames in SOURCE, in any of the seven modes, and print a line for each.

SOURCE is a raw, WAV, SigMF, NumPy, SDRangel or GNU Radio recording, which may be compressed,
- for standard input, hackrf[:SERIAL] or soapy[:ARGS].
Of two frames that collide, the stronger is subtracted to recover the weaker, and each line names the other.
When nothing decodes, a warning names flags that were tried and gave frames, or what was found.`,
		Example: `  zcradio rx capture_2437MHz_20Msps.cs8
  zcradio rx capture.sigmf-meta --json --pcap frames.pcap
  zcradio rx wide_44Msps.cs16 --offset 5M
  zcradio rx soapy:driver=uhd --channel 6 --rx-gain 40
  zcradio rx hackrf --channel 6 --pcap - | wireshark -k -i -`,
		Args: oneArgument(sourceArgument),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.bind(cmd)
	return cmd
}

func (f *rxFlags) bind(cmd *cobra.Command) {
	f.source.bind(cmd)
	flags := cmd.Flags()
	flags.Var(flagvalue.Frequency(&f.options.Receiver.Offset), "offset", "how far the channel lies above the centre of the samples, as in 5M or -2.5M")
	flags.BoolVar(&f.options.Receiver.SwapIQ, "swap-iq", false, "the samples have Q before I")
	flags.Var(flagvalue.Duration(&f.options.Duration), "duration", "stop after this much signal, as in 10s; 0s is no limit")
	flags.BoolVar(&f.options.JSON, "json", false, "print one JSON object a frame")
	flags.BoolVar(&f.options.Receiver.CSI, "csi", false, "add each frame's impulse response to the JSON; implies --json")
	flags.BoolVar(&f.noCancel, "no-cancel", false, "do not subtract a frame to recover a weaker one under it")
	flags.Var(outputFlag(&f.options.Pcap), "pcap", "write the frames to this pcap `file`, or - for standard output")
	flags.Var(outputFlag(&f.options.Record), "record", "copy the samples to this raw, WAV or SigMF `file`; SigMF marks each frame")
	f.watch.bind(cmd)
}

func (f *rxFlags) run(cmd *cobra.Command, name string) (err error) {
	f.options.Receiver.CancelInterference = !f.noCancel
	jsonFlag := "--json"
	if f.options.Receiver.CSI {
		f.options.JSON, jsonFlag = true, "--csi"
	}
	if f.options.JSON && f.options.BinaryOutput() {
		return usagef("only one output can go to standard output: drop %s, or name a file", jsonFlag)
	}
	stop, err := f.watch.start(cmd, name)
	if err != nil {
		return err
	}
	defer stop()
	src, err := f.source.open(cmd, name, f.options.Receiver.Offset)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, src.Close()) }()
	if f.options.Pcap == "" && f.options.Record == "" {
		f.source.warnIfUntuned(cmd, name)
	}
	if f.watch.wanted() {
		f.options.Watch = func(job *receive.Job) error { return f.show(cmd, src, job) }
	}
	return receive.Command(cmd.Context(), console(cmd), src, f.options)
}

// show passes a job's samples, symbols and frames through the live page.
func (f *rxFlags) show(cmd *cobra.Command, src *stream.Source, job *receive.Job) error {
	detector := energy.DetectorConfig{SampleRate: job.Receiver.SampleRate, Offset: job.Receiver.Offset, Bits: slotlog.Bits(job.Format)}
	watched, err := f.watch.stream(cmd, src, detector, energy.StandardTiming())
	if err != nil {
		return err
	}
	write := job.OnFrame
	job.Source, job.IQ8, job.Receiver.OnSymbols = watched, nil, watched.Symbols
	job.OnFrame = func(frame dsss.Frame) error {
		watched.Frame(frame)
		return write(frame)
	}
	return nil
}
