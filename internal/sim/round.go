// What a configuration asks of a round, for those who choose its slots and its length of run.

package sim

import (
	"cmp"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// SlotsNeeded returns the length of a round in which each station that is no sink has all its
// slots. An access point that sends data needs the anchor slot besides.
func (c *Config) SlotsNeeded() (slots int) {
	twoWay := slices.ContainsFunc(c.Stations, func(s StationSpec) bool { return s.Traffic.TwoWay() })
	for _, spec := range c.Stations {
		if spec.Role != Sink {
			slots += max(spec.Slots, 1)
		}
		if spec.Role == AccessPoint && (twoWay || len(spec.Traffic) > 0) {
			slots++
		}
	}
	return slots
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
