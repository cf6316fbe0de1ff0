package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"sync"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// Recording is a raw, WAV or SigMF recording that is being written. After a failure every
// method returns that error.
type Recording struct {
	name     string
	paths    []string
	metadata iqfile.Metadata
	offset   sdr.Frequency
	console  cli.Console

	mutex     sync.Mutex
	writer    *iqfile.Writer // nil until the files are created
	annotator *capture.Annotator
	err       error
	closed    bool
}

func openRecordingOutput(ctx context.Context, console cli.Console, config OutputConfig) (*Recording, error) {
	name := config.Record
	r := &Recording{name: name, paths: recordingPaths(name, config.Metadata.Container), metadata: config.Metadata, offset: config.Offset, console: console}
	if name == cli.StandardStream {
		return r, r.openStandardOutput()
	}
	r.metadata.Container = recordingContainer(name, r.metadata.Container)
	r.metadata.Format = cmp.Or(r.metadata.Format, iqfile.ParseName(name).Format)
	if fileio.IsPipe(name) && r.metadata.Container == iqfile.Raw {
		r.metadata.Format = cmp.Or(r.metadata.Format, iqfile.CS8)
	}
	// A dry run finds an impossible format now. For SigMF only iqfile.Create can, before it opens a file.
	if container := r.metadata.Container; container == iqfile.Raw || container == iqfile.WAV {
		if _, err := iqfile.NewWriter(io.Discard, r.metadata); err != nil {
			return nil, cli.AsUsage(fmt.Errorf("%s: %w", name, err))
		}
	}
	if slices.ContainsFunc(r.paths, fileio.IsPipe) {
		r.begin(fileio.Await(ctx, r.create))
	}
	return r, r.err
}

func (r *Recording) openStandardOutput() error {
	if terminal.Is(r.console.Out) {
		return cli.Usagef("standard output is a terminal: send the samples to a pipe or a file")
	}
	if r.metadata.Container == "" {
		r.metadata.Format = cmp.Or(r.metadata.Format, iqfile.CS8)
	}
	writer, err := iqfile.NewWriter(r.console.Out, r.metadata)
	if r.metadata.Container == iqfile.SigMF {
		err = cli.AsUsage(err)
	}
	r.begin(writer, err)
	return r.err
}

func (r *Recording) create() (*iqfile.Writer, error) {
	writer, err := iqfile.Create(r.name, r.metadata)
	if _, isFileError := errors.AsType[*fs.PathError](err); isFileError {
		return nil, fileio.WithoutOperation(err)
	}
	return writer, cli.AsUsage(err)
}

// begin takes on a writer that was just created.
func (r *Recording) begin(writer *iqfile.Writer, err error) {
	if r.err = err; err != nil {
		return
	}
	r.writer, r.annotator = writer, capture.NewAnnotator(writer, r.offset, r.console.Warn)
	// A raw file has only its name to say what it holds.
	if named, written := iqfile.ParseName(r.name), writer.Metadata(); written.Container == iqfile.Raw {
		if named.SampleRate != 0 && named.SampleRate != written.SampleRate {
			r.console.Warnf("%s: the name says %v, but the samples are at %v", r.name, named.SampleRate, written.SampleRate)
		}
		if named.Frequency != 0 && named.Frequency != written.Frequency {
			r.console.Warnf("%s: the name says %v, but the samples are centred on %v", r.name, named.Frequency, written.Frequency)
		}
		if named.Format != "" && named.Format != written.Format {
			r.console.Warnf("%s: the name says %s, but the samples are %s", r.name, named.Format, written.Format)
		}
	}
}

// start creates the files, once, and reports whether they can be written.
func (r *Recording) start() bool {
	if r.writer == nil && r.err == nil && !r.closed {
		r.begin(r.create())
	}
	return r.err == nil && !r.closed
}

// Write appends samples. The first ones create the files.
func (r *Recording) Write(samples []complex64) error {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if len(samples) > 0 && r.start() {
		r.err = r.writer.Write(samples)
	}
	return r.err
}

// Mark annotates a frame, if the recording is SigMF.
func (r *Recording) Mark(frame dsss.Frame) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.start() {
		r.annotator.Mark(frame)
	}
}

func (r *Recording) complete() (written bool, err error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.writer != nil && !r.closed {
		r.err = cmp.Or(r.err, r.writer.Close())
	}
	r.closed = true
	return r.writer != nil, r.err
}

// recordingPaths returns the files of a recording: two for a SigMF pair, and else its name.
func recordingPaths(name string, given iqfile.Container) []string {
	if name == "" || name == cli.StandardStream {
		return []string{name}
	}
	return iqfile.CreatedPaths(name, recordingContainer(name, given))
}

// recordingContainer lets a name choose between SigMF's pair and its archive.
func recordingContainer(name string, given iqfile.Container) iqfile.Container {
	named := iqfile.ParseName(name).Container
	if given == iqfile.SigMF && named == iqfile.SigMFArchive {
		return named
	}
	return cmp.Or(given, named)
}
