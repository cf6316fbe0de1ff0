package stream

import (
	"cmp"
	"context"
	"strings"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

// DefaultCentre is where a radio is tuned unless the user says otherwise: channel 6.
const DefaultCentre sdr.Frequency = 2437e6

// Driver is a kind of radio, and the first word of a radio's name.
type Driver string

const (
	// HackRF names a radio as "hackrf" or "hackrf:SERIAL".
	HackRF Driver = "hackrf"
	// Soapy names one as "soapy" or "soapy:KEY=VALUE,...".
	Soapy Driver = "soapy"
)

// drivers holds, for each kind of radio, how to open it as a SOURCE and as a DEST.
var drivers = map[Driver]struct {
	receive  func(ctx context.Context, console cli.Console, args string, settings Settings) (*Source, error)
	transmit func(ctx context.Context, console cli.Console, args string, settings Settings) (Dest, error)
}{
	HackRF: {receiveHackRF, transmitHackRF},
	Soapy:  {receiveSoapy, transmitSoapy},
}

// Device is the name of a radio: DRIVER or DRIVER:ARGS.
type Device struct {
	Driver Driver
	// Args choose among the driver's radios. For a HackRF they are the end of its serial number,
	// and for SoapySDR its own arguments.
	Args string
}

// ParseDevice reports whether a SOURCE, DEST or DEVICE names a radio, and which.
func ParseDevice(name string) (device Device, isRadio bool) {
	driver, args, _ := strings.Cut(name, ":")
	if _, known := drivers[Driver(driver)]; !known {
		return Device{}, false
	}
	return Device{Driver(driver), args}, true
}

func (d Device) String() string { return string(d.Driver) + ":" + d.Args }

// CheckLink refuses settings that a transmitter or a receiver is known to refuse, without opening either.
func CheckLink(tx, rx string, settings Settings) error {
	sender, _ := ParseDevice(tx)
	receiver, _ := ParseDevice(rx)
	if sender.Driver == HackRF && sender.Args != "" && sender == receiver {
		return cli.Usagef("a HackRF cannot hear itself: name two")
	}
	return cmp.Or(settings.check(sender, Use{Transmit: true}), settings.check(receiver, Use{Receive: true}))
}

func (s Settings) check(device Device, use Use) (err error) {
	switch {
	case device.Driver == Soapy:
		_, err = s.TunedSoapy(device.Args, use)
	case use.Transmit:
		err = CheckHackRF(s.TunedHackRF(""), hackrf.Config.ValidateTransmit)
	default:
		err = CheckHackRF(s.TunedHackRF(""), hackrf.Config.Validate)
	}
	return err
}
