package stream

import (
	"cmp"
	"context"
	"errors"
	"io/fs"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// CreateRecording starts a recording in a file or on standard output, as for --record.
// The name supplies what metadata leaves unknown.
func CreateRecording(ctx context.Context, console cli.Console, name string, metadata iqfile.Metadata) (*iqfile.Writer, error) {
	if name == cli.StandardStream {
		if terminal.Is(console.Out) {
			return nil, cli.Usagef("standard output is a terminal: send the samples to a pipe or a file")
		}
		if metadata.Container == "" {
			metadata.Format = cmp.Or(metadata.Format, iqfile.CS8)
		}
		writer, err := iqfile.NewWriter(console.Out, metadata)
		if metadata.Container == iqfile.SigMF {
			err = cli.AsUsage(err)
		}
		return writer, err
	}

	named := iqfile.ParseName(name)
	metadata.Container = recordingContainer(name, metadata.Container)
	if cli.IsPipe(name) && metadata.Container == iqfile.Raw {
		metadata.Format = cmp.Or(metadata.Format, named.Format, iqfile.CS8)
	}
	writer, err := fileio.Await(ctx, func() (*iqfile.Writer, error) { return iqfile.Create(name, metadata) })
	if _, isFileError := errors.AsType[*fs.PathError](err); isFileError || errors.Is(err, context.Canceled) {
		return nil, fileio.WithoutOperation(err)
	} else if err != nil {
		return nil, cli.AsUsage(err)
	}
	if written := writer.Metadata(); written.Container == iqfile.Raw {
		if named.SampleRate != 0 && named.SampleRate != written.SampleRate {
			console.Warnf("%s: the name says %v, but the samples are at %v", name, named.SampleRate, written.SampleRate)
		}
		if named.Frequency != 0 && metadata.Frequency != 0 && named.Frequency != metadata.Frequency {
			console.Warnf("%s: the name says %v, but the samples are centred on %v", name, named.Frequency, metadata.Frequency)
		}
		if named.Format != "" && named.Format != written.Format {
			console.Warnf("%s: the name says %s, but the samples are %s", name, named.Format, written.Format)
		}
	}
	return writer, nil
}

// recordingContainer lets a name choose between SigMF's pair and its archive.
func recordingContainer(name string, given iqfile.Container) iqfile.Container {
	named := iqfile.ParseName(name).Container
	if given == iqfile.SigMF && named == iqfile.SigMFArchive {
		return named
	}
	return cmp.Or(given, named)
}
