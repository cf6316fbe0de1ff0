package soapy

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
)

// ErrOutOfBand is the refusal to transmit outside the 2.4 GHz band. See [Config.AllowOutOfBand].
var ErrOutOfBand = driver.ErrOutOfBand

// Config says which device to open and how to set it.
type Config struct {
	// Args are SoapySDR's own "key=value,...", for the device and for its streams. The first
	// device that matches and is free is taken.
	//
	// The network is searched only if they ask for it. Without driver= or remote=, only the drivers
	// uhd, bladerf, lime and hackrf are asked. Without type=, addr= or resource=, uhd looks only
	// for the B200 series.
	Args string

	// Channel, from 1 to 14, or Frequency sets the centre. Give one of them.
	Channel   int
	Frequency sdr.Frequency
	// SampleRate is the rate to ask for. Zero means 20 Msps. The device may grant another.
	SampleRate sdr.SampleRate

	// Receive and Transmit set up the two directions. One that is nil is left untouched, and cannot be used.
	Receive, Transmit *Chain

	// AllowOutOfBand permits a transmission that reaches outside 2400-2483.5 MHz.
	AllowOutOfBand bool
}

// Chain is the settings of one direction. Its zero value is a good start.
type Chain struct {
	// Index is the device's channel, from 0.
	Index int
	// Antenna is one of the device's ports. Empty leaves the choice to its module.
	Antenna string
	// Gains are set in order, after a default: the lowest gain to transmit, and two fifths of the
	// range to receive. Automatic gain control is turned off.
	Gains []Gain
	// Filter is the width of the baseband filter. Zero takes the sample rate.
	Filter sdr.Frequency
}

// Gain sets one amplifier, or with no Element the whole chain.
type Gain struct {
	Element string
	Level   sdr.Decibels
}

// Validate says which setting no device can take, or returns nil. If Transmit is set, it returns
// [ErrOutOfBand] unless all of the sampled band is permitted.
func (c Config) Validate() error {
	_, err := c.completed()
	return err
}

// completed returns c with its rate filled in and its channel turned into a frequency.
func (c Config) completed() (Config, error) {
	var err error
	if c.Frequency, err = driver.Centre(c.Channel, c.Frequency); err != nil {
		return c, err
	}
	c.SampleRate = cmp.Or(c.SampleRate, sdr.NativeRate)
	if _, err := parseArguments(c.Args); err != nil {
		return c, err
	}
	switch {
	case !isPositive(float64(c.Frequency)):
		return c, fmt.Errorf("no radio tunes to %v: give a channel or a frequency", c.Frequency)
	case !isPositive(float64(c.SampleRate)):
		return c, fmt.Errorf("no radio samples at %v", c.SampleRate)
	case c.Receive == nil && c.Transmit == nil:
		return c, errors.New("a radio must be set up to receive, to transmit or both")
	}
	return c, c.checkBand(c.Frequency, c.SampleRate)
}

func (c Config) checkBand(centre sdr.Frequency, rate sdr.SampleRate) error {
	if c.Transmit == nil || c.AllowOutOfBand {
		return nil
	}
	return driver.CheckBand(centre, rate)
}

func isPositive(value float64) bool { return value > 0 && !math.IsInf(value, 1) }
