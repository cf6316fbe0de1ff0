// This file chooses between stretched and pipelined ZC for a radio, and derives the settings of the latter.

package node

import (
	"cmp"
	"fmt"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/wlan/pipelined"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
)

const stretchedSlots, pipelinedSlots = 4, 16

// NetworkFor fills in the zero fields of a network for a radio, and refuses a timing that it cannot keep.
func NetworkFor(can driver.Capabilities, network profile.Network) (profile.Network, error) {
	usual := profile.Network{Profile: profile.HackRF(), Slots: stretchedSlots}
	if can.FullDuplex {
		usual = profile.Network{Profile: profile.HackRFPair(), Slots: pipelinedSlots}
		if can.Timestamps {
			usual.Profile = profile.Duplex()
		}
	}
	network.Profile, network.Slots = cmp.Or(network.Profile, usual.Profile), cmp.Or(network.Slots, usual.Slots)
	switch p := network.Profile; {
	case p.IsPipelined() && !can.FullDuplex:
		return network, fmt.Errorf("--timing %v is pipelined ZC, which must receive while it sends: give two HackRFs, as --rx and --tx", p)
	case !p.IsPipelined() && can.FullDuplex:
		return network, fmt.Errorf("--timing %v is for one HackRF: a radio that receives while it sends runs pipelined ZC, as with --timing %v", p, usual.Profile)
	}
	return network, nil
}

// Pipelined is what pipelined ZC needs beside the network. Each zero field has a default.
type Pipelined struct {
	// Lead is this node's own. One below the profile's changes nothing for other nodes.
	Lead     time.Duration
	AirShare float64
	// FrameBytes is the longest frame that the host can offer.
	FrameBytes int
}

func (c Config) lead() time.Duration { return cmp.Or(c.Pipelined.Lead, c.Network.Profile.Lead) }

// Settings returns what a pipelined node shares with its network, or says why none can run so.
// A turn has room for the longest frame, so none is ever dropped for its length.
func (c Config) Settings() (pipelined.Settings, error) {
	p := c.Network.Profile
	s := pipelined.Settings{Period: p.Period, Slots: c.Network.Slots, AirShare: c.Pipelined.AirShare}.WithDefaults(max(p.Lead, c.lead()))
	// Settings that leave room for any frame can fail only for their slots or their lead.
	brief := s
	brief.LongestFrame, brief.AirShare = time.Microsecond, 1
	if err := brief.Validate(c.lead()); err != nil {
		return s, err
	}
	if err := s.Validate(c.lead()); err != nil {
		return s, fmt.Errorf("%w: raise --air-share, or lower --slots", err)
	}
	mode := c.Station.DataMode
	mode.Rate = cmp.Or(mode.Rate, dsss.Rate11)
	s.LongestFrame = max(s.LongestFrame, mode.Airtime(cmp.Or(c.Pipelined.FrameBytes, MaxTestBytes)))
	if err := s.Validate(c.lead()); err != nil {
		return s, fmt.Errorf("%w: raise --rate or --air-share, or lower --bytes", err)
	}
	return s, nil
}

// Describe returns the lines that tell a user, at the start, how some nodes on one radio will behave.
func (c Config) Describe(nodes int, can driver.Capabilities) string {
	p := c.Network.Profile
	if !p.IsPipelined() {
		return fmt.Sprintf("%d slots, timing %v: %s\n", c.Network.Slots, p, p.Describe())
	}
	settings, _ := c.Settings() // New has refused bad ones.
	text := fmt.Sprintf("pipelined ZC, timing %v, lead %v: %v\n", p, c.lead(), settings)
	if can.Timestamps {
		text += "the transmitter sends timed bursts, and does not listen before it talks\n"
	} else {
		text += "the transmitter is on all the time, and does not listen before it talks\n"
	}
	if nodes > 1 {
		text += fmt.Sprintf("%d stations share the radios' clocks and one path, each %.0f dB below a lone station's level; "+
			"overruns, underruns and late bursts are those of all\n", nodes, sdr.ToDecibels(float64(nodes*nodes)))
	}
	return text
}
