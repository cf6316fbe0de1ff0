package stream

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// Source is an open SOURCE.
type Source struct {
	// Samples is also an sdr.ReaderAt for a regular file that is not compressed. On a pipe or a radio its Read ends
	// with the context that it was opened with.
	Samples sdr.Reader
	// IQ8 reads the same stream without conversion. It is nil unless the samples have 8 bits.
	IQ8 IQ8Reader
	// Name is what messages call the source.
	Name     string
	Metadata iqfile.Metadata
	Captures []iqfile.Capture
	// Length is zero for a pipe, a radio or a compressed file.
	Length sdr.SampleCount
	isFile bool
	// Places are the files that it reads, which no output may overwrite.
	Places []fileio.Place
	// Paths name those files, unless it is a pipe.
	Paths []string
	// OnGap, if set before reading, is told of the samples that a recording marks as missing.
	OnGap func(start, end sdr.SampleCount)
	close func() error
}

// IQ8Reader is a source that gives its 8-bit samples without conversion.
type IQ8Reader interface {
	ReadIQ8(dst []sdr.IQ8) (int, error)
}

// Live reports whether the source has no known end, so that a signal is its normal way to stop.
func (s *Source) Live() bool { return s.Length == 0 && !s.isFile }

// Stored returns the bytes behind a recording's samples, or nil for a radio.
func (s *Source) Stored() *iqfile.Stored {
	if recording, ok := s.Samples.(interface{ Stored() *iqfile.Stored }); ok {
		return recording.Stored()
	}
	return nil
}

// Close closes the file, or leaves the radio idle.
func (s *Source) Close() error { return s.close() }

// Limit returns the samples in a duration, which are zero for no limit, and how many
// samples will then be read, which is zero if that is unknown.
func (s *Source) Limit(duration time.Duration) (limit, length sdr.SampleCount) {
	if duration <= 0 {
		return 0, s.Length
	}
	limit = max(1, s.Metadata.SampleRate.Samples(duration))
	return limit, min(s.Length, limit)
}

// OpenSource opens a SOURCE whose sample rate suits 802.11b. A recording may need [Upsample].
func OpenSource(ctx context.Context, console cli.Console, name string, settings Settings) (*Source, error) {
	opened, err := openSource(ctx, console, name, settings)
	if err == nil && settings.Recording != "" && opened.Metadata.Container != iqfile.SigMFArchive {
		console.Warnf("--recording does nothing, since %s is not a SigMF archive", opened.Name)
	}
	return opened, err
}

func openSource(ctx context.Context, console cli.Console, name string, settings Settings) (*Source, error) {
	device, isRadio := ParseDevice(name)
	lowest := MinRecordingRate
	if isRadio {
		lowest = dsss.MinSampleRate
	}
	if settings.SampleRate != 0 {
		if err := checkRateFrom(lowest, settings.SampleRate); err != nil {
			return nil, cli.AsUsage(err)
		}
	}
	if isRadio {
		if settings.Channel != 0 {
			return nil, cli.Usagef("--interleaved is for recordings: a SoapySDR device takes --device-channel")
		}
		if settings.SkipBytes != 0 {
			return nil, cli.Usagef("--skip-bytes is for recordings")
		}
		return drivers[device.Driver].receive(ctx, console, device.Args, settings)
	}

	opened, err := openRecording(ctx, console, name, settings)
	if errors.Is(err, iqfile.ErrUnknownFormat) && settings.Container != "" {
		return nil, fmt.Errorf("%s is not in the format %s", name, settings.Container)
	} else if err != nil {
		return nil, askForFormat(err)
	}
	if err := checkRateFrom(lowest, opened.Metadata.SampleRate); err != nil {
		_ = opened.Close() // It was only read.
		return nil, fmt.Errorf("%s: %w; if that is not its true rate, give --sample-rate", opened.Name, err)
	}
	if rate := opened.Metadata.SampleRate; rate < dsss.MinSampleRate {
		console.Warnf("%s: %v is less than a sample a chip, so it is upsampled: %s", opened.Name, rate, lowRateCost(rate))
	}
	if format := opened.Metadata.Format; format != iqfile.CS8 && format != iqfile.CU8 {
		opened.IQ8 = nil
	}
	return opened, nil
}

func openRecording(ctx context.Context, console cli.Console, name string, settings Settings) (opened *Source, err error) {
	options := iqfile.ReadOptions{
		Override:  settings.metadata(),
		Assume:    iqfile.Metadata{SampleRate: sdr.NativeRate},
		Recording: settings.Recording, SkipBytes: settings.SkipBytes,
		Channel: settings.Channel, Channels: settings.Channels,
	}
	name, options.Override.Format = cutFormatPrefix(name, options.Override.Format)
	label := cli.InputLabel(name)
	options.Warn = func(message string) { console.Warnf("%s: %s", label, withFlagAdvice(message)) }
	options.Gap = func(start, end sdr.SampleCount) {
		if opened.OnGap != nil {
			opened.OnGap(start, end)
		}
	}

	if cli.IsPipe(name) {
		options.Assume.Format = iqfile.CS8
		return openPipeSource(ctx, console, name, options)
	}
	// A compressed archive is expanded once before its first sample, which Ctrl-C may cut short.
	return fileio.Await(ctx, func() (*Source, error) { return openFileSource(name, options) })
}

func openFileSource(name string, options iqfile.ReadOptions) (*Source, error) {
	file, err := iqfile.Open(name, options)
	if err != nil {
		return nil, fileio.WithoutOperation(err)
	}
	opened := &Source{
		Samples: &file.Reader, IQ8: file, Name: name, Metadata: file.Metadata(),
		Captures: file.Captures(), Paths: file.Paths(), isFile: true, close: file.Close,
	}
	if !file.Compressed() {
		opened.Samples, opened.Length = file, file.Len()
	}
	for _, path := range file.Paths() {
		opened.Places = append(opened.Places, fileio.AtPath(path))
	}
	return opened, nil
}

func openPipeSource(ctx context.Context, console cli.Console, name string, options iqfile.ReadOptions) (*Source, error) {
	pipe, err := console.OpenInput(ctx, name)
	if err != nil {
		return nil, err
	}
	reader, err := iqfile.NewReader(pipe, name, options)
	if err != nil {
		_ = pipe.Close() // It was only read.
		return nil, fmt.Errorf("%s: %w", cli.InputLabel(name), err)
	}
	return &Source{
		Samples: reader, IQ8: reader, Name: cli.InputLabel(name), Metadata: reader.Metadata(),
		Places: []fileio.Place{console.InputPlace(name)}, close: pipe.Close,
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

// withFlagAdvice adds the flag to give to a warning that iqfile assumed a format or a rate.
func withFlagAdvice(warning string) string {
	switch {
	case strings.HasPrefix(warning, iqfile.ErrUnknownFormat.Error()):
		return warning + " (set it with --format)"
	case strings.HasPrefix(warning, iqfile.ErrUnknownSampleRate.Error()):
		return warning + " (set it with --sample-rate)"
	case strings.HasSuffix(warning, "so the frequency is unknown"):
		return warning + " (set it with --frequency or --channel)"
	case strings.HasSuffix(warning, "the first is taken"):
		return warning + " (set it with --sample-rate)"
	case strings.HasSuffix(warning, "channels: reading the first"):
		return warning + " (choose one with --interleaved)"
	}
	return warning
}
