package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/node/doctor"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/stream/radios"
	"github.com/zcradio/zcradio/internal/stream/slotlog"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/soapy"
)

// soapyFlags are those that only a SoapySDR device has.
type soapyFlags struct {
	settings stream.SoapySettings
	group    flagGroup
}

func (f *soapyFlags) bindFrontEnd(cmd *cobra.Command) {
	f.group.define(cmd.Flags(), func(flags *pflag.FlagSet) {
		flags.Var(flagvalue.Count(&f.settings.DeviceChannel, 0, 255), "device-channel", "SoapySDR: which of the device's channels to use, from 0")
	})
}

func (f *soapyFlags) bindReceive(cmd *cobra.Command) {
	f.group.define(cmd.Flags(), func(flags *pflag.FlagSet) {
		flags.Var(flagvalue.NewFlag(&f.settings.RXGain, "dB", stream.ParseGains), "rx-gain", "SoapySDR: receive gain, as in 40, or by element, as in LNA=24,PGA=6 (default: two fifths of the range)")
		flags.StringVar(&f.settings.RXAntenna, "rx-antenna", "", "SoapySDR: the `port` that receives (default: the module's choice)")
	})
}

func (f *soapyFlags) bindTransmit(cmd *cobra.Command) {
	f.group.define(cmd.Flags(), func(flags *pflag.FlagSet) {
		flags.StringVar(&f.settings.TXAntenna, "tx-antenna", "", "SoapySDR: the `port` that transmits (default: the module's choice)")
	})
}

// tunedSoapy returns a device's settings, with one sample rate for both directions.
func (f *radioFlags) tunedSoapy(args string, centre sdr.Frequency, rates rateFlags, use stream.Use) (soapy.Config, error) {
	if rates.receive != 0 && rates.transmit != 0 && rates.receive != rates.transmit {
		return soapy.Config{}, usagef("a SoapySDR device has one rate for both directions: give --sample-rate")
	}
	rate := cmp.Or(rates.receive, rates.transmit, rates.both, sdr.NativeRate)
	return stream.Settings{Frequency: centre, SampleRate: rate, HackRF: f.config, Soapy: f.soapy.settings}.TunedSoapy(args, use)
}

// soapyDevice is taken to be fit for pipelined ZC, which only opening it can tell.
func (f *nodeFlags) soapyDevice(cmd *cobra.Command, args string) (nodeDevice, error) {
	config, err := f.radio.tunedSoapy(args, f.tuning.centre(), f.rates, stream.Use{Receive: true, Transmit: true})
	if f.measured.Path != "" {
		err = usagef("--calibration describes HackRFs: give a SoapySDR device the flags that 'zcradio doctor' recommends")
	}
	return nodeDevice{driver.Capabilities{FullDuplex: true, Timestamps: true}, func() (nodeRadio, error) {
		radio, err := stream.OpenSoapy(console(cmd), config)
		if err != nil {
			return nodeRadio{}, err
		}
		info := radio.Info()
		if err := info.CheckDrive(); err != nil {
			_ = radio.Close() // It never streamed.
			return nodeRadio{}, fmt.Errorf("%w, which pipelined ZC needs: %s", err, radios.SoapyAlternatives(info))
		}
		f.config.Station.Bits = slotlog.Bits(stream.SoapyFormat(info.Receive))
		return nodeRadio{
			Radio: radios.Soapy{Radio: radio}, serial: info.Serial, description: stream.DescribeSoapyTransmitter(info),
			close: func() error { return stream.CloseSoapy(console(cmd), radio) },
		}, nil
	}}, err
}

func (f *doctorFlags) examineSoapy(cmd *cobra.Command, args, transmitter string) error {
	transmits := cmd.Flags().Changed("tx")
	config, err := f.radio.tunedSoapy(args, f.tuning.centre(), f.rates, stream.Use{Receive: true, Transmit: transmits})
	switch {
	case err != nil:
		return err
	case !transmits:
		return doctor.ExamineSoapy(cmd.Context(), config, f.listen, f.printer(cmd))
	case f.save != "":
		return usagef("--save describes HackRFs: for a SoapySDR device, keep the output of --json")
	}
	announce := func(info soapy.Info) {
		fmt.Fprintln(cmd.ErrOrStderr(), "this self-test is", stream.DescribeSoapyTransmitter(info))
	}
	return doctor.SoapySelfTest{Config: config, Transmitter: transmitter, Duration: f.listen, Announce: announce}.Run(cmd.Context(), f.printer(cmd))
}
