package sim

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/zcradio/zcradio/internal/sim/baseline"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

// Setup is what the caller's factories are told of a station.
type Setup struct {
	ID   ID
	Name string
	// Senders is the most that are present at once, and Slots the length of a round.
	Senders, Slots int
	Timing         station.Timing
	SampleRate     sdr.SampleRate
	Random         *rand.Rand
}

func (n *Network) setup(m *member, why purpose) Setup {
	c := &n.config
	if n.peakSenders == 0 {
		n.peakSenders = c.peakSenders()
	}
	return Setup{ID: m.id, Name: m.spec.Name, Senders: n.peakSenders, Slots: c.ZC.Slots, Timing: c.Timing, SampleRate: c.SampleRate, Random: n.random(why, m.id)}
}

// purpose keeps the random numbers of a run's parts apart, so that a change to one part
// leaves the choices of the others as they were.
type purpose uint64

const (
	forMAC purpose = iota + 1
	forSensing
	forRadio
	forMedium
	forLatency
	forTransmitter
	forImpairment
	forEditedRadio
)

func (n *Network) random(why purpose, id ID) *rand.Rand {
	mixer := rand.NewPCG(n.config.Seed, uint64(why)<<32|uint64(uint32(id)))
	return rand.New(rand.NewPCG(mixer.Uint64(), mixer.Uint64()))
}

func (n *Network) newMAC(m *member) (station.MAC, error) {
	c, random := &n.config, n.random(forMAC, m.id)
	switch {
	case c.Pipelined != nil:
		n.configurePipelined(m)
		return nil, nil
	case m.spec.Role == Sink:
		return nil, nil
	case c.NewMAC != nil:
		return n.newGuardedMAC(m, n.setup(m, forMAC))
	case c.MAC == DCF:
		return baseline.NewDCF(c.Timing, random), nil
	case c.MAC == TDMA:
		return n.newTDMA(m, random)
	}
	config := c.ZC
	config.Share = m.spec.Slots
	switch {
	case m.spec.Role == AccessPoint:
		config.Role = zcmac.AccessPoint
	case m.spec.Role == PowerSaver:
		config.Role = zcmac.PowerSaver
	case n.accessPoint != Everyone:
		config.Role = zcmac.Client
	}
	var err error
	m.zc, err = station.NewZC(config, c.Timing, random)
	return m.zc, err
}

// schedule is TDMA's round: the slots of the configured stations in order, and then one for
// each station that may be added, up to the round length.
type schedule struct {
	*baseline.Schedule
	lastOwner ID
}

func (n *Network) newTDMA(m *member, random *rand.Rand) (station.MAC, error) {
	if n.schedule.Schedule == nil {
		n.schedule = newSchedule(&n.config)
	}
	if m.id > n.schedule.lastOwner {
		return nil, fmt.Errorf("TDMA's round has no slot left for station %s", m.spec.Name)
	}
	return baseline.NewTDMA(n.schedule.Schedule, m.id.Address(), random), nil
}

func newSchedule(c *Config) schedule {
	var owners []station.Address
	var longest time.Duration
	for id, spec := range c.Stations {
		if spec = spec.withDefaults(ID(id)); spec.Role == Sink {
			continue
		}
		for range min(spec.Slots, zcmac.MaxSlots) {
			owners = append(owners, ID(id).Address())
		}
		longest = max(longest, spec.Mode.Airtime(spec.Traffic.LongestBytes(spec.Bytes)))
		if len(spec.Traffic) == 0 && spec.Edit != nil { // it may have a host of the caller's own
			longest = max(longest, spec.Mode.Airtime(spec.Bytes))
		}
	}
	last := ID(len(c.Stations) - 1)
	for len(owners) < c.ZC.Slots {
		last++
		owners = append(owners, last.Address())
	}
	usual := StationSpec{}.withDefaults(0)
	exchange := cmp.Or(longest, usual.Mode.Airtime(usual.Bytes)) + c.Timing.SIFS + c.ACKMode.Airtime(dot11.ACKBytes)
	return schedule{baseline.NewSchedule(owners, exchange, c.Timing), last}
}
