// Package sim runs a network of stations in virtual time, and measures it against the ground truth.
//
// Two engines drive the same links and MACs. The sample engine puts whole stations on the
// loopback channel. The slot engine hands each link its edges and frames directly, and is
// thousands of times faster. Collisions are counted from what was on the air, never by a MAC.
package sim

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/sim/radiomodel"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

// MaxStations is the most senders that a network holds at once, besides one that only receives.
const MaxStations = 1024

// With bursts, the sample engine needs 40 MB for each station that is sending. These bound the
// stations, and those that can be expected to pick the same slot.
const maxBurstSenders, maxBurstSendersPerSlot = 128, 16

// Engine is how the medium is simulated.
type Engine string

// The engines.
const (
	SampleEngine Engine = "sample"
	SlotEngine   Engine = "slot"
)

// Protocol names a MAC.
type Protocol string

// The protocols.
const (
	ZC   Protocol = "zc"
	DCF  Protocol = "dcf"
	TDMA Protocol = "tdma"
)

// Config describes a network and a run of it. Start from [Defaults].
type Config struct {
	Engine Engine
	Seed   uint64
	// Duration is how long [Run] goes on. It may end early if StopWhenConverged is set.
	Duration          time.Duration
	StopWhenConverged bool
	// Warmup is left out of goodput, fairness and delays.
	Warmup time.Duration

	// Stations holds the stations, each of which has its index as its ID.
	Stations []StationSpec
	// Links changes paths between stations. Hears, if set, blocks those it denies.
	Links []Link
	Hears func(from, to ID) bool

	MAC Protocol
	// ZC is every station's, but for Role and Share. Its Slots is TDMA's round length too.
	ZC zcmac.Config
	// NewMAC, if set, makes each station's MAC, and MAC may then be any name. HoldsSlots says that
	// it settles into a schedule, so that convergence has a meaning for it.
	NewMAC         func(Setup) (station.MAC, error)
	HoldsSlots     bool
	Timing         station.Timing
	Burst          time.Duration
	ACKMode        dsss.Mode
	BeaconInterval time.Duration

	// Channel is the sample engine's impairments. The slot engine takes only its SNR.
	Channel    impair.Settings
	SampleRate sdr.SampleRate
	// EditRadio may change the radio that a station has drawn from Channel. NewImpairment makes what
	// changes each block of a station's samples before it hears them. Both are for the sample engine.
	EditRadio     func(Setup, *loopback.Radio)
	NewImpairment func(Setup) func(sdr.Block)
	// FalseBusy and DoubleCount are the paper's p1 and p2: the chances, for each station and
	// idle mini-slot, that it is sensed busy or counted twice.
	FalseBusy, DoubleCount float64
	// FrameLoss is the share of data frames that the slot engine loses on top of noise, and Capture
	// how much stronger than all others together a frame must be to survive them there.
	FrameLoss float64
	Capture   sdr.Decibels

	// Workers bounds the sample engine's goroutines: 0 is one a core, 1 is the caller's only.
	Workers int
	// Edit may change any station's configuration, before the station's own Edit does.
	Edit func(ID, *station.Config)
	// Radio, if set, puts a real radio's latency and losses between each station and the sample engine's channel.
	Radio *radiomodel.Model
	// Pipelined, if set, gives each station a full-duplex radio and pipelined ZC instead.
	Pipelined *Pipelined

	Observer Observer
}

// Link is the path from one station to another.
type Link struct {
	From, To ID
	// Gain is relative to a path at the channel's SNR. Delay is for the sample engine only.
	Gain    sdr.Decibels
	Delay   time.Duration
	Blocked bool
	// InRangeAt blocks the path until then.
	InRangeAt time.Duration
}

// Defaults returns a second of ZC on the sample engine, with no stations.
func Defaults() Config {
	return Config{
		Engine: SampleEngine, Seed: 1, Duration: time.Second,
		MAC: ZC, ZC: zcmac.Config{Slots: 16}, Timing: station.StandardTiming(), ACKMode: dsss.Mode{Rate: dsss.Rate1},
		Channel: impair.Defaults(), SampleRate: sdr.NativeRate, Capture: 10,
	}
}

// Converges reports whether the MAC holds slots. For another, convergence is only a lucky moment.
func (c *Config) Converges() bool { return c.HoldsSlots || c.MAC == ZC && c.NewMAC == nil }

func (c *Config) profile() profile.Profile { return profile.Profile{Timing: c.Timing, Burst: c.Burst} }

// Validate says why c cannot be run, or returns nil.
func (c *Config) Validate() error {
	isProbability := func(p float64) bool { return p >= 0 && p <= 1 }
	switch {
	case c.Engine != SampleEngine && c.Engine != SlotEngine:
		return fmt.Errorf("there is no engine %q: use sample or slot", c.Engine)
	case c.MAC != ZC && c.MAC != DCF && c.MAC != TDMA && c.NewMAC == nil:
		return fmt.Errorf("there is no MAC %q: use zc, dcf or tdma", c.MAC)
	case c.Duration < 0 || c.Warmup < 0:
		return errors.New("neither a duration nor a warm-up can be negative")
	case c.Duration > 0 && c.Warmup >= c.Duration:
		return fmt.Errorf("a warm-up of %v leaves nothing of a run of %v", c.Warmup, c.Duration)
	case len(c.Stations) > MaxStations+1:
		return fmt.Errorf("a network has at most %d senders, not %d", MaxStations, len(c.Stations)-1)
	case !isProbability(c.FalseBusy) || !isProbability(c.DoubleCount) || !isProbability(c.FrameLoss):
		return errors.New("sensing errors and frame loss are probabilities, from 0 to 1")
	case c.Engine == SampleEngine && c.FrameLoss > 0:
		return errors.New("a set frame loss needs the slot engine: the sample engine loses frames by its SNR")
	case c.Engine == SlotEngine && (c.Radio != nil || c.Observer.Samples != nil):
		return errors.New("the slot engine has no samples to record or to give a radio: use the sample engine")
	case c.Engine == SlotEngine && (c.EditRadio != nil || c.NewImpairment != nil):
		return errors.New("the slot engine has no samples to impair: use the sample engine")
	}
	for _, link := range c.Links {
		if !link.From.among(len(c.Stations)) || !link.To.among(len(c.Stations)) || link.From == link.To {
			return fmt.Errorf("a link must join two of the %d stations, not %d and %d", len(c.Stations), link.From, link.To)
		}
	}
	if err := cmp.Or(c.ZC.Validate(), c.Timing.Validate(), c.ACKMode.Validate(), c.Channel.Validate(c.SampleRate)); err != nil {
		return err
	}
	return cmp.Or(c.checkMemory(len(c.Stations)-1), c.validateStations(), c.validatePipelined())
}

// checkMemory refuses a number of senders whose bursts would take too much memory.
func (c *Config) checkMemory(senders int) error {
	const why = "as each burst on the air takes 40 MB"
	switch {
	case c.Engine != SampleEngine || c.Burst == 0:
	case senders > maxBurstSenders:
		return fmt.Errorf("with a stretched timing the sample engine runs at most %d senders, not %d, %s: use --engine slot --timing hackrf",
			maxBurstSenders, senders, why)
	case c.MAC == ZC && senders > maxBurstSendersPerSlot*c.ZC.Slots:
		return fmt.Errorf("with a stretched timing the sample engine runs at most %d senders for each slot, not %d in %d, %s: give more --slots",
			maxBurstSendersPerSlot, senders, c.ZC.Slots, why)
	}
	return nil
}

func (c *Config) validateStations() error {
	accessPoints, powerSavers := 0, 0
	for id, spec := range c.Stations {
		if err := spec.validate(ID(id), c.Stations); err != nil {
			return err
		}
		switch spec.Role {
		case AccessPoint:
			accessPoints++
		case PowerSaver:
			powerSavers++
		}
	}
	switch {
	case accessPoints > 1:
		return fmt.Errorf("a network has one access point at most, not %d", accessPoints)
	case powerSavers > 0 && accessPoints == 0:
		return errors.New("a station that saves power needs an access point, whose beacons wake it")
	case accessPoints > 0 && c.MAC != ZC && powerSavers > 0:
		return fmt.Errorf("power saving needs beacons, which only zc sends, not %s", c.MAC)
	}
	return nil
}
