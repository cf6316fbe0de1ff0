package node

import (
	"bytes"
	"maps"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/internal/wlan/pipelined"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/station"
)

const (
	// maxNeighbours bounds what is remembered, since anyone can make up addresses.
	maxNeighbours = 256
	// silentRounds is how many full rounds without a frame mean that a neighbour has gone.
	silentRounds = 10
	// pipelinedSilence takes their place under pipelined ZC, whose rounds are far shorter than an idle node's pauses.
	pipelinedSilence = 5 * helloInterval
)

// Neighbour is another node, as its data frames describe it.
type Neighbour struct {
	Address station.Address
	Network profile.Network
	heard   time.Duration
	// otherSettings marks a pipelined node whose sync frames differ in what the network's name leaves out.
	otherSettings bool
}

func (n Neighbour) isPeerOf(network profile.Network) bool {
	return n.Network == network && !n.otherSettings
}

// Neighbours is the nodes that one node has heard lately, on its own network or not.
type Neighbours struct {
	own      station.Address
	network  profile.Network
	settings pipelined.Settings
	timeout  time.Duration
	known    map[station.Address]Neighbour
}

// NewNeighbours returns an empty list for the node with an address.
func NewNeighbours(own station.Address, network profile.Network) *Neighbours {
	p := network.Profile
	round := time.Duration(network.Slots) * (p.Burst + p.Timing.SIFS + p.Timing.Gap)
	n := &Neighbours{own: own, network: network, timeout: silentRounds * round, known: map[station.Address]Neighbour{}}
	if p.IsPipelined() {
		n.timeout = pipelinedSilence
	}
	return n
}

// hear tells whether a frame came from a node.
func (n *Neighbours) hear(now time.Duration, psdu []byte) bool {
	frame, ok := dot11.Parse(psdu)
	if !ok {
		return false
	}
	address := station.Address(frame.Transmitter())
	neighbour, known := n.known[address]
	// Control frames name no network, but show that a known node is still there.
	if network, ours := profile.ParseBSSID(frame.BSSID()); ours && !address.IsGroup() {
		neighbour.Address, neighbour.Network = address, network
		known = known || len(n.known) < maxNeighbours
	}
	if sync, isSync := pipelined.ParseSync(frame); isSync {
		neighbour.otherSettings = sync.Settings != n.settings
	}
	if known {
		neighbour.heard = now
		n.known[address] = neighbour
	}
	return known
}

// list forgets those that have gone, and returns the others in order of address.
func (n *Neighbours) list(now time.Duration) []Neighbour {
	maps.DeleteFunc(n.known, func(_ station.Address, neighbour Neighbour) bool { return now-neighbour.heard > n.timeout })
	return slices.SortedFunc(maps.Values(n.known), func(a, b Neighbour) int { return bytes.Compare(a.Address[:], b.Address[:]) })
}

// next returns the node of the same network whose address follows this node's, round the ring.
func (n *Neighbours) next(now time.Duration) (station.Address, bool) {
	peers := slices.DeleteFunc(n.list(now), func(neighbour Neighbour) bool { return !neighbour.isPeerOf(n.network) })
	if len(peers) == 0 {
		return station.Address{}, false
	}
	after := slices.IndexFunc(peers, func(peer Neighbour) bool { return bytes.Compare(peer.Address[:], n.own[:]) > 0 })
	return peers[max(0, after)].Address, true
}
