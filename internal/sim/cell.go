package sim

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
)

// Cell is a network that a few numbers describe: senders that are alike, around one hub.
type Cell struct {
	// Senders is how many there are at the start.
	Senders int
	Sender  StationSpec
	// Rates, if any, are given to the senders in turn.
	Rates []dsss.Rate

	// AccessPoint makes the hub one. HubSlots is how many slots the hub may hold, and
	// Downlink has it send the senders' traffic to each of them too.
	AccessPoint, Downlink bool
	HubSlots              int
	// The first PowerSavers senders sleep when they can, and the last Broadcasters send to all.
	PowerSavers, Broadcasters int

	// Joins adds senders. Leaves takes away those that are newest at the time.
	Joins, Leaves []Change
}

// Change is a number of senders that come or go at one time.
type Change struct {
	Senders int
	At      time.Duration
}

// Stations returns the hub, with ID 0, and all senders that the cell ever has.
func (c Cell) Stations() ([]StationSpec, error) {
	total := c.Senders
	for _, join := range c.Joins {
		total += join.Senders
	}
	switch {
	case total > MaxStations:
		return nil, fmt.Errorf("a network has at most %d senders, not %d", MaxStations, total)
	case c.PowerSavers > c.Senders || c.Broadcasters > c.Senders:
		return nil, fmt.Errorf("%d senders are too few for %d that save power or broadcast", c.Senders, max(c.PowerSavers, c.Broadcasters))
	case c.Downlink && c.Sender.Traffic.TwoWay():
		return nil, fmt.Errorf("%v traffic already goes both ways, and needs no downlink", c.Sender.Traffic)
	case c.HubSlots > 1 && !c.Downlink && !c.Sender.Traffic.TwoWay():
		return nil, errors.New("the hub has no use for several slots without a downlink or traffic that goes both ways")
	}
	specs := Star(c.Senders, c.Sender)
	for i := range c.PowerSavers {
		specs[1+i].Role = PowerSaver
	}
	for i := range c.Broadcasters {
		specs[c.Senders-i].To = []ID{Everyone}
	}
	for _, join := range inOrder(c.Joins) {
		c.Sender.Join = join.At
		specs = append(specs, Star(join.Senders, c.Sender)[1:]...)
	}
	for i := 0; i < total && len(c.Rates) > 0; i++ {
		specs[1+i].Mode.Rate = c.Rates[i%len(c.Rates)]
	}
	c.equipHub(specs)
	return specs, markLeaves(specs[1:], c.Leaves)
}

func (c Cell) equipHub(specs []StationSpec) {
	hub := &specs[0]
	hub.Slots, hub.Bytes, hub.Mode = c.HubSlots, c.Sender.Bytes, c.Sender.Mode
	if len(c.Rates) > 0 {
		hub.Mode.Rate = c.Rates[0]
	}
	if c.Downlink {
		hub.Name, hub.Role, hub.Traffic = "hub", Peer, c.Sender.Traffic
		for id := 1; id < len(specs); id++ {
			hub.To = append(hub.To, ID(id))
		}
	}
	if c.AccessPoint {
		hub.Name, hub.Role = "ap", AccessPoint
	}
}

func inOrder(changes []Change) []Change {
	return slices.SortedStableFunc(slices.Values(changes), func(a, b Change) int { return cmp.Compare(a.At, b.At) })
}

func markLeaves(senders []StationSpec, leaves []Change) error {
	for _, leave := range inOrder(leaves) {
		left := leave.Senders
		for i := len(senders) - 1; i >= 0 && left > 0; i-- {
			if s := &senders[i]; s.Join < leave.At && s.Leave == 0 {
				s.Leave = leave.At
				left--
			}
		}
		if left > 0 {
			return fmt.Errorf("%d senders cannot leave at %v, when there are %d", leave.Senders, leave.At, leave.Senders-left)
		}
	}
	return nil
}

// RandomHearing returns a hearing graph in which all hear the hub, and two senders hear each
// other with the given probability.
func RandomHearing(seed uint64, connectivity float64) func(from, to ID) bool {
	return func(from, to ID) bool {
		var pair rand.PCG
		pair.Seed(seed, uint64(min(from, to))<<32|uint64(max(from, to)))
		pair.Seed(pair.Uint64(), pair.Uint64())
		return from == 0 || to == 0 || float64(pair.Uint64()>>11)/(1<<53) < connectivity
	}
}
