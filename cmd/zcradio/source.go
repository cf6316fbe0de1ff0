package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

const sourceArgument = "a SOURCE: a file, - for standard input, hackrf or hackrf:SERIAL"

// sourceFlags are the flags of a command that reads a SOURCE.
type sourceFlags struct {
	streamFlags
	recording string
	radio     receiveRadioFlags
}

// source is an open SOURCE.
type source struct {
	// samples is also an sdr.ReaderAt for a regular file. Its Read ends with the command's context.
	samples sdr.Reader
	// iq8 reads the same stream without conversion. It is nil unless the samples have 8 bits.
	iq8      iq8Reader
	name     string
	metadata iqfile.Metadata
	captures []iqfile.Capture
	// length is zero for a pipe or a radio, which a signal ends without fault.
	length sdr.SampleCount
	places []fileio.Place
	close  func() error
}

type iq8Reader interface {
	ReadIQ8(dst []sdr.IQ8) (int, error)
}

func (s *source) live() bool { return s.length == 0 }

func (f *sourceFlags) bind(cmd *cobra.Command) {
	f.streamFlags.bind(cmd)
	cmd.Flags().StringVar(&f.recording, "recording", "", "read only the recording of this `name` from a SigMF archive")
	f.radio.bind(cmd)
}

// tuneBelow makes --channel name the signal, so that the samples' centre lies --offset below it.
func (f *sourceFlags) tuneBelow(name string, offset sdr.Frequency) {
	if _, isRadio := radioSerial(name); isRadio && f.centre() == 0 {
		f.channel = defaultRadioCentre
	}
	if f.channel != 0 {
		f.frequency, f.channel = f.channel-offset, 0
	}
}

// open opens a SOURCE whose sample rate suits 802.11b. The caller calls its close.
func (f *sourceFlags) open(cmd *cobra.Command, name string) (*source, error) {
	if f.sampleRate != 0 {
		if err := checkSampleRate(f.sampleRate); err != nil {
			return nil, asUsage(err)
		}
	}
	if serial, isRadio := radioSerial(name); isRadio {
		return f.openRadio(cmd, serial)
	}
	warnOfRadioFlags(cmd)

	opened, err := f.openRecording(cmd, name)
	if errors.Is(err, iqfile.ErrUnknownFormat) && f.format.container != "" {
		return nil, fmt.Errorf("%s is not in the format %s", name, f.format.container)
	} else if err != nil {
		return nil, askForFormat(err)
	}
	if err := checkSampleRate(opened.metadata.SampleRate); err != nil {
		_ = opened.close() // It was only read.
		return nil, fmt.Errorf("%s: %w; if that is not its true rate, give --sample-rate", opened.name, err)
	}
	if format := opened.metadata.Format; format != iqfile.CS8 && format != iqfile.CU8 {
		opened.iq8 = nil
	}
	return opened, nil
}

func (f *sourceFlags) openRecording(cmd *cobra.Command, name string) (*source, error) {
	options := iqfile.ReadOptions{
		Override:  f.metadata(),
		Assume:    iqfile.Metadata{SampleRate: sdr.NativeRate},
		Recording: f.recording,
	}
	name, options.Override.Format = cutFormatPrefix(name, options.Override.Format)
	label := inputLabel(name)
	options.Warn = func(message string) { warnf(cmd, "%s: %s", label, withFlagAdvice(message)) }

	if isPipe(name) {
		options.Assume.Format = iqfile.CS8
		return openPipeSource(cmd, name, options)
	}
	file, err := iqfile.Open(name, options)
	if err != nil {
		return nil, withoutOperation(err)
	}
	opened := &source{
		samples: file, iq8: file, name: label, metadata: file.Metadata(),
		captures: file.Captures(), length: file.Len(), close: file.Close,
	}
	for _, path := range file.Paths() {
		opened.places = append(opened.places, fileio.AtPath(path))
	}
	return opened, nil
}

func openPipeSource(cmd *cobra.Command, name string, options iqfile.ReadOptions) (*source, error) {
	pipe, err := openInput(cmd, name)
	if err != nil {
		return nil, err
	}
	reader, err := iqfile.NewReader(pipe, name, options)
	if err != nil {
		_ = pipe.Close() // It was only read.
		return nil, fmt.Errorf("%s: %w", inputLabel(name), err)
	}
	return &source{
		samples: reader, iq8: reader, name: inputLabel(name), metadata: reader.Metadata(),
		places: []fileio.Place{inputPlace(cmd, name)}, close: pipe.Close,
	}, nil
}

// cutFormatPrefix reads rtl_433's "cs16:path", unless a file has that very name.
func cutFormatPrefix(name string, given iqfile.Format) (path string, format iqfile.Format) {
	prefix, path, found := strings.Cut(name, ":")
	format, err := iqfile.ParseFormat(prefix)
	if _, statErr := os.Stat(name); !found || err != nil || statErr == nil {
		return name, given
	}
	if given != "" {
		return path, given
	}
	return path, format
}

func withFlagAdvice(warning string) string {
	switch {
	case strings.HasPrefix(warning, iqfile.ErrUnknownFormat.Error()):
		return warning + " (set it with --format)"
	case strings.HasPrefix(warning, iqfile.ErrUnknownSampleRate.Error()):
		return warning + " (set it with --sample-rate)"
	}
	return warning
}

// isPipe reports whether a name is of something that passes only once: standard input or
// output, a named pipe or a device.
func isPipe(name string) bool {
	info, err := os.Stat(name)
	return name == standardStream || err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

// openInput opens a file or standard input so that a wait for it ends with the command's context.
func openInput(cmd *cobra.Command, name string) (io.ReadCloser, error) {
	if name == standardStream {
		return fileio.NewPipe(cmd.Context(), cmd.InOrStdin()), nil
	}
	file, err := fileio.OpenFile(cmd.Context(), name, os.O_RDONLY)
	if err != nil {
		return nil, withoutOperation(err)
	}
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return nil, cmp.Or(file.Close(), fmt.Errorf("%s is a directory", name))
	} else if err == nil && info.Mode().IsRegular() {
		return file, nil
	}
	return ownedPipe{fileio.NewPipe(cmd.Context(), file), file}, nil
}

type ownedPipe struct {
	*fileio.Pipe
	file *os.File
}

func (p ownedPipe) Close() error { return errors.Join(p.Pipe.Close(), p.file.Close()) }

func inputLabel(name string) string {
	if name == standardStream {
		return "standard input"
	}
	return name
}

func inputPlace(cmd *cobra.Command, name string) fileio.Place {
	if name != standardStream {
		return fileio.AtPath(name)
	}
	file, _ := cmd.InOrStdin().(*os.File)
	return fileio.AtFile("on standard input", file)
}

// withoutOperation drops the name of the system call from a file's error.
func withoutOperation(err error) error {
	if pathError, ok := err.(*fs.PathError); ok { //nolint:errorlint // A wrapped one already has its words.
		return fmt.Errorf("%s: %w", pathError.Path, pathError.Err)
	}
	return err
}
