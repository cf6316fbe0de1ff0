package main

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/wlan/calibration"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
)

// calibrationFlag is --calibration, which reads the file of doctor --save. Without it all fields are zero.
type calibrationFlag struct {
	calibration.Calibration
	path string
}

func (f *calibrationFlag) bind(flags *pflag.FlagSet, effect string) {
	flags.Var(f, "calibration", "a file from 'doctor --tx --save', "+effect+"; other flags win")
}

func (f *calibrationFlag) Set(path string) error {
	if path == "" {
		return errors.New("it needs the name of a file")
	}
	file, err := os.Open(path)
	if err == nil {
		defer func() { _ = file.Close() }() // It was only read.
		f.path = path
		f.Calibration, err = calibration.Read(file)
	}
	if _, hasName := errors.AsType[*fs.PathError](err); hasName {
		return inputError{fileio.WithoutOperation(err)}
	} else if err != nil {
		return inputError{fmt.Errorf("%s: %w", path, err)}
	}
	return nil
}

func (f *calibrationFlag) String() string { return f.path }
func (*calibrationFlag) Type() string     { return "file" }

// setUnlessGiven sets a flag's variable, unless the command line gave that flag.
func setUnlessGiven[T any](given func(flag string) bool, flag string, variable *T, value T) {
	if !given(flag) {
		*variable = value
	}
}

// applyToNode takes the recommended rates, gains and stretched timing for those that no flag gave.
func (f *calibrationFlag) applyToNode(cmd *cobra.Command, rates *rateFlags, radio *radioFlags, timing *profile.Profile) {
	if f.path == "" {
		return
	}
	given := cmd.Flags().Changed
	if !given("sample-rate") {
		setUnlessGiven(given, "rx-sample-rate", &rates.receive, f.ReceiveRate)
		setUnlessGiven(given, "tx-sample-rate", &rates.transmit, f.TransmitRate)
	}
	if radio.config.Amp == f.Amp {
		setUnlessGiven(given, "lna-gain", &radio.config.LNAGain, f.LNAGain)
		setUnlessGiven(given, "vga-gain", &radio.config.VGAGain, f.VGAGain)
		setUnlessGiven(given, "tx-gain", &radio.config.TXGain, f.TXGain)
	} else {
		warnf(cmd, "the gains in %s were found with --amp=%t, so they are not used", f.path, f.Amp)
	}
	switch {
	case timing.IsPipelined():
	case f.Timing != profile.Profile{}:
		setUnlessGiven(given, "timing", timing, f.Timing)
	default:
		setUnlessGiven(given, "timing", timing, profile.SlowHackRF())
		warnf(cmd, "%s found no stretched timing slow enough for this host, so expect missed deadlines", f.path)
	}
}

// applyToChannel gives a simulation the receiver's sample rate, and crystals that may each be as far
// off as the two were apart.
func (f *calibrationFlag) applyToChannel(radio string, given func(flag string) bool, config *sim.Config) error {
	switch {
	case f.path == "":
		return nil
	case radio != "hackrf" && radio != "hackrf-pair":
		return usagef("--calibration describes HackRFs: give --radio hackrf or hackrf-pair")
	}
	setUnlessGiven(given, "sample-rate", &config.SampleRate, f.ReceiveRate)
	setUnlessGiven(given, "ppm", &config.Channel.PPM, sdr.PPM(math.Abs(float64(f.ClockOffset))))
	return nil
}
