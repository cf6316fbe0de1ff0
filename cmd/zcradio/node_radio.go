package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/stream/radios"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

// nodeDevice is the radio that a command line names. It is opened only once all else is known to be good.
type nodeDevice struct {
	can  driver.Capabilities
	open func() (nodeRadio, error)
}

// nodeRadio is an open radio. Its serial number, which may be empty, gives the node its address.
type nodeRadio struct {
	driver.Radio
	serial, description string
	close               func() error
}

// pairFlags name the two radios of a node.
type pairFlags struct {
	rx, tx       string
	txClockError sdr.PPM
}

func (f *pairFlags) bind(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.rx, "rx", "", "in place of DEVICE: the HackRF that always receives, as `hackrf:SERIAL`")
	flags.StringVar(&f.tx, "tx", "", "in place of DEVICE: the HackRF that always transmits, as `hackrf:SERIAL`")
	flags.Var(flagvalue.Number(&f.txClockError, "ppm", -200, 200), "tx-ppm", "error of the crystal of --tx, since --ppm is that of --rx")
}

// arguments takes either a DEVICE or a pair.
func (f *pairFlags) arguments(cmd *cobra.Command, args []string) error {
	switch rx, tx := cmd.Flags().Changed("rx"), cmd.Flags().Changed("tx"); {
	case !rx && !tx:
		return oneArgument(deviceArgument+"; or two, as --rx and --tx")(cmd, args)
	case len(args) > 0:
		return fmt.Errorf("--rx and --tx take the place of %q: give one or the other", args[0])
	case rx != tx:
		return fmt.Errorf("a pair needs both --rx and --tx")
	}
	return nil
}

func (f *pairFlags) serials() (rx, tx string, err error) {
	rx, errRX := deviceSerial(f.rx)
	tx, errTX := deviceSerial(f.tx)
	switch rx, tx := strings.ToLower(rx), strings.ToLower(tx); {
	case errRX != nil || errTX != nil:
		err = cmp.Or(errRX, errTX)
	case rx == "" || tx == "":
		err = usagef("give --rx and --tx each the end of a serial number, as in hackrf:a3f1; 'zcradio doctor' lists them")
	case strings.HasSuffix(rx, tx) || strings.HasSuffix(tx, rx):
		err = usagef("--rx and --tx can name the same radio, and a HackRF cannot receive while it transmits: give two")
	}
	return rx, tx, err
}

func (f *nodeFlags) device(cmd *cobra.Command, args []string) (nodeDevice, error) {
	if len(args) == 0 {
		rx, tx, err := f.pair.serials()
		if err == nil {
			f.radio.warnIfUnused(cmd, f.pair.rx)
		}
		return nodeDevice{radios.HackRFPair{}.Capabilities(), func() (nodeRadio, error) { return f.openPair(cmd, rx, tx) }}, cmp.Or(err, f.rates.checkForHackRF())
	}
	device, isRadio := stream.ParseDevice(args[0])
	switch {
	case !isRadio:
		return nodeDevice{}, usagef("%q is not %s", args[0], deviceArgument)
	case cmd.Flags().Changed("tx-ppm"):
		return nodeDevice{}, usagef("--tx-ppm needs --rx and --tx")
	}
	if f.radio.warnIfUnused(cmd, args[0]); device.Driver == stream.Soapy {
		return f.soapyDevice(cmd, device.Args)
	}
	return nodeDevice{radios.HackRF{}.Capabilities(), func() (nodeRadio, error) { return f.openHackRF(cmd, device.Args) }}, f.rates.checkForHackRF()
}

func (f *nodeFlags) openHackRF(cmd *cobra.Command, serial string) (nodeRadio, error) {
	settings := f.radio.tuned(serial, f.tuning.centre(), f.rates)
	radio, err := stream.OpenHackRF(console(cmd), settings, hackrf.Config.ValidateTransmit)
	if err != nil {
		return nodeRadio{}, err
	}
	return nodeRadio{
		Radio: radios.HackRF{Radio: radio}, serial: radio.Info().Serial, description: stream.DescribeTransmitter(radio, settings),
		close: func() error { return stream.CloseHackRF(console(cmd), radio) },
	}, nil
}

// openPair also sets the node's lead, unless a flag has.
func (f *nodeFlags) openPair(cmd *cobra.Command, rxSerial, txSerial string) (nodeRadio, error) {
	receiving, sending := f.radio.tuned(rxSerial, f.tuning.centre(), f.rates), f.radio.tuned(txSerial, f.tuning.centre(), f.rates)
	sending.ClockError = f.pair.txClockError
	sending.TransmitTransfer = f.fitLead(cmd, receiving.SampleRate, sending.TransmitRate)

	tx, err := stream.OpenHackRF(console(cmd), sending, hackrf.Config.ValidateTransmit)
	if err != nil {
		return nodeRadio{}, fmt.Errorf("--tx: %w", err)
	}
	rx, err := stream.OpenHackRF(console(cmd), receiving, hackrf.Config.Validate)
	if err != nil {
		_ = tx.Close() // The first failure is the cause.
		return nodeRadio{}, fmt.Errorf("--rx: %w", err)
	}
	pair := radios.HackRFPair{RX: rx, TX: tx}
	if warning := pair.BusWarning(); warning != "" {
		warnf(cmd, "%s", warning)
	}
	return nodeRadio{
		Radio: pair, serial: tx.Info().Serial,
		description: fmt.Sprintf("%s, in transfers of %d samples", stream.DescribeTransmitter(tx, sending), sending.TransmitTransfer),
		close: func() error {
			return cmp.Or(stream.CloseHackRF(console(cmd), tx), stream.CloseHackRF(console(cmd), rx))
		},
	}, nil
}

// fitLead returns the size of a pair's transmit transfers. They are as short as the host was found
// to sustain, and at any sample rates short enough for the lead that other pairs allow.
func (f *nodeFlags) fitLead(cmd *cobra.Command, receive, transmit sdr.SampleRate) sdr.SampleCount {
	lead, allowed, sustained := &f.config.Pipelined.Lead, profile.HackRFPair().Lead, f.measured.TransmitTransfer
	if transmit > f.measured.TransmitRate {
		sustained = 0
	}
	transfer, needed := radios.HackRFPairLead(receive, transmit, sustained, min(allowed, cmp.Or(*lead, allowed)))
	if transfer < sustained {
		warnf(cmd, "the lead needs transfers of %d samples, and %s found %d the shortest without underruns", transfer, f.measured.Path, sustained)
	}
	if *lead = cmp.Or(*lead, needed); *lead < needed {
		warnf(cmd, "--lead %v is short of the %v that two HackRFs need at these sample rates: expect missed deadlines", *lead, needed)
	}
	return transfer
}
