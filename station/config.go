// This file holds a station's settings, with their defaults and their limits.

package station

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/sdr"
)

// Role is a station's part in its network.
type Role uint8

// The roles.
const (
	// Peer is a station that is always awake.
	Peer Role = iota
	// AccessPoint sends beacons, and holds packets for stations that sleep.
	AccessPoint
	// PowerSaver sleeps from when it has nothing to send until the next beacon.
	PowerSaver
)

// Config describes a station. Only Address has no default.
type Config struct {
	Address Address
	// BSSID names the network. An access point's is its own address, and its stations
	// must be given that. The default is one ad hoc network for all.
	BSSID Address
	// Role must agree with that of a [ZC]'s zcmac.Config.
	Role Role

	// MAC belongs to this station alone. Without one the station only receives and answers.
	MAC  MAC
	Host Host

	// Timing is StandardTiming by default.
	Timing Timing
	// Lead is for a radio that listens until it sends, but needs its samples long before. The
	// link then commits each transmission this far ahead, holds many at once, and goes on
	// sensing and receiving. It can answer a frame only if Timing.SIFS is longer than the lead.
	// With no lead it commits one at a time, Timing.Turnaround ahead, and hears nothing from then on.
	Lead time.Duration
	// Pipeline, unless zero, makes the station run pipelined ZC with that lead. MAC, Timing, Role
	// and Burst then stay zero, and control frames have set modes whatever ACKMode is.
	Pipeline Pipeline
	// Random makes pipelined ZC's choices. The station keeps it.
	Random *rand.Rand
	// SampleRate is sdr.NativeRate by default.
	SampleRate sdr.SampleRate
	// TransmitRate is the rate of the bursts' samples, and SampleRate by default. A burst's Start
	// is a position in the received stream all the same.
	TransmitRate sdr.SampleRate
	// Offset is the channel's centre in the received samples, for a radio that is tuned
	// beside it to listen. Bursts are at zero all the same.
	Offset sdr.Frequency
	// Bits is the resolution of the received samples: 8 by default.
	Bits int
	// Modulator is a dsss.Transmitter by default. Another gives another pulse shape.
	Modulator Modulator
	// DataMode is 11 Mb/s by default. ACKMode, which beacons use too, is 1 Mb/s.
	DataMode, ACKMode dsss.Mode
	// Attempts is how often a packet is sent before it is dropped: 7 by default.
	Attempts int
	// Burst, if positive, lets a turn carry up to 64 frames within this air time, which one
	// block ACK answers. It is for radios that answer slowly, and all stations need it or none.
	// With a slot that leaves 2 ms or more to listen, turns then carry markers, and the MAC is told
	// only of its own BSSID's turns, and not of other energy.
	Burst time.Duration
	// ReorderTimeout bounds the wait that puts the packets of bursts in order. Those behind a
	// missing one are delivered when nothing has come from their sender for this long, and the
	// missing one, if it still comes, after them. The default is the time of 16 full turns.
	ReorderTimeout time.Duration
	// ShareMemory is for many stations with bursts in one process. Each then borrows the memory
	// for a burst's samples while it sends. By default it reserves that, so as never to wait for it.
	ShareMemory bool

	// AddressFilter drops bad frames, and those between two other stations, before the MAC hears
	// them, which spares most of the work of decoding them. [ZC] has no use for such frames.
	// A station without a MAC always filters.
	AddressFilter bool

	// SSID and BeaconInterval go into an access point's beacons. The defaults are
	// "zcradio" and 102.4 ms; an interval is rounded down to a multiple of 1024 µs.
	SSID           string
	BeaconInterval time.Duration
	// Channel is the one that those beacons name, from 1 to 14: 6 by default. It tunes nothing.
	Channel int

	Trace Trace

	// longestFrame is set for the link under pipelined ZC, whose block ACKs need no request.
	longestFrame time.Duration
}

const (
	defaultChannel        = 6
	defaultAttempts       = 7
	defaultReorderTurns   = 16
	defaultBeaconInterval = 100 * dot11.TimeUnit

	maxLead           = time.Hour
	maxBurst          = time.Hour
	maxReorderTimeout = 100 * time.Hour
)

func (c Config) withDefaults() Config {
	if c.Role == AccessPoint {
		c.BSSID = c.Address
	}
	c.BSSID = cmp.Or(c.BSSID, Address{0x02, 'Z', 'C', 0, 0, 0})
	c.Timing = cmp.Or(c.Timing, StandardTiming())
	c.SampleRate = cmp.Or(c.SampleRate, sdr.NativeRate)
	c.TransmitRate = cmp.Or(c.TransmitRate, c.SampleRate)
	c.DataMode.Rate = cmp.Or(c.DataMode.Rate, dsss.Rate11)
	c.ACKMode.Rate = cmp.Or(c.ACKMode.Rate, dsss.Rate1)
	c.Attempts = cmp.Or(c.Attempts, defaultAttempts)
	c.ReorderTimeout = cmp.Or(c.ReorderTimeout, defaultReorderTurns*(c.Burst+c.Timing.SIFS+c.Timing.Gap))
	c.Channel = cmp.Or(c.Channel, defaultChannel)
	c.SSID = cmp.Or(c.SSID, "zcradio")
	c.BeaconInterval = cmp.Or(c.BeaconInterval, defaultBeaconInterval).Truncate(dot11.TimeUnit)
	if c.MAC == nil {
		c.MAC, c.AddressFilter = listener{}, true
	}
	if c.Host == nil {
		c.Host = noHost{}
	}
	return c
}

func (c *Config) isPipelined() bool { return c.longestFrame > 0 }

func (c Config) validate() error {
	switch {
	case c.Address == Address{}:
		return errors.New("a station needs an address")
	case c.Address.IsGroup():
		return fmt.Errorf("%v is a group address, and cannot be a station's own", c.Address)
	case c.Pipeline != Pipeline{}:
		return errors.New("pipelined ZC needs a whole station, since it reads its claim pulses from the samples")
	case c.Role > PowerSaver:
		return fmt.Errorf("there is no role number %d", c.Role)
	case c.Lead != 0 && (c.Lead < c.Timing.Turnaround || c.Lead > maxLead):
		return fmt.Errorf("a lead must be from the turnaround, %v, to %v, not %v", c.Timing.Turnaround, maxLead, c.Lead)
	case c.Lead != 0 && c.Role == PowerSaver:
		return errors.New("a power saver can have no lead, since it would commit transmissions in its sleep")
	case c.Burst > maxBurst:
		return fmt.Errorf("a burst lasts %v at most, not %v", maxBurst, c.Burst)
	case c.Burst > 0 && (c.ReorderTimeout < 0 || c.ReorderTimeout > maxReorderTimeout):
		return fmt.Errorf("a reorder timeout must be from 0 to %v, not %v", maxReorderTimeout, c.ReorderTimeout)
	case c.Attempts < 1:
		return fmt.Errorf("a packet needs at least one attempt, not %d", c.Attempts)
	case len(c.SSID) > dot11.MaxSSIDBytes:
		return fmt.Errorf("an SSID has at most %d bytes, not %d", dot11.MaxSSIDBytes, len(c.SSID))
	case c.BeaconInterval <= 0 || c.BeaconInterval > dot11.MaxInterval:
		return fmt.Errorf("a beacon interval must be from %v to %v", dot11.TimeUnit, dot11.MaxInterval)
	}
	if _, err := driver.ChannelFrequency(c.Channel); err != nil {
		return err
	}
	if mac, ok := c.MAC.(configChecker); ok {
		if err := mac.checkConfig(c); err != nil {
			return err
		}
	}
	return cmp.Or(c.Timing.Validate(), c.DataMode.Validate(), c.ACKMode.Validate())
}
