// Package stream opens the endpoints of a sample stream by name. A SOURCE or a DEST is a
// recording, a pipe or a radio. The packages below it do the work of rx, tx and slots.
package stream

import (
	"errors"
	"fmt"
	"strings"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// Settings describe the samples of a SOURCE or a DEST. A zero field was not given.
type Settings struct {
	Container  iqfile.Container
	Format     iqfile.Format
	SampleRate sdr.SampleRate
	// Frequency is the centre of the samples.
	Frequency sdr.Frequency
	// Recording picks one recording of a SigMF archive.
	Recording string
	// Channel picks, counting from 1, one of Channels that a recording interleaves.
	Channel, Channels int
	// SkipBytes come before a recording's first sample.
	SkipBytes int64
	// HackRF holds that radio's gains and front end. The name and the fields above tune it.
	// Its Filter and AllowOutOfBand serve a SoapySDR device too.
	HackRF hackrf.Config
	Soapy  SoapySettings
}

func (s Settings) metadata() iqfile.Metadata {
	return iqfile.Metadata{Container: s.Container, Format: s.Format, SampleRate: s.SampleRate, Frequency: s.Frequency}
}

// CheckSampleRate refuses a rate at which the baseband does not work.
func CheckSampleRate(rate sdr.SampleRate) error { return checkRateFrom(dsss.MinSampleRate, rate) }

func checkRateFrom(lowest, rate sdr.SampleRate) error {
	switch {
	case rate < lowest:
		return fmt.Errorf("a sample rate of %v is too low for 802.11b, which takes %v or more", rate, lowest)
	case rate > dsss.MaxSampleRate:
		return fmt.Errorf("a sample rate of %v is over the limit of %v", rate, dsss.MaxSampleRate)
	}
	return nil
}

// askForFormat turns an unknown format into wrong usage that names the flag.
func askForFormat(err error) error {
	if errors.Is(err, iqfile.ErrUnknownFormat) {
		return cli.Usagef("%w: give --format cs8 (HackRF), cu8 (RTL-SDR), cs16 or cf32 (GNU Radio)", err)
	}
	if err != nil && strings.HasSuffix(err.Error(), "format and rate are given") {
		return fmt.Errorf("%w with --format and --sample-rate", err)
	}
	return err
}
