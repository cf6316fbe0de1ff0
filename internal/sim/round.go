// What a configuration asks of a round, for those who choose its slots and its length of run.

package sim

import (
	"cmp"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// SlotsNeeded returns the length of a round in which each station has all its slots, and how many
// of those carry data. Every station but a sink has one. An access point that sends data needs
// the anchor slot besides, which TDMA does not have.
func (c *Config) SlotsNeeded() (slots, withData int) {
	answers := map[ID]bool{}
	for _, spec := range c.Stations {
		for _, to := range spec.To {
			answers[to] = answers[to] || spec.Traffic.TwoWay()
		}
	}
	for id, spec := range c.Stations {
		if spec.Role == Sink {
			continue
		}
		slots += max(spec.Slots, 1)
		if len(spec.Traffic) > 0 || answers[ID(id)] {
			if withData += max(spec.Slots, 1); spec.Role == AccessPoint && c.MAC != TDMA {
				slots++
			}
		}
	}
	return slots, withData
}

// FullRound returns how long a round of ZC lasts when each station uses all its slots with no
// collision, and the bytes that it then carries at one frame a turn.
func (c *Config) FullRound() (length time.Duration, bytes int) {
	if c.Pipelined != nil {
		return c.Pipeline().Period, 0
	}
	turns := 0
	for id, spec := range c.Stations {
		if spec = spec.withDefaults(ID(id)); spec.Role != Sink {
			size := cmp.Or(spec.Traffic.LongestBytes(spec.Bytes), spec.Bytes)
			turn := max(c.Burst, spec.Mode.Airtime(size)) + c.Timing.SIFS + c.ACKMode.Airtime(dot11.ACKBytes) + c.Timing.Gap
			length, bytes, turns = length+time.Duration(spec.Slots)*turn, bytes+spec.Slots*size, turns+spec.Slots
		}
	}
	return length + time.Duration(max(c.ZC.Slots-turns, 0))*c.Timing.Slot, bytes
}
