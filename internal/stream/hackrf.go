package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/zcradio/zcradio/dsss"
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
	err := validate(config)
	if errors.Is(err, hackrf.ErrOutOfBand) {
		return cli.Usagef("%w: if you may transmit there, or do so into a cable, give --allow-out-of-band", err)
	}
	return cli.AsUsage(err)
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
	stats := radio.Stats()
	if stats.Overruns > 0 {
		console.Warnf("overruns in all: %d; 'zcradio doctor' tells whether USB and this CPU keep up", stats.Overruns)
	}
	if stats.Underruns > 0 {
		console.Warnf("underruns in all: %d; the radio ran out of samples, which breaks any frame under way", stats.Underruns)
	}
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
		Samples:  &hackRFSource{Receiver: receiver, console: console},
		Name:     "hackrf",
		Metadata: iqfile.Metadata{Format: iqfile.CS8, SampleRate: radio.SampleRate(), Frequency: radio.Frequency(), Time: time.Now()},
		close:    func() error { return cmp.Or(receiver.Close(), CloseHackRF(console, radio)) },
	}, nil
}

// hackRFSource is a radio's stream that warns of overruns as they happen, once a second at most.
type hackRFSource struct {
	*hackrf.Receiver
	console    cli.Console
	quietUntil sdr.SampleCount
}

func (s *hackRFSource) Read(dst []complex64) (int, error) {
	block, err := s.ReadBlock(dst)
	return len(block.Samples), err
}

func (s *hackRFSource) ReadBlock(dst []complex64) (sdr.Block, error) {
	block, err := s.Receiver.ReadBlock(dst)
	if block.AfterLoss && block.Start >= s.quietUntil {
		s.quietUntil = block.Start + s.SampleRate().Samples(time.Second)
		s.console.Warnf("overrun: samples were lost near %.3f s", s.SampleRate().Duration(block.Start).Seconds())
	}
	return block, err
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
	return newHackRFDest(console, radio, transmitter), nil
}

// writerPause is how long the frames may stop coming, as from a pipe, before a burst ends.
const writerPause = 100 * time.Millisecond

// hackRFDest is a radio that sends what it has and falls idle whenever its writer pauses.
type hackRFDest struct {
	console cli.Console
	radio   *hackrf.Radio
	pause   *time.Timer

	mutex       sync.Mutex
	transmitter *hackrf.Transmitter
}

func newHackRFDest(console cli.Console, radio *hackrf.Radio, transmitter *hackrf.Transmitter) *hackRFDest {
	d := &hackRFDest{console: console, radio: radio, transmitter: transmitter}
	d.pause = time.AfterFunc(writerPause, func() { _ = d.flush() }) // The next call returns the same error.
	return d
}

func (d *hackRFDest) Write(samples []complex64) error {
	d.pause.Stop()
	defer d.pause.Reset(writerPause)
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.transmitter.Write(samples)
}

func (*hackRFDest) Mark(dsss.Frame) {}

func (d *hackRFDest) flush() error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.transmitter.Flush()
}

func (d *hackRFDest) Close() error {
	d.pause.Stop()
	return cmp.Or(d.flush(), CloseHackRF(d.console, d.radio))
}
