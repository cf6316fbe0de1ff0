package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/parse"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// standardStream is the name of standard input or output.
const standardStream = "-"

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

func (f *streamFlags) metadata() iqfile.Metadata {
	return iqfile.Metadata{Container: f.format.container, Format: f.format.format, SampleRate: f.sampleRate, Frequency: f.centre()}
}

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

// checkSampleRate refuses a rate at which the baseband does not work.
func checkSampleRate(rate sdr.SampleRate) error {
	switch {
	case rate < dsss.MinSampleRate:
		return fmt.Errorf("a sample rate of %v is too low for 802.11b, which takes %v or more", rate, dsss.MinSampleRate)
	case rate > dsss.MaxSampleRate:
		return fmt.Errorf("a sample rate of %v is over the limit of %v", rate, dsss.MaxSampleRate)
	}
	return nil
}

// askForFormat turns an unknown format into wrong usage that names the flag.
func askForFormat(err error) error {
	if errors.Is(err, iqfile.ErrUnknownFormat) {
		return usagef("%w: give --format cs8 (HackRF), cu8 (RTL-SDR), cs16 or cf32 (GNU Radio)", err)
	}
	return err
}

// radioSerial reports whether a SOURCE, DEST or DEVICE is "hackrf" or "hackrf:SERIAL".
func radioSerial(name string) (serial string, isRadio bool) {
	kind, serial, _ := strings.Cut(name, ":")
	return serial, kind == "hackrf"
}

// completeWords offers a flag's values to the shell's completion.
func completeWords(cmd *cobra.Command, flag string, words ...string) {
	// This fails only for a flag that is not defined.
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)))
}
