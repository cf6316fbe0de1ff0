package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/parse"
	"github.com/zcradio/zcradio/internal/stream/radios"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
	"github.com/zcradio/zcradio/sdr/soapy"
)

// SoapySettings are those that only a SoapySDR device has. A zero field was not given.
type SoapySettings struct {
	RXGain, TXGain       Gains
	RXAntenna, TXAntenna string
	DeviceChannel        int
}

// Gains is an overall gain, gains by element, or both, as in "40" or "LNA=24,PGA=6".
type Gains string

// ParseGains checks the form of gains. Only a device knows their names and ranges.
func ParseGains(text string) (Gains, error) {
	if text == "" {
		return "", errors.New("give a gain, as in 40, or gains by element, as in LNA=24,PGA=6")
	}
	_, err := Gains(text).list()
	return Gains(text), err
}

func (g Gains) list() (gains []soapy.Gain, err error) {
	if g == "" {
		return nil, nil
	}
	for item := range strings.SplitSeq(string(g), ",") {
		element, number, named := strings.Cut(item, "=")
		if !named {
			element, number = "", item
		}
		element = strings.TrimSpace(element)
		level, err := parse.Number(strings.TrimSpace(number), "dB")
		switch {
		case err != nil:
			return nil, err
		case named && element == "":
			return nil, fmt.Errorf("%q lacks the name of its element", item)
		case !named && len(gains) > 0:
			return nil, errors.New("an overall gain sets every element, so it must come first")
		}
		gains = append(gains, soapy.Gain{Element: element, Level: sdr.Decibels(level)})
	}
	return gains, nil
}

// Overall returns the gain, unless any is by element.
func (g Gains) Overall() (gain sdr.Decibels, ok bool) {
	if gains, _ := g.list(); len(gains) == 1 && gains[0].Element == "" {
		return gains[0].Level, true
	}
	return 0, false
}

// After returns an overall gain followed by g, which are by element.
func (g Gains) After(overall sdr.Decibels) Gains {
	return Gains(strings.TrimSuffix(fmt.Sprintf("%g,%s", overall, g), ","))
}

// Use is the directions in which a radio is set up.
type Use struct{ Receive, Transmit bool }

// TunedSoapy returns the configuration of the SoapySDR device that args choose. Its error is wrong usage.
func (s Settings) TunedSoapy(args string, use Use) (soapy.Config, error) {
	config := soapy.Config{Args: args, Frequency: cmp.Or(s.Frequency, DefaultCentre), SampleRate: s.SampleRate, AllowOutOfBand: s.HackRF.AllowOutOfBand}
	rxGains, rxErr := s.Soapy.RXGain.list()
	txGains, txErr := s.Soapy.TXGain.list()
	if use.Receive {
		config.Receive = &soapy.Chain{Index: s.Soapy.DeviceChannel, Antenna: s.Soapy.RXAntenna, Gains: rxGains, Filter: s.HackRF.Filter}
	}
	if use.Transmit {
		config.Transmit = &soapy.Chain{Index: s.Soapy.DeviceChannel, Antenna: s.Soapy.TXAntenna, Gains: txGains, Filter: s.HackRF.Filter}
	}
	if s.Container != "" || s.Format != "" {
		return config, cli.Usagef("a SoapySDR device's samples come in its native format: leave out --format")
	}
	return config, asRadioUsage(cmp.Or(rxErr, txErr, config.Validate()))
}

// OpenSoapy opens a device whose rates suit 802.11b, and says what it granted if that was not asked for.
func OpenSoapy(console cli.Console, config soapy.Config) (*soapy.Radio, error) {
	radio, err := soapy.Open(config)
	if errors.Is(err, soapy.ErrOutOfBand) {
		return nil, asRadioUsage(err)
	} else if err != nil {
		return nil, err
	}
	info, asked := radio.Info(), cmp.Or(config.SampleRate, sdr.NativeRate)
	for _, warning := range info.Warnings() {
		console.Warnf("%s", warning)
	}
	for _, rate := range []sdr.SampleRate{radio.SampleRate(), radio.TransmitRate()} {
		if rate == 0 {
			continue
		}
		if err := CheckSampleRate(rate); err != nil {
			_ = radio.Close() // It never streamed.
			return nil, fmt.Errorf("%s does not grant %v: %w", info.Label, asked, err)
		}
		if !SameRate(rate, asked) {
			console.Warnf("%s grants %v in place of %v, and that is used", info.Label, rate, asked)
			asked = rate
		}
	}
	return radio, nil
}

// SameRate tells whether two rates differ by no more than a synthesiser's rounding.
func SameRate(a, b sdr.SampleRate) bool { return max(a-b, b-a) <= 1e-7*b }

// CloseSoapy releases the device, and reports what went wrong with its streams.
func CloseSoapy(console cli.Console, radio *soapy.Radio) error {
	err := radio.Close()
	warnOfShortfalls(console, radios.Soapy{Radio: radio}.Stats())
	if stats := radio.Stats(); stats.Timeouts > 0 {
		console.Warnf("time-outs in all: %d, with %d short reads and %d short writes; each was tried again", stats.Timeouts, stats.ShortReads, stats.ShortWrites)
	}
	return err
}

// DescribeSoapyTransmitter says where and how strongly a device sends.
func DescribeSoapyTransmitter(info soapy.Info) string {
	sending := info.Transmit
	return fmt.Sprintf("transmitting at %v, TX gain %g dB, antenna %s of %s", sending.Frequency, sending.Gain, cmp.Or(sending.Antenna, "port"), info.Label)
}

// SoapyFormat names a native format as a recording's, once its full scale has been made 1.
func SoapyFormat(granted soapy.Granted) iqfile.Format {
	return map[string]iqfile.Format{"CS8": iqfile.CS8, "CS16": iqfile.CS16, "CF32": iqfile.CF32}[granted.Format]
}

func (s Settings) openSoapy(console cli.Console, args string, use Use) (*soapy.Radio, error) {
	config, err := s.TunedSoapy(args, use)
	if err != nil {
		return nil, err
	}
	return OpenSoapy(console, config)
}

// receiveSoapy tunes a device and starts it receiving.
func receiveSoapy(ctx context.Context, console cli.Console, args string, settings Settings) (*Source, error) {
	radio, err := settings.openSoapy(console, args, Use{Receive: true})
	if err != nil {
		return nil, err
	}
	receiver, err := radio.Receive(ctx)
	if err != nil {
		return nil, cmp.Or(err, radio.Close())
	}
	return &Source{
		Samples:  &radioSource{BlockReader: receiver, console: console},
		Name:     radio.Info().Label,
		Metadata: iqfile.Metadata{Format: SoapyFormat(radio.Info().Receive), SampleRate: radio.SampleRate(), Frequency: radio.Frequency(), Time: time.Now()},
		close:    func() error { return cmp.Or(receiver.Close(), CloseSoapy(console, radio)) },
	}, nil
}

// transmitSoapy tunes a device and readies it to send.
func transmitSoapy(ctx context.Context, console cli.Console, args string, settings Settings) (Dest, error) {
	radio, err := settings.openSoapy(console, args, Use{Transmit: true})
	if err != nil {
		return nil, err
	}
	transmitter, err := radio.Transmit(ctx)
	if err != nil {
		return nil, cmp.Or(err, radio.Close())
	}
	fmt.Fprintln(console.Err, DescribeSoapyTransmitter(radio.Info()))
	return newRadioDest(transmitter, radio.TransmitRate(), func() error { return CloseSoapy(console, radio) }), nil
}
