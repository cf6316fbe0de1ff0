package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

const destArgument = "a DEST: a file, - for standard output, hackrf or hackrf:SERIAL"

// destFlags are the flags of a command that writes a DEST.
type destFlags struct {
	streamFlags
	radio transmitRadioFlags
}

// dest is an open DEST: an *iqfile.Writer or a radio. Close completes it.
type dest interface {
	sdr.Writer
	io.Closer
}

func (f *destFlags) bind(cmd *cobra.Command) {
	f.streamFlags.bind(cmd)
	f.radio.bind(cmd)
}

// rate returns the sample rate that a DEST will take.
func (f *destFlags) rate(name string) sdr.SampleRate {
	return cmp.Or(f.sampleRate, iqfile.ParseName(name).SampleRate, sdr.NativeRate)
}

// fileName returns a DEST as checkOutputs takes it: empty for a radio.
func (f *destFlags) fileName(name string) string {
	if _, isRadio := radioSerial(name); isRadio {
		return ""
	}
	if name == standardStream {
		return name
	}
	return iqfile.CreatedPaths(name, recordingContainer(name, f.format.container))[0]
}

func (f *destFlags) open(cmd *cobra.Command, name string) (dest, error) {
	if serial, isRadio := radioSerial(name); isRadio {
		return f.openRadio(cmd, serial)
	}
	warnOfRadioFlags(cmd)
	metadata := f.metadata()
	metadata.SampleRate = f.rate(name)
	return createRecording(cmd, name, metadata)
}

// createRecording starts a recording in a file or on standard output, as for --record.
// The name supplies what metadata leaves unknown.
func createRecording(cmd *cobra.Command, name string, metadata iqfile.Metadata) (*iqfile.Writer, error) {
	if name == standardStream {
		if terminal.Is(cmd.OutOrStdout()) {
			return nil, usagef("standard output is a terminal: send the samples to a pipe or a file")
		}
		if metadata.Container == "" {
			metadata.Format = cmp.Or(metadata.Format, iqfile.CS8)
		}
		writer, err := iqfile.NewWriter(cmd.OutOrStdout(), metadata)
		if metadata.Container == iqfile.SigMF {
			err = asUsage(err)
		}
		return writer, err
	}

	named := iqfile.ParseName(name)
	metadata.Container = recordingContainer(name, metadata.Container)
	if isPipe(name) && metadata.Container == iqfile.Raw {
		metadata.Format = cmp.Or(metadata.Format, named.Format, iqfile.CS8)
	}
	writer, err := fileio.Await(cmd.Context(), func() (*iqfile.Writer, error) { return iqfile.Create(name, metadata) })
	if _, isFileError := errors.AsType[*fs.PathError](err); isFileError || errors.Is(err, context.Canceled) {
		return nil, withoutOperation(err)
	} else if errors.Is(err, iqfile.ErrUnknownFormat) && cmd.Flags().Lookup("format") == nil {
		return nil, usagef("%w: end the name in .cs8, .cs16, .cf32, .wav or .sigmf-meta", err)
	} else if err != nil {
		return nil, asUsage(askForFormat(err))
	}
	if written := writer.Metadata(); written.Container == iqfile.Raw {
		if named.SampleRate != 0 && named.SampleRate != written.SampleRate {
			warnf(cmd, "%s: the name says %v, but the samples are at %v", name, named.SampleRate, written.SampleRate)
		}
		if named.Frequency != 0 && metadata.Frequency != 0 && named.Frequency != metadata.Frequency {
			warnf(cmd, "%s: the name says %v, but the samples are centred on %v", name, named.Frequency, metadata.Frequency)
		}
		if named.Format != "" && named.Format != written.Format {
			warnf(cmd, "%s: the name says %s, but the samples are %s", name, named.Format, written.Format)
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

// pcapFile is an open --pcap.
type pcapFile struct {
	*capture.Writer
	file *os.File // nil for standard output
}

// createPcap starts a capture in a file or on standard output. The caller closes it.
func createPcap(cmd *cobra.Command, name string, rate sdr.SampleRate, origin capture.Origin) (*pcapFile, error) {
	pcap, destination := &pcapFile{}, cmd.OutOrStdout()
	var err error
	if name != standardStream {
		if pcap.file, err = fileio.OpenFile(cmd.Context(), name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC); err != nil {
			return nil, withoutOperation(err)
		}
		destination = pcap.file
	} else if terminal.Is(destination) {
		return nil, usagef("standard output is a terminal: send the capture to a pipe or a file")
	}
	if pcap.Writer, err = capture.NewWriter(destination, rate, origin); err != nil {
		_ = pcap.file.Close() // The first error is the one that matters.
		return nil, err
	}
	return pcap, nil
}

// Close writes out the frames that are still buffered.
func (p *pcapFile) Close() error {
	if p.file == nil {
		return p.Flush()
	}
	return cmp.Or(p.Flush(), p.file.Close())
}

// checkOutputs refuses, before anything is created, outputs that would land on an input or
// on each other. Names that are empty are skipped, and a SigMF name stands for its pair.
func checkOutputs(cmd *cobra.Command, inputs []fileio.Place, names ...string) error {
	outputs := []fileio.Place{fileio.AtFile("standard output", terminal.File(cmd.OutOrStdout()))}
	streams := 0
	for _, name := range names {
		switch name {
		case "":
		case standardStream:
			streams++
		default:
			for _, path := range iqfile.CreatedPaths(name, "") {
				outputs = append(outputs, fileio.AtPath(path))
			}
		}
	}
	if streams > 1 {
		return usagef("only one output can go to standard output")
	}
	return asUsage(fileio.CheckDistinct(inputs, outputs))
}
