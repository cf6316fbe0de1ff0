package hackrf

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
)

// Limits of the hardware. The library accepts more, and then misbehaves in silence.
const (
	lowestRate       sdr.SampleRate = 2e6
	lowestFrequency  sdr.Frequency  = 1e6
	highestFrequency sdr.Frequency  = 6e9
	worstClockError  sdr.PPM        = 200
)

var filterWidths = []sdr.Frequency{
	1.75e6, 2.5e6, 3.5e6, 5e6, 5.5e6, 6e6, 7e6, 8e6, 9e6, 10e6, 12e6, 14e6, 15e6, 20e6, 24e6, 28e6,
}

// ErrOutOfBand is the refusal to transmit outside the 2.4 GHz band. See [Config.AllowOutOfBand].
var ErrOutOfBand = driver.ErrOutOfBand

// Config says which radio to open and how to set it. The zero value of each gain is
// its lowest; 16 dB each of LNAGain and VGAGain is a good start for receiving.
type Config struct {
	// Serial is the end of a serial number. Empty takes the first radio that is free.
	Serial string

	// Channel, from 1 to 14, or Frequency sets the centre. Give one of them.
	Channel   int
	Frequency sdr.Frequency
	// SampleRate is from 2 to 20 Msps. Zero means 20.
	SampleRate sdr.SampleRate
	// TransmitRate, unless zero, takes the place of SampleRate for transmitting.
	TransmitRate sdr.SampleRate
	// Filter is one of the radio's baseband widths. Zero takes the widest within each
	// direction's sample rate. A HackRF Pro ignores it.
	Filter sdr.Frequency
	// TransmitFilter, unless zero, takes the place of Filter for transmitting.
	TransmitFilter sdr.Frequency
	// TransmitTransfer is the number of samples in each USB transfer to the radio: a multiple of
	// 8192, up to 131072, which zero also means. Four transfers are queued, so shorter ones reach
	// the antenna sooner and leave the host less time. They need libhackrf 2022.09.1, which then
	// cannot receive until the radio is opened again.
	TransmitTransfer sdr.SampleCount
	// ClockError is the error of the radio's crystal, which carrier and sample rate are corrected for.
	ClockError sdr.PPM

	LNAGain sdr.Decibels // 0 to 40 in steps of 8
	VGAGain sdr.Decibels // 0 to 62 in steps of 2
	TXGain  sdr.Decibels // 0 to 47 in steps of 1
	// Amp adds about 11 dB, both when receiving and when transmitting.
	Amp bool
	// BiasTee puts 3.3 V on the antenna port while the radio streams.
	BiasTee bool

	// AllowOutOfBand permits a transmission that reaches outside 2400-2483.5 MHz.
	AllowOutOfBand bool
}

// Validate says which setting the radio cannot take, or returns nil.
func (c Config) Validate() error {
	_, err := c.completed()
	return err
}

// ValidateTransmit is Validate for a radio that will transmit. It returns [ErrOutOfBand]
// unless all of the sampled band is permitted.
func (c Config) ValidateTransmit() error {
	c, err := c.completed()
	if err != nil || c.AllowOutOfBand {
		return err
	}
	return driver.CheckBand(c.Frequency, c.TransmitRate)
}

// completed returns c with its rates filled in and its channel turned into a frequency.
func (c Config) completed() (Config, error) {
	var err error
	if c.Frequency, err = driver.Centre(c.Channel, c.Frequency); err != nil {
		return c, err
	}
	c.SampleRate = cmp.Or(c.SampleRate, sdr.NativeRate)
	c.TransmitRate = cmp.Or(c.TransmitRate, c.SampleRate)
	c.TransmitTransfer = cmp.Or(c.TransmitTransfer, transferSamples)
	return c, c.check()
}

func (c Config) shortTransfers() bool { return c.TransmitTransfer < transferSamples }

func (c Config) filterFor(rate sdr.SampleRate) sdr.Frequency {
	above := slices.IndexFunc(filterWidths, func(width sdr.Frequency) bool { return width > sdr.Frequency(rate) })
	return cmp.Or(c.Filter, filterWidths[above-1])
}

func (c Config) check() error {
	switch {
	case !(c.Frequency >= lowestFrequency && c.Frequency <= highestFrequency):
		return fmt.Errorf("a HackRF tunes from %v to %v, not to %v", lowestFrequency, highestFrequency, c.Frequency)
	case !(c.SampleRate >= lowestRate && c.SampleRate <= sdr.NativeRate):
		return fmt.Errorf("a HackRF samples at %v to %v, not at %v", lowestRate, sdr.NativeRate, c.SampleRate)
	case !(c.TransmitRate >= lowestRate && c.TransmitRate <= sdr.NativeRate):
		return fmt.Errorf("a HackRF transmits at %v to %v, not at %v", lowestRate, sdr.NativeRate, c.TransmitRate)
	case c.TransmitTransfer < 0 || c.TransmitTransfer > transferSamples || c.TransmitTransfer%deviceBlockSamples != 0:
		return fmt.Errorf("a HackRF takes no transfers of %d samples: use a multiple of %d, up to %d", c.TransmitTransfer, deviceBlockSamples, transferSamples)
	case !(c.ClockError >= -worstClockError && c.ClockError <= worstClockError):
		return fmt.Errorf("a clock error of %g ppm is beyond any working crystal: the limit is ±%g", c.ClockError, worstClockError)
	}
	for _, width := range []sdr.Frequency{c.Filter, c.TransmitFilter} {
		if width != 0 && !slices.Contains(filterWidths, width) {
			return fmt.Errorf("a HackRF has no filter of %v: use 1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24 or 28 MHz", width)
		}
	}
	if err := checkGain("LNA", c.LNAGain, 40, 8); err != nil {
		return err
	}
	if err := checkGain("VGA", c.VGAGain, 62, 2); err != nil {
		return err
	}
	return checkGain("TX", c.TXGain, 47, 1)
}

func checkGain(name string, gain, most, step sdr.Decibels) error {
	if gain >= 0 && gain <= most && math.Mod(float64(gain), float64(step)) == 0 {
		return nil
	}
	return fmt.Errorf("a HackRF has no %s gain of %g dB: use 0 to %g in steps of %g", name, gain, most, step)
}

// corrected returns what to ask of the radio so that its crystal gives the wanted hertz.
func (c Config) corrected(hertz float64) uint64 {
	return uint64(math.Round(hertz / (1 + c.ClockError.Fraction())))
}
