package sim

import (
	"iter"
	"time"

	"github.com/zcradio/zcradio/internal/sim/radiomodel"
)

// Status is a station's present state. Unlike a [Result], it is cheap enough to read at every step.
type Status struct {
	ID   ID
	Spec *StationSpec
	// Joined holds for a station that is or was present, and Left for one that was.
	Present      bool
	Joined, Left time.Duration
	Packets
	Starved bool
	// HostQueue counts the packets of its generated traffic that the link has yet to take.
	HostQueue int64
	// RoundSlots and Reselections are zero under any MAC but ZC.
	RoundSlots   int
	Reselections int64
	// Unsynchronised marks a station of pipelined ZC that cannot time its bursts at present.
	Unsynchronised bool
}

// Statuses gives the status of every station, in the order of their IDs.
func (n *Network) Statuses() iter.Seq[Status] {
	return func(yield func(Status) bool) {
		cycle := n.cycle()
		for _, m := range n.members {
			status := Status{
				ID: m.id, Spec: &m.spec, Present: m.present, Joined: m.joined, Left: m.left,
				Packets: m.packets(),
			}
			status.Starved, status.HostQueue = n.starved(m, status.Packets, cycle), m.traffic.Counts().Queued
			if m.zc != nil {
				machine := m.machine()
				status.RoundSlots, status.Reselections = machine.Slots(), machine.Stats().Reselections
			}
			if s := n.Station(m.id); s != nil && m.duplexRadio != nil {
				pipeline, _ := s.Pipeline()
				status.RoundSlots, status.Reselections, status.Unsynchronised = n.pipeline.Slots, pipeline.ZC.Reselections, !pipeline.Synchronised
			}
			if !yield(status) {
				return
			}
		}
	}
}

// RadioStats adds up what the stations' radios have done, if they are not ideal.
func (n *Network) RadioStats() (total radiomodel.Stats) {
	for _, m := range n.members {
		m.slowRadio.AddTo(&total)
		m.duplexRadio.AddTo(&total)
	}
	return total
}
