package receive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// Options are what the flags of rx ask for.
type Options struct {
	// Receiver needs no sample rate, which comes from the source.
	Receiver dsss.ReceiverConfig
	// Duration, unless zero, is how much of the signal to decode.
	Duration time.Duration
	JSON     bool
	// Pcap and Record name the files for the frames and for a copy of the samples, if any.
	Pcap, Record string
	// NoSummary is for Wireshark, which shows all that is printed as an error.
	NoSummary bool
	// Watch, if set, may wrap the job's source and callbacks before it runs.
	Watch func(*Job) error
}

// BinaryOutput reports whether standard output is taken by something other than lines.
func (o Options) BinaryOutput() bool {
	return o.Pcap == cli.StandardStream || o.Record == cli.StandardStream
}

// Command decodes a source into the outputs that the options name, and prints the summary.
func Command(ctx context.Context, console cli.Console, src *stream.Source, o Options) error {
	o.Receiver.SampleRate = src.Metadata.SampleRate
	if _, err := dsss.NewReceiver(o.Receiver); err != nil {
		return cli.AsUsage(err)
	}
	if err := stream.CheckOutputs(console, src.Places, o.Pcap, o.Record); err != nil {
		return err
	}
	totals, err := o.decode(ctx, console, src)
	if src.Live() && errors.Is(err, context.Canceled) {
		err = nil
	}
	switch {
	case o.JSON, o.NoSummary, err != nil && totals.Frames == 0:
	case o.BinaryOutput():
		fmt.Fprintln(console.Err, totals)
	default:
		fmt.Fprintln(console.Out, totals)
	}
	return err
}

// decode opens the outputs, runs the receiver and completes the outputs, also after a failure.
func (o Options) decode(ctx context.Context, console cli.Console, src *stream.Source) (totals Totals, err error) {
	finish := func(step func() error) {
		if stepErr := step(); stepErr != nil && (err == nil || errors.Is(err, context.Canceled)) {
			err = stepErr
		}
	}
	job := Job{Source: src.Samples, Name: src.Name, Format: src.Metadata.Format, Receiver: o.Receiver}
	var length sdr.SampleCount
	job.Limit, length = src.Limit(o.Duration)
	progress := terminal.NewProgress(console.Err, "decoding", int64(length))
	defer progress.Clear()
	job.OnProgress = func(position sdr.SampleCount) { progress.Set(int64(position)) }
	job.Warn = func(message string) { progress.Above(func() { console.Warn(message) }) }

	if o.Record != "" {
		if job.Record, err = stream.CreateRecording(ctx, console, o.Record, copyMetadata(src.Metadata, o.Record)); err != nil {
			return totals, err
		}
		defer finish(job.Record.Close)
	}
	output := o.newOutput(src, progress.Writer(console.Out))
	if o.Pcap != "" {
		pcap, err := stream.CreatePcap(ctx, console, o.Pcap, o.Receiver.SampleRate, capture.Origin{})
		if err != nil {
			return totals, err
		}
		defer finish(pcap.Close)
		output.Pcap = pcap.Writer
	}
	defer finish(output.Flush)
	job.OnFrame = output.Write
	if o.Watch != nil {
		if err := o.Watch(&job); err != nil {
			return totals, err
		}
	}
	return Run(ctx, job)
}

func (o Options) newOutput(src *stream.Source, lines io.Writer) *Output {
	output := &Output{
		AppendLine: AppendText, Rate: o.Receiver.SampleRate,
		Captures: src.Captures, Offset: o.Receiver.Offset, Live: src.Live(),
	}
	if len(src.Captures) == 0 {
		// A stream that tells no time is taken to be happening now.
		output.Captures = []iqfile.Capture{{Frequency: src.Metadata.Frequency, Time: cmp.Or(src.Metadata.Time, time.Now())}}
	}
	if o.JSON {
		output.AppendLine = AppendJSON
	}
	if !o.BinaryOutput() {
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
