// Package scan steps a radio through the Wi-Fi channels, and reports how busy each is and which
// 802.11b networks are on it. It only receives.
package scan

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/stream/slotlog"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// raisedFloor is how far above the lowest a noise floor shows a signal that never pauses, which
	// the detector takes for noise.
	raisedFloor sdr.Decibels = 3
	// sameBusy is a difference in busy share that a short listen cannot tell from chance.
	sameBusy = 0.01
	// someClipping is the share of samples from which levels are no longer to be trusted.
	someClipping = 1e-3
)

// Job is one scan.
type Job struct {
	Device   string
	Settings stream.Settings
	Channels []int
	// Dwell is how long each channel is heard.
	Dwell time.Duration
}

// Channel is what was heard on one.
type Channel struct {
	Number    int           `json:"channel"`
	Frequency sdr.Frequency `json:"frequency_hz"`
	// Busy is the share of the time with energy of any kind above the noise floor.
	Busy       float64      `json:"busy"`
	NoiseFloor sdr.Decibels `json:"noise_floor_dbfs"`
	// Silent marks samples that hardly ever change. NoiseFloor is then only a bound.
	Silent      bool    `json:"silent,omitzero"`
	RaisedFloor bool    `json:"raised_floor"`
	Clipped     float64 `json:"clipped"`
	// Frames counts the good 802.11b frames.
	Frames   int       `json:"frames"`
	Networks []Network `json:"networks"`
	Quietest bool      `json:"quietest"`
}

// Network is a sender of 802.11b beacons.
type Network struct {
	BSSID string `json:"bssid"`
	// SSID is safe to print on a terminal.
	SSID string `json:"ssid"`
	// Announced is the channel in the DSSS Parameter Set, or zero.
	Announced int          `json:"announced_channel,omitzero"`
	Level     sdr.Decibels `json:"level_dbfs"`
	SNR       sdr.Decibels `json:"snr_db"`
	Beacons   int          `json:"beacons"`
}

// Run returns the channels that it has finished, also with an error.
func Run(ctx context.Context, console cli.Console, job Job) (channels []Channel, err error) {
	progress := terminal.NewProgress(console.Err, "scanning", int64(len(job.Channels)))
	defer progress.Clear()
	console.Err = progress.Writer(console.Err)
	for _, number := range job.Channels {
		var heard Channel
		if heard, err = job.visit(ctx, console, number); err != nil {
			break
		}
		if heard.Clipped > someClipping {
			console.Warnf("channel %d clips %.1f%% of the samples, which hides frames and spreads their energy: lower the gain", number, 100*heard.Clipped)
		}
		if heard.Silent {
			console.Warnf("channel %d has no noise to measure, since its samples hardly change: raise the gain", number)
		}
		channels = append(channels, heard)
		progress.Set(int64(len(channels)))
	}
	placeNetworks(channels)
	markQuietest(channels)
	return channels, err
}

func (j Job) visit(ctx context.Context, console cli.Console, number int) (heard Channel, err error) {
	if j.Settings.Frequency, err = driver.ChannelFrequency(number); err != nil {
		return heard, err
	}
	source, err := stream.OpenSource(ctx, console, j.Device, j.Settings)
	if err != nil {
		return heard, err
	}
	heard, err = listen(source.WithoutGaps(), slotlog.Bits(source.Metadata.Format), j.Dwell)
	heard.Number, heard.Frequency = number, j.Settings.Frequency
	return heard, cmp.Or(err, source.Close())
}

// placeNetworks leaves each network on one channel, since it can be heard on several: the one
// that it announces, or if that was not scanned, the one where it was strongest.
func placeNetworks(channels []Channel) {
	type sighting struct {
		Network
		at int
	}
	var sightings []sighting
	for i, c := range channels {
		for _, n := range c.Networks {
			sightings = append(sightings, sighting{n, i})
		}
		channels[i].Networks = []Network{}
	}
	slices.SortStableFunc(sightings, func(a, b sighting) int { return cmp.Compare(b.Level, a.Level) })
	placed := map[string]bool{}
	for _, s := range sightings {
		if i := slices.IndexFunc(channels, func(c Channel) bool { return c.Number == s.Announced }); i >= 0 {
			s.at = i
		}
		if !placed[s.BSSID] {
			placed[s.BSSID], channels[s.at].Networks = true, append(channels[s.at].Networks, s.Network)
		}
	}
}

// markQuietest takes the least busy channel whose floor is not raised, and of equals the lowest floor.
func markQuietest(channels []Channel) {
	if len(channels) == 0 {
		return
	}
	lowest := slices.MinFunc(channels, func(a, b Channel) int { return cmp.Compare(a.NoiseFloor, b.NoiseFloor) }).NoiseFloor
	var best *Channel
	for i := range channels {
		c := &channels[i]
		c.RaisedFloor = c.NoiseFloor > lowest+raisedFloor
		if !c.RaisedFloor && (best == nil || cmp.Or(cmp.Compare(c.Busy, best.Busy), cmp.Compare(c.NoiseFloor, best.NoiseFloor)) < 0) {
			best = c
		}
	}
	best.Quietest = true
}
