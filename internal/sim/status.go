package sim

import (
	"iter"
	"time"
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
				status.RoundSlots, status.Reselections = m.zc.Machine().Slots(), m.zc.Machine().Stats().Reselections
			}
			if !yield(status) {
				return
			}
		}
	}
}
