package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/stream/receive"
	"github.com/zcradio/zcradio/internal/stream/slotlog"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

type slotsFlags struct {
	source   sourceFlags
	job      slotlog.Job
	duration time.Duration
	json     bool
	watch    sourceWatch
}

func newSlotsCommand() *cobra.Command {
	f := slotsFlags{job: slotlog.Job{Timing: energy.StandardTiming()}}
	cmd := &cobra.Command{
		Use:   "slots SOURCE",
		Short: "Count ZC's virtual slots from energy alone",
		Long: `Count the virtual slots in SOURCE as a ZC station does, with no decoding, and print a line
for each transmission and each run of idle 20 µs mini-slots.

A transmission is acked if it ends in a pause of 10 µs and a burst the size of an ACK.
An idle run starts one gap after the last energy.

SOURCE is a raw, WAV or SigMF recording, - for standard input, hackrf or hackrf:SERIAL.`,
		Example: `  zcradio sim --duration 50ms --record net_20Msps.cs8
  zcradio slots net_20Msps.cs8
  zcradio slots hackrf --channel 6 --json`,
		Args: oneArgument(sourceArgument),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.source.bind(cmd)
	flags := cmd.Flags()
	flags.Var(flagvalue.Frequency(&f.job.Detector.Offset), "offset", "how far the channel lies above the centre of the samples, as in 5M or -2.5M")
	flags.Var(flagvalue.Duration(&f.job.Timing.Gap), "gap", "silence between a transmission and the next slot")
	flags.Var(flagvalue.Duration(&f.duration), "duration", "stop after this much signal, as in 10s")
	flags.BoolVar(&f.json, "json", false, "print one JSON object a slot")
	f.watch.bind(cmd)
	return cmd
}

func (f *slotsFlags) run(cmd *cobra.Command, name string) (err error) {
	if err := f.job.Timing.Validate(); err != nil {
		return asUsage(err)
	}
	stop, err := f.watch.start(cmd, name)
	if err != nil {
		return err
	}
	defer stop()
	f.source.tuneBelow(name, f.job.Detector.Offset)
	src, err := f.source.open(cmd, name)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, src.close()) }()

	rate := src.metadata.SampleRate
	f.job.Source, f.job.IQ8, f.job.Detector.SampleRate = src.samples, src.iq8, rate
	if _, err := energy.NewDetector(f.job.Detector); err != nil {
		return asUsage(err)
	}
	if f.watch.wanted() {
		stream, err := f.watch.stream(cmd, src, f.job.Detector, f.job.Timing)
		if err != nil {
			return err
		}
		f.job.Source, f.job.IQ8 = stream, nil
	}
	totals, err := f.count(cmd, src)
	if src.live() && errors.Is(err, context.Canceled) {
		err = nil
	}
	warnOfCount(cmd, totals, src.metadata)
	if !f.json && err == nil {
		fmt.Fprintln(cmd.OutOrStdout(), totals.Summary(rate))
	}
	if _, hasName := errors.AsType[*fs.PathError](err); err == nil || hasName || errors.Is(err, context.Canceled) {
		return err
	}
	return fmt.Errorf("%s: %w", src.name, err)
}

// warnOfCount says what makes a count doubtful.
func warnOfCount(cmd *cobra.Command, totals slotlog.Totals, metadata iqfile.Metadata) {
	if totals.Losses > 0 {
		warnf(cmd, "the radio lost samples %d times, and no slot was counted across a loss", totals.Losses)
	} else if uncounted := metadata.SampleRate.Duration(totals.Uncounted); uncounted > time.Millisecond {
		warnf(cmd, "no slot was counted for %v, while the noise floor was in doubt", uncounted.Round(100*time.Microsecond))
	}
	// Floats have no full scale. Integers that are misread look like noise that fills it.
	const loudestFloor sdr.Decibels = -9
	if receive.QuantiserStep(metadata.Format) > 0 && totals.NoiseFloor > loudestFloor {
		warnf(cmd, "a noise floor of %.1f dBFS hides any frame: lower the gain, or if the samples are not %s, give --format", totals.NoiseFloor, metadata.Format)
	}
}

func (f *slotsFlags) count(cmd *cobra.Command, src *source) (slotlog.Totals, error) {
	job, rate, length := f.job, src.metadata.SampleRate, src.length
	if f.duration > 0 {
		job.Limit = max(1, rate.Samples(f.duration))
		length = min(length, job.Limit)
	}
	progress := terminal.NewProgress(cmd.ErrOrStderr(), "counting", int64(length))
	defer progress.Clear()
	out := bufio.NewWriterSize(progress.Writer(cmd.OutOrStdout()), 1<<16)
	// A failed write ends the command's context, and main reports it.
	flush := func() { _ = out.Flush() }
	defer flush()

	appendLine := slotlog.AppendText
	if f.json {
		appendLine = slotlog.AppendJSON
	}
	job.OnSlot = func(slot energy.Slot) {
		const longestLine = 256
		if out.Available() < longestLine {
			flush() // whole lines only, for the progress bar's sake
		}
		_, _ = out.Write(appendLine(out.AvailableBuffer(), slot, rate))
	}
	job.AfterBlock = func(position sdr.SampleCount, _ *energy.Detector) {
		if progress.Set(int64(position)); src.live() {
			flush()
		}
	}
	return slotlog.Run(cmd.Context(), job)
}
