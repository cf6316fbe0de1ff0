package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/parse"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

const defaultRadioGain sdr.Decibels = 16

// radioFlags set up a HackRF. The frequency and the sample rate come from the command.
type radioFlags struct {
	config hackrf.Config
	group  flagGroup
}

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
	f.group.define(cmd.Flags(), func(flags *pflag.FlagSet) {
		flags.BoolVar(&f.config.Amp, "amp", false, "HackRF: turn on the RF amplifier, about 11 dB")
		flags.BoolVar(&f.config.BiasTee, "bias-tee", false, "HackRF: put 3.3 V on the antenna port")
		flags.Var(flagvalue.Frequency(&f.config.Filter), "filter", "HackRF: width of the baseband filter (default: the widest within the sample rate, or to transmit within the 802.11b mask)")
		flags.Var(flagvalue.Number(&f.config.ClockError, "ppm", -200, 200), "ppm", "HackRF: error of its crystal to correct for, positive if it runs fast")
	})
}

func (f *radioFlags) bindReceive(cmd *cobra.Command) {
	f.config.LNAGain, f.config.VGAGain = defaultRadioGain, defaultRadioGain
	f.group.define(cmd.Flags(), func(flags *pflag.FlagSet) {
		flags.Var(flagvalue.Number(&f.config.LNAGain, "dB", 0, 40), "lna-gain", "HackRF: first receive gain, 0 to 40 in steps of 8")
		flags.Var(flagvalue.Number(&f.config.VGAGain, "dB", 0, 62), "vga-gain", "HackRF: second receive gain, 0 to 62 in steps of 2")
	})
}

func (f *radioFlags) bindTransmit(cmd *cobra.Command) {
	f.group.define(cmd.Flags(), func(flags *pflag.FlagSet) {
		flags.Var(flagvalue.Number(&f.config.TXGain, "dB", 0, 47), "tx-gain", "HackRF: transmit gain, 0 to 47 (default 0, the lowest)")
		flags.BoolVar(&f.config.AllowOutOfBand, "allow-out-of-band", false, "HackRF: permit a transmission outside 2400-2483.5 MHz")
	})
}

// warnIfUnused says which flags do nothing because a SOURCE or DEST is no HackRF.
func (f *radioFlags) warnIfUnused(cmd *cobra.Command, name string) {
	if device, _ := stream.ParseDevice(name); device.Driver == stream.HackRF {
		return
	}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if f.group.has(flag) {
			warnf(cmd, "--%s is for a HackRF, and does nothing to a file or a pipe", flag.Name)
		}
	})
}

// rateFlags give the sample rates of a radio that both receives and transmits.
type rateFlags struct{ both, receive, transmit sdr.SampleRate }

func (f *rateFlags) bind(cmd *cobra.Command) {
	flags := cmd.Flags()
	rateFlag := func(rate *sdr.SampleRate) pflag.Value { return flagvalue.NewFlag(rate, "rate", parseRadioRate) }
	flags.VarP(rateFlag(&f.both), "sample-rate", "s", "samples per second in both directions, 11M to 20M (default 20M)")
	flags.Var(rateFlag(&f.receive), "rx-sample-rate", "samples per second when receiving (default: --sample-rate)")
	flags.Var(rateFlag(&f.transmit), "tx-sample-rate", "samples per second when transmitting (default: --sample-rate)")
}

func parseRadioRate(text string) (sdr.SampleRate, error) {
	rate, err := parse.SampleRate(text)
	if err == nil && (rate < dsss.MinSampleRate || rate > sdr.NativeRate) {
		err = fmt.Errorf("802.11b on a HackRF takes %v to %v", dsss.MinSampleRate, sdr.NativeRate)
	}
	return rate, err
}

// tuned returns the radio's settings, with channel 6 for a centre of zero.
func (f *radioFlags) tuned(serial string, centre sdr.Frequency, rates rateFlags) hackrf.Config {
	both, config := cmp.Or(rates.both, sdr.NativeRate), f.config
	config.TransmitRate = cmp.Or(rates.transmit, both)
	return stream.Settings{HackRF: config, Frequency: centre, SampleRate: cmp.Or(rates.receive, both)}.TunedHackRF(serial)
}

// deviceSerial reads a DEVICE.
func deviceSerial(name string) (string, error) {
	device, _ := stream.ParseDevice(name)
	if device.Driver != stream.HackRF {
		return "", usagef("%q is not %s", name, deviceArgument)
	}
	return device.Args, nil
}
