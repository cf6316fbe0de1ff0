package main

import (
	"cmp"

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

// radioFlags set up a radio. The frequency and the sample rate come from the command.
type radioFlags struct {
	config hackrf.Config
	soapy  soapyFlags
	// group holds the flags that only a HackRF has, and shared those of any radio.
	group, shared flagGroup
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
		flags.Var(flagvalue.Number(&f.config.ClockError, "ppm", -200, 200), "ppm", "HackRF: error of its crystal to correct for, positive if it runs fast")
	})
	f.shared.define(cmd.Flags(), func(flags *pflag.FlagSet) {
		flags.Var(flagvalue.Frequency(&f.config.Filter), "filter", "radio: width of the baseband filter (default: the widest within the sample rate, or for a HackRF to transmit within the 802.11b mask)")
	})
	f.soapy.bindFrontEnd(cmd)
}

func (f *radioFlags) bindReceive(cmd *cobra.Command) {
	f.config.LNAGain, f.config.VGAGain = defaultRadioGain, defaultRadioGain
	f.group.define(cmd.Flags(), func(flags *pflag.FlagSet) {
		flags.Var(flagvalue.Number(&f.config.LNAGain, "dB", 0, 40), "lna-gain", "HackRF: first receive gain, 0 to 40 in steps of 8")
		flags.Var(flagvalue.Number(&f.config.VGAGain, "dB", 0, 62), "vga-gain", "HackRF: second receive gain, 0 to 62 in steps of 2")
	})
	f.soapy.bindReceive(cmd)
}

func (f *radioFlags) bindTransmit(cmd *cobra.Command) {
	parseGain := func(text string) (stream.Gains, error) {
		gains, err := stream.ParseGains(text)
		f.config.TXGain, _ = gains.Overall()
		return gains, err
	}
	f.shared.define(cmd.Flags(), func(flags *pflag.FlagSet) {
		flags.Var(flagvalue.NewFlag(&f.soapy.settings.TXGain, "dB", parseGain), "tx-gain",
			"radio: transmit gain, 0 to 47 on a HackRF; on a SoapySDR device also by element, as in PAD=20 (default: the lowest)")
		flags.BoolVar(&f.config.AllowOutOfBand, "allow-out-of-band", false, "radio: permit a transmission outside 2400-2483.5 MHz")
	})
	f.soapy.bindTransmit(cmd)
}

// warnIfUnused says which flags do nothing to a SOURCE, DEST or DEVICE of this kind.
func (f *radioFlags) warnIfUnused(cmd *cobra.Command, name string) {
	device, isRadio := stream.ParseDevice(name)
	kind := map[stream.Driver]string{stream.HackRF: "a HackRF", stream.Soapy: "a SoapySDR device", "": "a file or a pipe"}[device.Driver]
	_, isOverall := f.soapy.settings.TXGain.Overall()
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		switch {
		case f.group.has(flag) && device.Driver != stream.HackRF:
			warnf(cmd, "--%s is for a HackRF, and does nothing to %s", flag.Name, kind)
		case f.shared.has(flag) && !isRadio:
			warnf(cmd, "--%s is for a HackRF or a SoapySDR device, and does nothing to %s", flag.Name, kind)
		case f.soapy.group.has(flag) && device.Driver != stream.Soapy:
			warnf(cmd, "--%s is for a SoapySDR device, and does nothing to %s", flag.Name, kind)
		case flag.Name == "tx-gain" && !isOverall && device.Driver == stream.HackRF:
			warnf(cmd, "--tx-gain by element is for a SoapySDR device, and does nothing to %s", kind)
		}
	})
}

// rateFlags give the sample rates of a radio that both receives and transmits.
type rateFlags struct{ both, receive, transmit sdr.SampleRate }

func (f *rateFlags) bind(cmd *cobra.Command) {
	flags := cmd.Flags()
	rateFlag := func(rate *sdr.SampleRate) pflag.Value { return flagvalue.NewFlag(rate, "rate", parseRadioRate) }
	flags.VarP(rateFlag(&f.both), "sample-rate", "s", "samples per second in both directions, from 11M, and on a HackRF to 20M (default 20M)")
	flags.Var(rateFlag(&f.receive), "rx-sample-rate", "samples per second when receiving (default: --sample-rate)")
	flags.Var(rateFlag(&f.transmit), "tx-sample-rate", "samples per second when transmitting (default: --sample-rate)")
}

func parseRadioRate(text string) (sdr.SampleRate, error) {
	rate, err := parse.SampleRate(text)
	return rate, cmp.Or(err, stream.CheckSampleRate(rate))
}

func (f rateFlags) checkForHackRF() error {
	if max(f.both, f.receive, f.transmit) > sdr.NativeRate {
		return usagef("802.11b on a HackRF takes %v to %v", dsss.MinSampleRate, sdr.NativeRate)
	}
	return nil
}

// tuned returns the radio's settings, with channel 6 for a centre of zero.
func (f *radioFlags) tuned(serial string, centre sdr.Frequency, rates rateFlags) hackrf.Config {
	both, config := cmp.Or(rates.both, sdr.NativeRate), f.config
	config.TransmitRate = cmp.Or(rates.transmit, both)
	return stream.Settings{HackRF: config, Frequency: centre, SampleRate: cmp.Or(rates.receive, both)}.TunedHackRF(serial)
}

// deviceSerial reads a DEVICE that is one of a pair.
func deviceSerial(name string) (string, error) {
	switch device, _ := stream.ParseDevice(name); device.Driver {
	case stream.HackRF:
		return device.Args, nil
	case stream.Soapy:
		return "", usagef("%q cannot be one of a pair: a full-duplex SoapySDR device is a whole DEVICE", name)
	}
	return "", usagef("%q is not %s", name, deviceArgument)
}
