package zcmac

import (
	"math/rand/v2"
	"slices"
)

// network is the paper's model: one collision domain, in which a slot with one sender succeeds.
type network struct {
	config   Config
	random   *rand.Rand
	stations []*node

	slots, collisions int
	// lose is the chance that a lone sender gets no ACK.
	lose float64
}

type node struct {
	*Machine
	demand          Demand
	asleep, sent    bool
	address         [6]byte
	clean, failures int
}

func newNetwork(seed uint64, config Config, stations int) *network {
	n := &network{config: config, random: rand.New(rand.NewPCG(seed, 0))}
	for range stations {
		n.join(config)
	}
	return n
}

func (n *network) join(config Config) *node {
	machine, err := New(config, rand.New(rand.NewPCG(n.random.Uint64(), 1)))
	if err != nil {
		panic(err)
	}
	s := &node{Machine: machine, demand: Demand{Packets: 2}, address: [6]byte{2, byte(len(n.stations))}}
	n.stations = append(n.stations, s)
	return s
}

func (n *network) leave(index int) { n.stations = slices.Delete(n.stations, index, index+1) }

// step plays one slot. It calls Decide only when Next asks for it, as a station does.
func (n *network) step() (senders []*node) {
	var beacon []byte
	for _, s := range n.stations {
		s.sent = false
		if wait, ok := s.Next(0, s.demand); s.asleep || !ok || wait > 0 {
			continue
		}
		action := s.Decide(s.demand)
		if action == SendBeacon {
			beacon, s.demand.Beacon = s.AppendBeacon(nil), false
		}
		if s.sent = action != Listen; s.sent {
			senders = append(senders, s)
		}
	}
	kind := Unacked
	switch {
	case len(senders) == 0:
		kind = Idle
	case len(senders) > 1:
		n.collisions++
	case beacon == nil && !senders[0].demand.Group && (n.lose == 0 || n.random.Float64() >= n.lose):
		kind = Acked
	}
	for _, s := range n.stations {
		if !s.asleep {
			s.finishSlot(kind, senders, beacon)
		}
	}
	n.slots++
	return senders
}

func (s *node) finishSlot(kind Kind, senders []*node, beacon []byte) {
	alone := len(senders) == 1
	switch {
	case s.sent && (s.demand.Group || beacon != nil && s.config.Role == AccessPoint):
		s.Report(Unknown)
	case s.sent && kind == Acked:
		s.Report(Success)
	case s.sent:
		s.Report(Failure)
	case alone && beacon != nil:
		s.HearBeacon(beacon)
	case kind == Acked && senders[0].config.Role == PowerSaver:
		s.HearSleeper(senders[0].address)
	}
	if s.sent && alone {
		s.clean++
	} else if s.sent {
		s.failures++
	}
	s.Observe(kind, 1)
}

// run plays slots, and returns how many of them collided.
func (n *network) run(slots int) int {
	before := n.collisions
	for _, s := range n.stations {
		s.clean, s.failures = 0, 0
	}
	for range slots {
		n.step()
	}
	return n.collisions - before
}

// settle plays until a stretch of slots has had no collision and a turn for every sender.
func (n *network) settle(stretch, limit int) bool {
	for played := 0; played < limit; played += stretch {
		silent := func(s *node) bool { return s.demand.Packets > 0 && s.clean == 0 }
		if n.run(stretch) == 0 && !slices.ContainsFunc(n.stations, silent) {
			return true
		}
	}
	return false
}

// roundsToConverge counts the rounds, after the one spent listening, until all hold a slot.
func (n *network) roundsToConverge() int {
	n.run(n.config.Slots)
	for rounds := 1; ; rounds++ {
		n.run(n.config.Slots)
		if !slices.ContainsFunc(n.stations, func(s *node) bool { return len(s.Held()) == 0 }) {
			return rounds
		}
	}
}
