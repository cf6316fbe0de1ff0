package radios

import (
	"context"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/soapy"
)

// Soapy is a SoapySDR device. Only one that is full duplex and has timestamps drives a node.
type Soapy struct{ *soapy.Radio }

// Drive implements [driver.Radio]. It has no use for a tolerance, since a timed burst starts on
// its sample or not at all.
func (s Soapy) Drive(ctx context.Context, node sdr.Node, _ time.Duration) error {
	return s.Radio.Drive(ctx, node)
}

// Capabilities implements [driver.Radio].
func (s Soapy) Capabilities() driver.Capabilities {
	return driver.Capabilities{FullDuplex: s.Info().FullDuplex, Timestamps: s.Info().Timestamps}
}

// Stats implements [driver.Radio].
func (s Soapy) Stats() driver.Stats {
	stats := s.Radio.Stats()
	return driver.Stats{
		Overruns: stats.Overruns, Underruns: stats.Underruns, LongestShortfall: stats.LongestShortfall, TimingLosses: stats.TimingLosses,
		Bursts: stats.Bursts, MissedDeadlines: stats.MissedDeadlines, WorstLateness: stats.WorstLateness,
	}
}

// SoapyAlternatives says what will work on a device that cannot drive a node.
func SoapyAlternatives(info soapy.Info) string {
	switch {
	case info.Driver == "hackrf":
		return "a HackRF runs ZC through its own driver, as 'zcradio node hackrf', or two with --rx and --tx"
	case len(info.Warnings()) > 0:
		return "record with another radio, or run the stations in 'zcradio sim'"
	}
	return "rx, slots, scan, tx and sweep link work on it"
}
