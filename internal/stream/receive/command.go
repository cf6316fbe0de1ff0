package receive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/stream"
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
	if err := stream.CheckReceiver(o.Receiver); err != nil {
		return cli.AsUsage(err)
	}
	config := stream.OutputConfig{
		Record: o.Record, Pcap: o.Pcap, Inputs: src.Places,
		Metadata: copyMetadata(src.Metadata, o.Record), Offset: o.Receiver.Offset,
	}
	if o.Receiver.SwapIQ {
		config.Offset = -config.Offset // The copy keeps the mirrored spectrum.
	}
	outputs, err := stream.OpenOutputs(ctx, console, config)
	if err != nil {
		return err
	}
	totals, err := o.decode(ctx, console, src, outputs)
	err = outputs.Close(err)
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

// decode runs the receiver, and passes on the frames so far also after a failure.
func (o Options) decode(ctx context.Context, console cli.Console, src *stream.Source, outputs *stream.Outputs) (Totals, error) {
	job := Job{Source: src.Samples, IQ8: src.IQ8, Name: src.Name, Format: src.Metadata.Format, Receiver: o.Receiver}
	job.Stored, job.Centre, job.Live = src.Stored(), src.Metadata.Frequency, src.Live()
	var length sdr.SampleCount
	job.Limit, length = src.Limit(o.Duration)
	progress := terminal.NewProgress(console.Err, "decoding", int64(length))
	defer progress.Clear()
	// A capture's header is written with the first samples. The next frame returns any error.
	flushOnce := sync.OnceFunc(func() { _ = outputs.Flush() })
	job.OnProgress = func(position sdr.SampleCount) {
		flushOnce()
		progress.Set(int64(position))
	}
	job.Warn = func(message string) { progress.Above(func() { console.Warn(message) }) }

	output := o.newOutput(src, progress.Writer(console.Out))
	if job.OnFrame = output.Write; outputs.Pcap != nil {
		output.Pcap = outputs.Pcap
	}
	if recording := outputs.Recording; recording != nil {
		checked := newCopyCheck(recording, src, o.Record)
		defer checked.report(job.Warn)
		job.Record = checked
		job.OnFrame = func(frame dsss.Frame) error {
			recording.Mark(frame)
			return output.Write(frame)
		}
	}
	if o.Watch != nil {
		if err := o.Watch(&job); err != nil {
			return Totals{}, err
		}
	}
	totals, err := Run(ctx, job)
	if flushErr := output.Flush(); err == nil || errors.Is(err, context.Canceled) {
		err = cmp.Or(flushErr, err)
	}
	return totals, err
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
