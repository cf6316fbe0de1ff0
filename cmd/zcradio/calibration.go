package main

import (
	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/sim/options"
	"github.com/zcradio/zcradio/internal/wlan/profile"
)

// applyCalibration takes the recommended rates, gains and stretched timing for those that no flag gave.
func applyCalibration(f *options.Calibration, cmd *cobra.Command, rates *rateFlags, radio *radioFlags, timing *profile.Profile) {
	if f.Path == "" {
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
		warnf(cmd, "the gains in %s were found with --amp=%t, so they are not used", f.Path, f.Amp)
	}
	switch {
	case timing.IsPipelined():
	case f.Timing != profile.Profile{}:
		setUnlessGiven(given, "timing", timing, f.Timing)
	default:
		setUnlessGiven(given, "timing", timing, profile.SlowHackRF())
		warnf(cmd, "%s found no stretched timing slow enough for this host, so expect missed deadlines", f.Path)
	}
}

// setUnlessGiven sets a flag's variable, unless the command line gave that flag.
func setUnlessGiven[T any](given func(flag string) bool, flag string, variable *T, value T) {
	if !given(flag) {
		*variable = value
	}
}
