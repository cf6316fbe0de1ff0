package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

const (
	defaultRadioCentre sdr.Frequency = 2437e6 // channel 6
	defaultRadioGain   sdr.Decibels  = 16
)

// radioFlags set up a HackRF. The frequency and the sample rate come from the command.
type radioFlags struct{ config hackrf.Config }

// receiveRadioFlags are the flags that only a radio SOURCE has.
type receiveRadioFlags struct{ radioFlags }

// transmitRadioFlags are the flags that only a radio DEST has.
type transmitRadioFlags struct{ radioFlags }

func (f *receiveRadioFlags) bind(cmd *cobra.Command) {
	f.bindFrontEnd(cmd)
	f.bindReceive(cmd)
}

func (f *transmitRadioFlags) bind(cmd *cobra.Command) {
	f.bindFrontEnd(cmd)
	f.bindTransmit(cmd)
}

func (f *radioFlags) bindFrontEnd(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&f.config.Amp, "amp", false, "HackRF: turn on the RF amplifier, about 11 dB")
	flags.BoolVar(&f.config.BiasTee, "bias-tee", false, "HackRF: put 3.3 V on the antenna port")
	flags.Var(flagvalue.Frequency(&f.config.Filter), "filter", "HackRF: width of the baseband filter (default: the widest within the sample rate)")
	flags.Var(flagvalue.Number(&f.config.ClockError, "ppm", -200, 200), "ppm", "HackRF: error of its crystal to correct for, positive if it runs fast")
}

func (f *radioFlags) bindReceive(cmd *cobra.Command) {
	f.config.LNAGain, f.config.VGAGain = defaultRadioGain, defaultRadioGain
	cmd.Flags().Var(flagvalue.Number(&f.config.LNAGain, "dB", 0, 40), "lna-gain", "HackRF: first receive gain, 0 to 40 in steps of 8")
	cmd.Flags().Var(flagvalue.Number(&f.config.VGAGain, "dB", 0, 62), "vga-gain", "HackRF: second receive gain, 0 to 62 in steps of 2")
}

func (f *radioFlags) bindTransmit(cmd *cobra.Command) {
	cmd.Flags().Var(flagvalue.Number(&f.config.TXGain, "dB", 0, 47), "tx-gain", "HackRF: transmit gain, 0 to 47 (default 0, the lowest)")
	cmd.Flags().BoolVar(&f.config.AllowOutOfBand, "allow-out-of-band", false, "HackRF: permit a transmission outside 2400-2483.5 MHz")
}

// warnOfRadioFlags says which flags do nothing because the command has no radio.
func warnOfRadioFlags(cmd *cobra.Command) {
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if strings.HasPrefix(flag.Usage, "HackRF:") {
			warnf(cmd, "--%s is for a HackRF, and does nothing to a file or a pipe", flag.Name)
		}
	})
}

// tuned returns the radio's settings, with channel 6 for a centre of zero.
func (f *radioFlags) tuned(serial string, centre sdr.Frequency, rate sdr.SampleRate) hackrf.Config {
	config := f.config
	config.Serial, config.Frequency, config.SampleRate = serial, cmp.Or(centre, defaultRadioCentre), rate
	return config
}

// openHackRF opens a radio whose settings pass validate, and says what it lacks.
func openHackRF(cmd *cobra.Command, config hackrf.Config, validate func(hackrf.Config) error) (*hackrf.Radio, error) {
	if err := validate(config); errors.Is(err, hackrf.ErrOutOfBand) {
		return nil, usagef("%w: if you may transmit there, or do so into a cable, give --allow-out-of-band", err)
	} else if err != nil {
		return nil, asUsage(err)
	}
	radio, err := hackrf.Open(config)
	if err != nil {
		return nil, err
	}
	for _, warning := range radio.Info().Warnings() {
		warnf(cmd, "%s", warning)
	}
	return radio, nil
}

// closeHackRF leaves the radio idle, and reports the samples that it lost.
func closeHackRF(cmd *cobra.Command, radio *hackrf.Radio) error {
	err := radio.Close()
	stats := radio.Stats()
	if stats.Overruns > 0 {
		warnf(cmd, "overruns in all: %d; 'zcradio doctor' tells whether USB and this CPU keep up", stats.Overruns)
	}
	if stats.Underruns > 0 {
		warnf(cmd, "underruns in all: %d; the radio ran out of samples, which breaks any frame under way", stats.Underruns)
	}
	return err
}

func describeTransmitter(radio *hackrf.Radio, config hackrf.Config) string {
	amp := "off"
	if config.Amp {
		amp = "on"
	}
	return fmt.Sprintf("transmitting at %v, TX gain %g dB, amp %s", radio.Frequency(), config.TXGain, amp)
}

// deviceSerial reads a DEVICE.
func deviceSerial(name string) (string, error) {
	serial, isRadio := radioSerial(name)
	if !isRadio {
		return "", usagef("%q is not %s", name, deviceArgument)
	}
	return serial, nil
}
