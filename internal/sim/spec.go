package sim

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"strconv"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

// Frame sizes, as whole MPDUs.
const (
	// DefaultBytes is the paper's.
	DefaultBytes = 2346
	// MinBytes is a header, LLC/SNAP and the FCS. A frame needs 32 bytes more to carry the
	// time at which its packet was made.
	MinBytes = dot11.DataOverheadBytes + len(snapHeader)
)

// ID names a station: its index in [Config.Stations], or what [Network.Add] returned.
type ID int

// Everyone is the destination of broadcasts.
const Everyone ID = -1

// maxID is the last ID that a packet's header can carry.
const maxID ID = 1<<15 - 1

func (id ID) among(stations int) bool { return id >= 0 && int(id) < stations }

// Address returns the station's address, which ends in its ID.
func (id ID) Address() station.Address {
	if id == Everyone {
		return dot11.Broadcast()
	}
	address := station.Address{0x02, 'Z', 'C', 0x01}
	binary.BigEndian.PutUint16(address[4:], uint16(id))
	return address
}

// Role is a station's part in the network.
type Role uint8

// The roles.
const (
	Peer Role = iota
	// Sink only receives and answers. It has no MAC, and so takes no slot of TDMA's.
	Sink
	AccessPoint
	PowerSaver
)

// StationSpec describes a station.
type StationSpec struct {
	// Name is the ID by default.
	Name string
	Role Role

	// Traffic is started once for each of To. Bytes is DefaultBytes by default.
	Traffic traffic.Spec
	To      []ID
	Bytes   int
	// Mode is 11 Mb/s with the long preamble by default.
	Mode dsss.Mode
	// Slots is how many slots of each round the station may hold: 1 by default.
	Slots int

	// Clock, if set, is the station's error in place of one drawn within the channel's bound.
	Clock *sdr.PPM
	// Join and Leave are when the station is switched on and off. A Leave of zero is never.
	Join, Leave time.Duration

	// Edit may change the station's configuration, to watch it or to give it a host of the
	// caller's own. The run's own counts go on whatever it sets.
	Edit func(*station.Config)
}

// Star returns a hub, with ID 0, and senders like the given one that all send to it.
// The hub is a sink unless their traffic needs answers.
func Star(senders int, sender StationSpec) []StationSpec {
	specs := []StationSpec{{Name: "sink", Role: Sink}}
	if sender.Traffic.TwoWay() {
		specs[0] = StationSpec{Name: "hub"}
	}
	if sender.To == nil {
		sender.To = []ID{0}
	}
	for range senders {
		specs = append(specs, sender)
	}
	return specs
}

// Saturated returns the traffic of a station that always has a frame to send.
func Saturated() traffic.Spec { return traffic.Spec{{Pattern: traffic.Saturated}} }

func (s StationSpec) withDefaults(id ID) StationSpec {
	s.Name = cmp.Or(s.Name, strconv.Itoa(int(id)))
	s.Bytes = cmp.Or(s.Bytes, DefaultBytes)
	s.Mode.Rate = cmp.Or(s.Mode.Rate, dsss.Rate11)
	s.Slots = cmp.Or(s.Slots, 1)
	return s
}

func (s StationSpec) validate(id ID, all []StationSpec) error {
	s = s.withDefaults(id)
	if err := cmp.Or(s.Mode.Validate(), s.validateOwn(), s.validateFlows(id, all)); err != nil {
		return fmt.Errorf("station %s: %w", s.Name, err)
	}
	return nil
}

func (s StationSpec) validateOwn() error {
	switch {
	case s.Role > PowerSaver:
		return fmt.Errorf("there is no role number %d", s.Role)
	case s.Bytes < MinBytes || s.Bytes > dsss.MaxPSDUBytes:
		return fmt.Errorf("a frame has from %d to %d bytes, not %d", MinBytes, dsss.MaxPSDUBytes, s.Bytes)
	case s.Slots < 1:
		return fmt.Errorf("it cannot hold %d slots", s.Slots)
	case s.Join < 0 || s.Leave != 0 && s.Leave <= s.Join:
		return fmt.Errorf("it cannot join at %v and leave at %v", s.Join, s.Leave)
	case len(s.Traffic) > 0 && s.Role == Sink:
		return fmt.Errorf("a sink sends nothing, so it cannot have %v traffic", s.Traffic)
	case len(s.Traffic) > 0 && len(s.To) == 0:
		return fmt.Errorf("its %v traffic has no destination", s.Traffic)
	}
	return nil
}

func (s StationSpec) validateFlows(id ID, all []StationSpec) error {
	if len(s.Traffic) == 0 {
		return nil
	}
	for _, to := range s.To {
		switch {
		case to == id || to != Everyone && !to.among(len(all)):
			return fmt.Errorf("its traffic cannot go to station %d", to)
		case s.Traffic.TwoWay() && (to == Everyone || all[to].Role == Sink):
			return fmt.Errorf("%v traffic needs a far end that sends too, not a sink or a broadcast", s.Traffic)
		}
	}
	return nil
}
