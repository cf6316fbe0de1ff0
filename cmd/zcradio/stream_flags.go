package main

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/parse"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

const (
	sourceArgument = "a SOURCE: a file, - for standard input, hackrf[:SERIAL] or soapy[:ARGS]"
	destArgument   = "a DEST: a file, - for standard output, hackrf[:SERIAL] or soapy[:ARGS]"
)

// streamFlags describe the samples of a SOURCE or a DEST. A zero field was not given.
type streamFlags struct {
	format     storage
	sampleRate sdr.SampleRate
	tuningFlags
}

// tuningFlags give a centre frequency.
type tuningFlags struct{ channel, frequency sdr.Frequency }

// storage is the value of --format: a sample format or a container.
type storage struct {
	container iqfile.Container
	format    iqfile.Format
}

func (f *streamFlags) bind(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(flagvalue.NewFlag(&f.format, "name", parseStorage), "format",
		"cs8, cu8, cs16, cs32, cf32, a SigMF datatype, wav or sigmf (default: from the file or its name)")
	flags.VarP(flagvalue.SampleRate(&f.sampleRate), "sample-rate", "s", "samples per second, as in 20M or 20e6 (default: from the file or its name, else 20M)")
	completeWords(cmd, "format", "cs8", "cu8", "cs16", "cs32", "cf32", "wav", "sigmf")
	f.tuningFlags.bind(cmd)
}

func (f *tuningFlags) bind(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(flagvalue.Channel(&f.channel), "channel", "Wi-Fi channel, 1 to 14 (default for a radio: 6)")
	flags.VarP(flagvalue.NewFlag(&f.frequency, "hertz", parseCentre), "frequency", "f", "centre of the samples, as in 2437M, in place of --channel")
	refuseTogether(cmd, "channel", "frequency")
}

// centre returns the frequency that the flags give, or zero.
func (f *tuningFlags) centre() sdr.Frequency { return cmp.Or(f.channel, f.frequency) }

func parseStorage(name string) (storage, error) {
	if container := iqfile.Container(strings.ToLower(name)); container == iqfile.WAV || container == iqfile.SigMF {
		return storage{container: container}, nil
	}
	format, err := iqfile.ParseFormat(name)
	return storage{format: format}, err
}

func parseCentre(text string) (sdr.Frequency, error) {
	frequency, err := parse.Frequency(text)
	if err == nil && frequency < 1e6 {
		err = fmt.Errorf("%v is no radio frequency: write megahertz as in 2437M", frequency)
	}
	return frequency, err
}

func (f *streamFlags) settings(radio radioFlags) stream.Settings {
	return stream.Settings{
		Container: f.format.container, Format: f.format.format,
		SampleRate: f.sampleRate, Frequency: f.centre(), HackRF: radio.config, Soapy: radio.soapy.settings,
	}
}

// interleaving is the value of --interleaved. A zero count of channels is left to the recording.
type interleaving struct{ channel, channels int }

func parseInterleaving(text string) (value interleaving, err error) {
	channel, channels, counted := strings.Cut(text, "/")
	if value.channel, err = strconv.Atoi(channel); counted && err == nil {
		value.channels, err = strconv.Atoi(channels)
	}
	if err != nil || value.channel < 1 || counted && value.channel > value.channels {
		return value, errors.New("give a channel and how many there are, counting from 1, as in 1/2 or 2/2")
	}
	return value, nil
}

// sourceFlags are the flags of a command that reads a SOURCE.
type sourceFlags struct {
	streamFlags
	recording   string
	interleaved interleaving
	skipBytes   uint32
	radio       receiveRadioFlags
}

func (f *sourceFlags) bind(cmd *cobra.Command) {
	f.bindRecording(cmd)
	f.radio.bind(cmd)
}

// bindRecording leaves out the flags of a radio.
func (f *sourceFlags) bindRecording(cmd *cobra.Command) {
	f.streamFlags.bind(cmd)
	cmd.Flags().StringVar(&f.recording, "recording", "", "read only the recording of this `name` from a SigMF archive")
	cmd.Flags().Var(flagvalue.NewFlag(&f.interleaved, "K/N", parseInterleaving), "interleaved",
		"read channel K of a recording that interleaves N, as in 1/2; K alone if the file states N")
	cmd.Flags().Uint32Var(&f.skipBytes, "skip-bytes", 0, "skip this `number` of bytes before a recording's first sample")
}

// open opens a SOURCE in which the signal lies offset above the centre of the samples.
// --channel names the signal, and --frequency that centre.
func (f *sourceFlags) open(cmd *cobra.Command, name string, offset sdr.Frequency) (*stream.Source, error) {
	settings := f.settings(f.radio.radioFlags)
	settings.Recording, settings.Channel, settings.Channels = f.recording, f.interleaved.channel, f.interleaved.channels
	settings.SkipBytes = int64(f.skipBytes)
	if f.channel != 0 {
		settings.Frequency = f.channel - offset
	} else if _, isRadio := stream.ParseDevice(name); isRadio && f.frequency == 0 {
		settings.Frequency = stream.DefaultCentre - offset
	}
	f.radio.warnIfUnused(cmd, name)
	return stream.OpenSource(cmd.Context(), console(cmd), name, settings)
}

// warnIfUntuned is for a run that writes no frequency anywhere, so that only a radio has a use for one.
func (f *sourceFlags) warnIfUntuned(cmd *cobra.Command, name string) {
	_, isRadio := stream.ParseDevice(name)
	for _, flag := range []string{"channel", "frequency"} {
		if cmd.Flags().Changed(flag) && !isRadio {
			warnf(cmd, "--%s cannot tune a file or a pipe, and does nothing here: for a channel off the centre of the samples, give --offset", flag)
		}
	}
}

// destFlags are the flags of a command that writes a DEST.
type destFlags struct {
	streamFlags
	radio transmitRadioFlags
}

func (f *destFlags) bind(cmd *cobra.Command) {
	f.streamFlags.bind(cmd)
	f.radio.bind(cmd)
}

func (f *destFlags) settings() stream.Settings { return f.streamFlags.settings(f.radio.radioFlags) }

func (f *destFlags) open(cmd *cobra.Command, name string) (stream.Dest, error) {
	f.radio.warnIfUnused(cmd, name)
	return stream.OpenDest(cmd.Context(), console(cmd), name, f.settings())
}
