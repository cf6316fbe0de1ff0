package stream

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/stream/radios"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// TunedHackRF returns the configuration of the HackRF with a serial number, which may be empty.
func (s Settings) TunedHackRF(serial string) hackrf.Config {
	config := s.HackRF
	config.Serial, config.Frequency, config.SampleRate = serial, cmp.Or(s.Frequency, DefaultCentre), s.SampleRate
	if config.Filter == 0 {
		config.TransmitFilter = radios.HackRFTransmitFilter(cmp.Or(config.TransmitRate, config.SampleRate, sdr.NativeRate))
	}
	return config
}

// CheckHackRF returns as wrong usage what validate finds.
func CheckHackRF(config hackrf.Config, validate func(hackrf.Config) error) error {
	return asRadioUsage(validate(config))
}

// OpenHackRF opens a radio whose settings pass validate, and says what it lacks.
func OpenHackRF(console cli.Console, config hackrf.Config, validate func(hackrf.Config) error) (*hackrf.Radio, error) {
	if err := CheckHackRF(config, validate); err != nil {
		return nil, err
	}
	radio, err := hackrf.Open(config)
	if err != nil {
		return nil, err
	}
	for _, warning := range radio.Info().Warnings() {
		console.Warnf("%s", warning)
	}
	return radio, nil
}

// CloseHackRF leaves the radio idle, and reports the samples that it lost.
func CloseHackRF(console cli.Console, radio *hackrf.Radio) error {
	err := radio.Close()
	warnOfShortfalls(console, radios.HackRF{Radio: radio}.Stats())
	return err
}

// DescribeTransmitter says where and how strongly a radio sends.
func DescribeTransmitter(radio *hackrf.Radio, config hackrf.Config) string {
	config.Frequency = radio.Frequency()
	return DescribeTransmission(config)
}

// DescribeTransmission is DescribeTransmitter for a radio that is not open yet.
func DescribeTransmission(config hackrf.Config) string {
	amp := "off"
	if config.Amp {
		amp = "on"
	}
	return fmt.Sprintf("transmitting at %v, TX gain %g dB, amp %s", config.Frequency, config.TXGain, amp)
}

func requireCS8(settings Settings) error {
	if settings.Container != "" || settings.Format != "" && settings.Format != iqfile.CS8 {
		return cli.Usagef("a HackRF's samples are always cs8: leave out --format")
	}
	return nil
}

// receiveHackRF tunes a radio and starts it receiving.
func receiveHackRF(ctx context.Context, console cli.Console, serial string, settings Settings) (*Source, error) {
	if err := requireCS8(settings); err != nil {
		return nil, err
	}
	radio, err := OpenHackRF(console, settings.TunedHackRF(serial), hackrf.Config.Validate)
	if err != nil {
		return nil, err
	}
	receiver, err := radio.Receive(ctx)
	if err != nil {
		return nil, cmp.Or(err, radio.Close())
	}
	return &Source{
		Samples:  &radioSource{BlockReader: receiver, console: console},
		Name:     "hackrf",
		Metadata: iqfile.Metadata{Format: iqfile.CS8, SampleRate: radio.SampleRate(), Frequency: radio.Frequency(), Time: time.Now()},
		close:    func() error { return cmp.Or(receiver.Close(), CloseHackRF(console, radio)) },
	}, nil
}

// transmitHackRF tunes a radio and readies it to send.
func transmitHackRF(ctx context.Context, console cli.Console, serial string, settings Settings) (Dest, error) {
	if err := requireCS8(settings); err != nil {
		return nil, err
	}
	config := settings.TunedHackRF(serial)
	radio, err := OpenHackRF(console, config, hackrf.Config.ValidateTransmit)
	if err != nil {
		return nil, err
	}
	transmitter, err := radio.Transmit(ctx)
	if err != nil {
		return nil, cmp.Or(err, radio.Close())
	}
	fmt.Fprintln(console.Err, DescribeTransmitter(radio, config))
	return newRadioDest(transmitter, radio.TransmitRate(), func() error { return CloseHackRF(console, radio) }), nil
}
