package stream

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// OutputConfig names a command's outputs, any of which may be empty, and describes its stream.
type OutputConfig struct {
	// Record takes the samples, Pcap the frames, and Report a page that is written at the end.
	Record, Pcap, Report string
	// Metadata describes the recording, and gives the capture its sample rate. The
	// recording's name supplies what it leaves unknown.
	Metadata iqfile.Metadata
	// Offset is how far the channel lies above the centre of the recording.
	Offset sdr.Frequency
	// Channel is the frequency that the capture states, or zero.
	Channel sdr.Frequency
	// Inputs are the files that the command reads.
	Inputs []fileio.Place
}

// Outputs are all the files that a command writes. Opening them changes none: a file is
// created or truncated only when its first samples, frame or page are at hand. So a command
// that fails to start, for whatever reason, leaves every file as it was.
type Outputs struct {
	// Each is nil if it was not named.
	Recording *Recording
	Pcap      *Pcap
	Report    *Report

	ctx     context.Context
	console cli.Console
	opened  []openOutput
}

// output is a Recording, a Pcap or a Report.
type output interface {
	// complete closes the output, and reports whether anything was written to it. It may be
	// called twice, and while another goroutine writes.
	complete() (written bool, err error)
}

type openOutput struct {
	output
	name    string
	release func()
}

// OpenOutputs checks that every output can be written and is none of the inputs. It then opens
// those that are pipes or devices, which waits for their readers. The caller calls Close.
func OpenOutputs(ctx context.Context, console cli.Console, config OutputConfig) (*Outputs, error) {
	if err := config.check(console); err != nil {
		return nil, err
	}
	o := &Outputs{ctx: ctx, console: console}
	if err := o.open(config); err != nil {
		return nil, o.Close(err)
	}
	return o, nil
}

func (c OutputConfig) check(console cli.Console) error {
	paths := append(recordingPaths(c.Record, c.Metadata.Container), c.Pcap, c.Report)
	if err := CheckDistinct(console, c.Inputs, paths...); err != nil {
		return err
	}
	for _, path := range paths {
		if path == "" || path == cli.StandardStream {
			continue
		}
		if err := fileio.CheckWritable(path); err != nil {
			return err
		}
	}
	return nil
}

func (o *Outputs) open(config OutputConfig) (err error) {
	add := func(name string, opened output) {
		release := fileio.OnAbandon(func() { _, _ = opened.complete() }) // The program is about to exit.
		o.opened = append(o.opened, openOutput{opened, name, release})
	}
	if config.Report != "" {
		if o.Report, err = openReport(o.ctx, o.console, config.Report); err != nil {
			return err
		}
		add(config.Report, o.Report)
	}
	if config.Record != "" {
		if o.Recording, err = openRecordingOutput(o.ctx, o.console, config); err != nil {
			return err
		}
		add(o.Recording.paths[0], o.Recording)
	}
	if config.Pcap != "" {
		if o.Pcap, err = openPcap(o.ctx, o.console, config); err != nil {
			return err
		}
		add(config.Pcap, o.Pcap)
	}
	return nil
}

// Samples adds a block to the recording. It is for callers that cannot take an error, which Flush returns.
func (o *Outputs) Samples(block sdr.Block) {
	if o.Recording != nil {
		_ = o.Recording.Write(block.Samples)
	}
}

// Frame adds a frame to the capture and marks it in the recording. Flush returns any error.
func (o *Outputs) Frame(frame dsss.Frame) {
	if o.Recording != nil {
		o.Recording.Mark(frame)
	}
	if o.Pcap != nil {
		_ = o.Pcap.Write(frame)
	}
}

// Flush passes on the frames so far, and returns the first failure to write.
func (o *Outputs) Flush() (err error) {
	if o.Recording != nil {
		err = o.Recording.Write(nil)
	}
	if o.Pcap != nil {
		err = cmp.Or(err, o.Pcap.Flush())
	}
	return err
}

// Close completes the files after a run that ended with runErr. It returns that error, or a
// failure to complete them if the run was done or only interrupted.
func (o *Outputs) Close(runErr error) error {
	var err error
	interrupted := errors.Is(runErr, context.Canceled) || runErr == nil && o.ctx.Err() != nil
	if o.Pcap != nil && runErr == nil && !interrupted {
		err = o.Pcap.writeHeader() // A whole run without frames is a result too.
	}
	for _, each := range o.opened {
		written, closeErr := each.complete()
		each.release()
		if err = cmp.Or(err, closeErr); !written && interrupted && fileio.HasContent(each.name) {
			o.console.Warnf("%s is unchanged: the run ended before there was anything to write to it", each.name)
		}
	}
	if runErr == nil || interrupted {
		return cmp.Or(err, runErr)
	}
	return runErr
}

// CheckDistinct refuses outputs, standard output among them, that would land on an input or
// on each other. It skips names that are empty.
func CheckDistinct(console cli.Console, inputs []fileio.Place, names ...string) error {
	outputs := []fileio.Place{fileio.AtFile("standard output", terminal.File(console.Out))}
	streams := 0
	for _, name := range names {
		switch name {
		case "":
		case cli.StandardStream:
			streams++
		default:
			outputs = append(outputs, fileio.AtPath(name))
		}
	}
	if streams > 1 {
		return cli.Usagef("only one output can go to standard output")
	}
	return cli.AsUsage(fileio.CheckDistinct(inputs, outputs))
}

// openPipe opens standard output, a named pipe or a device. It returns nil for a regular file.
func openPipe(ctx context.Context, console cli.Console, name string) (io.WriteCloser, error) {
	switch {
	case name == cli.StandardStream:
		return unclosed{console.Out}, nil
	case !fileio.IsPipe(name):
		return nil, nil
	}
	pipe, err := fileio.OpenFile(ctx, name, os.O_WRONLY)
	if err != nil {
		return nil, fileio.WithoutOperation(err)
	}
	return pipe, nil
}

// unclosed is standard output, which outlives a command's outputs.
type unclosed struct{ io.Writer }

func (unclosed) Close() error { return nil }
