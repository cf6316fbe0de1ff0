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
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/internal/stream/receive"
	"github.com/zcradio/zcradio/internal/stream/slotlog"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

type rxFlags struct {
	source   sourceFlags
	receiver dsss.ReceiverConfig
	duration time.Duration
	json     bool
	pcap     string
	record   string
	watch    sourceWatch
	// noSummary is for Wireshark, which shows all that is printed as an error.
	noSummary bool
}

func newRxCommand() *cobra.Command {
	var f rxFlags
	cmd := &cobra.Command{
		Use:   "rx SOURCE",
		Short: "Decode 802.11b frames from a recording, a pipe or a HackRF",
		Long: `Decode the 802.11b frames in SOURCE, in any of the seven modes, and print a line for each.

SOURCE is a raw, WAV or SigMF recording, - for standard input, hackrf or hackrf:SERIAL.
When nothing decodes, a warning names the likely cause.`,
		Example: `  zcradio rx capture_2437MHz_20Msps.cs8
  zcradio rx capture.sigmf-meta --json --pcap frames.pcap
  zcradio rx wide_44Msps.cs16 --offset 5M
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
	flags.Var(flagvalue.Frequency(&f.receiver.Offset), "offset", "how far the channel lies above the centre of the samples, as in 5M or -2.5M")
	flags.BoolVar(&f.receiver.SwapIQ, "swap-iq", false, "the samples have Q before I")
	flags.Var(flagvalue.Duration(&f.duration), "duration", "stop after this much signal, as in 10s")
	flags.BoolVar(&f.json, "json", false, "print one JSON object a frame")
	flags.StringVar(&f.pcap, "pcap", "", "write the frames to this pcap `file`, or - for standard output")
	flags.StringVar(&f.record, "record", "", "copy the samples to this raw, WAV or SigMF `file`; SigMF marks each frame")
	f.watch.bind(cmd)
}

// binaryOutput reports whether standard output is taken by something other than lines.
func (f *rxFlags) binaryOutput() bool { return f.pcap == standardStream || f.record == standardStream }

func (f *rxFlags) run(cmd *cobra.Command, name string) (err error) {
	if f.json && f.binaryOutput() {
		return usagef("only one output can go to standard output: drop --json, or name a file")
	}
	stop, err := f.watch.start(cmd, name)
	if err != nil {
		return err
	}
	defer stop()
	f.source.tuneBelow(name, f.receiver.Offset)
	src, err := f.source.open(cmd, name)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, src.close()) }()

	f.receiver.SampleRate = src.metadata.SampleRate
	if _, err := dsss.NewReceiver(f.receiver); err != nil {
		return asUsage(err)
	}
	if err := checkOutputs(cmd, src.places, f.pcap, f.record); err != nil {
		return err
	}
	totals, err := f.decode(cmd, src)
	if src.live() && errors.Is(err, context.Canceled) {
		err = nil
	}
	switch {
	case f.json, f.noSummary, err != nil && totals.Frames == 0:
	case f.binaryOutput():
		fmt.Fprintln(cmd.ErrOrStderr(), totals)
	default:
		fmt.Fprintln(cmd.OutOrStdout(), totals)
	}
	return err
}

// decode opens the outputs, runs the receiver and completes the outputs, come what may.
func (f *rxFlags) decode(cmd *cobra.Command, src *source) (totals receive.Totals, err error) {
	finish := func(step func() error) {
		if stepErr := step(); stepErr != nil && (err == nil || errors.Is(err, context.Canceled)) {
			err = stepErr
		}
	}
	job := receive.Job{Source: src.samples, Name: src.name, Format: src.metadata.Format, Receiver: f.receiver}
	length := src.length
	if f.duration > 0 {
		job.Limit = max(1, f.receiver.SampleRate.Samples(f.duration))
		length = min(length, job.Limit)
	}
	progress := terminal.NewProgress(cmd.ErrOrStderr(), "decoding", int64(length))
	defer progress.Clear()
	job.OnProgress = func(position sdr.SampleCount) { progress.Set(int64(position)) }
	job.Warn = func(message string) { progress.Above(func() { warnf(cmd, "%s", message) }) }

	if f.record != "" {
		if job.Record, err = createRecording(cmd, f.record, copyMetadata(src.metadata, f.record)); err != nil {
			return totals, err
		}
		defer finish(job.Record.Close)
	}
	output := f.newOutput(src, progress.Writer(cmd.OutOrStdout()))
	if f.pcap != "" {
		pcap, err := createPcap(cmd, f.pcap, f.receiver.SampleRate, capture.Origin{})
		if err != nil {
			return totals, err
		}
		defer finish(pcap.Close)
		output.Pcap = pcap.Writer
	}
	defer finish(output.Flush)
	job.OnFrame = output.Write
	return f.receive(cmd, src, job)
}

// receive runs the job, and shows it on the live page if that was asked for.
func (f *rxFlags) receive(cmd *cobra.Command, src *source, job receive.Job) (receive.Totals, error) {
	if f.watch.wanted() {
		detector := energy.DetectorConfig{SampleRate: f.receiver.SampleRate, Offset: f.receiver.Offset, Bits: slotlog.Bits(src.metadata.Format)}
		stream, err := f.watch.stream(cmd, src, detector, energy.StandardTiming())
		if err != nil {
			return receive.Totals{}, err
		}
		write := job.OnFrame
		job.Source, job.Receiver.OnSymbols = stream, stream.Symbols
		job.OnFrame = func(frame dsss.Frame) error {
			stream.Frame(frame)
			return write(frame)
		}
	}
	return receive.Run(cmd.Context(), job)
}

func (f *rxFlags) newOutput(src *source, lines io.Writer) *receive.Output {
	output := &receive.Output{
		AppendLine: receive.AppendText, Rate: f.receiver.SampleRate,
		Captures: src.captures, Offset: f.receiver.Offset, Live: src.live(),
	}
	if len(src.captures) == 0 {
		// A stream that tells no time is taken to be happening now.
		output.Captures = []iqfile.Capture{{Frequency: src.metadata.Frequency, Time: cmp.Or(src.metadata.Time, time.Now())}}
	}
	if f.json {
		output.AppendLine = receive.AppendJSON
	}
	if !f.binaryOutput() {
		output.Lines = lines
	}
	return output
}

// copyMetadata describes a copy of a source: in the format that the copy's name gives, or
// else in one that loses nothing.
func copyMetadata(original iqfile.Metadata, name string) iqfile.Metadata {
	format := iqfile.CF32
	if slices.Contains([]iqfile.Format{iqfile.CS8, iqfile.CU8, iqfile.CS16, iqfile.CS32}, original.Format) {
		format = original.Format
	}
	original.Container, original.Format = "", cmp.Or(iqfile.ParseName(name).Format, format)
	return original
}
