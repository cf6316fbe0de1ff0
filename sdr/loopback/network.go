// This file is the Network: a shared channel that joins nodes and advances them in simulated
// time.

package loopback

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"runtime"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// defaultCentre is that of Wi-Fi channel 6.
const defaultCentre = 2437e6

// Config describes a [Network]. Its zero value works.
type Config struct {
	// SampleRate is every radio's nominal rate. Zero means [sdr.NativeRate].
	SampleRate sdr.SampleRate
	// Centre is the carrier frequency, by which a clock's error also moves the carrier.
	// Zero means 2437 MHz, Wi-Fi channel 6.
	Centre sdr.Frequency
	Seed   uint64
	// Workers is the most goroutines that run nodes at once. Zero means GOMAXPROCS, and 1
	// keeps all calls on the caller's goroutine. It never changes a result.
	Workers int
	// OnTransmission, if set, gets the ground truth of each burst once it has ended, in order of
	// their ends. It runs on the goroutine that called Advance, while no node does, and must
	// not change the network.
	OnTransmission func(Transmission)
	// OnInterference, if set, gets the true times of each burst of interference or of a
	// neighbour, in order of their starts and before any transmission that it overlaps is reported.
	OnInterference func(start, end time.Duration)
}

// Network is a channel that nodes share. Its methods and those of its ports are for one
// goroutine, between calls of [Network.Advance].
type Network struct {
	config Config
	now    time.Duration
	ports  []*Port
	joined PortID
	// monitors counts the joined ports that only listen.
	monitors PortID

	air        []*emission // from when a burst is asked for until no receiver needs it
	ended      []*emission
	pool       emissionPool
	interferer interferer
	// leaksStale marks that the carrier leaks must be worked out again.
	leaksStale bool

	due     []*Port
	workers workerPool
}

// NewNetwork returns a network with no nodes, at time zero.
func NewNetwork(config Config) (*Network, error) {
	config.SampleRate = cmp.Or(config.SampleRate, sdr.NativeRate)
	config.Centre = cmp.Or(config.Centre, defaultCentre)
	if err := cmp.Or(checkRate(config.SampleRate), within("centre frequency", config.Centre, 0, 100e9)); err != nil {
		return nil, err
	}
	if config.Workers < 0 {
		return nil, fmt.Errorf("a network cannot have %d workers", config.Workers)
	}
	n := &Network{config: config}
	n.interferer = newInterferer(config.SampleRate, key(config.Seed), &n.pool)
	n.workers.init(min(cmp.Or(config.Workers, math.MaxInt), runtime.GOMAXPROCS(0)))
	return n, nil
}

// Add joins a node to the network. Its clock starts at zero now, and it hears the rest of
// whatever is on the air.
func (n *Network) Add(node sdr.Node, radio Radio) (*Port, error) {
	if monitor, isMonitor := node.(Monitor); node == nil || isMonitor && monitor == nil {
		return nil, errors.New("cannot add a nil node to a network")
	}
	if err := cmp.Or(radio.Validate(n.config.SampleRate), sdr.CheckRate(node, n.config.SampleRate)); err != nil {
		return nil, err
	}
	rate, k := n.config.SampleRate, n.nextKey(node)
	p := &Port{
		network: n, id: n.joined, node: node, radio: radio,
		clock:    clock{at: n.instant(n.now), speed: 1 + radio.Clock.Fraction()},
		receiver: receiver{rate: rate, key: k},
		sender:   sender{rate: rate, key: k.with(sendLabel), pool: &n.pool},
	}
	p.receiver.configure(radio.FrontEnd)
	for _, e := range n.air {
		if !e.withdrawn {
			p.propagate(e)
		}
	}
	n.joined, n.leaksStale = n.joined+1, true
	n.ports = append(n.ports, p)
	return p, nil
}

// SetLink sets the path from one port to another, for the bursts that are asked for from
// now on. The way back is a link of its own.
func (n *Network) SetLink(from, to *Port, link Link) error {
	if from == nil || to == nil || from.network != n || to.network != n {
		return errors.New("a link must join two ports of this network")
	}
	if err := link.validate(); err != nil {
		return err
	}
	if to.links == nil {
		to.links = map[PortID]Link{}
	}
	to.links[from.id], n.leaksStale = link, true
	return nil
}

// Interfere sets the interference from now on. It is not reported as a [Transmission], and not
// counted in Overlaps.
func (n *Network) Interfere(interference Interference) error {
	return n.interferer.set(interference, n.instant(n.now))
}

// AddNeighbour adds a neighbour's bursts to the interference.
func (n *Network) AddNeighbour(neighbour Neighbour) error {
	return n.interferer.add(neighbour, n.instant(n.now))
}

// Now returns the true time.
func (n *Network) Now() time.Duration { return n.now }

// Advance runs the network until every node has heard up to a time d later. The samples are
// the same whether a run is one step or many, so a caller can pace it to the wall clock.
func (n *Network) Advance(d time.Duration) {
	// Interference is generated for a whole step at once, so the length of a step bounds its
	// memory.
	const stride = 10 * time.Millisecond
	n.updateLeaks()
	for _, p := range n.ports {
		p.resetLookahead()
	}
	for d > 0 {
		step := min(d, stride)
		n.now, d = n.now+step, d-step
		n.runUntil(n.instant(n.now))
	}
}

func (n *Network) instant(t time.Duration) instant {
	return instant(float64(t) * float64(n.config.SampleRate) / float64(time.Second))
}

// duration converts an instant, and stops at the ends of int64, as for a QuietUntil of never.
func (n *Network) duration(t instant) time.Duration {
	nanoseconds := math.Round(float64(t) * float64(time.Second) / float64(n.config.SampleRate))
	if nanoseconds >= math.MaxInt64 {
		return math.MaxInt64
	}
	return time.Duration(max(nanoseconds, math.MinInt64))
}

// nextKey returns a new node's random key. Monitors are numbered apart, so that adding one
// does not change the other nodes' noise.
func (n *Network) nextKey(node sdr.Node) key {
	number := n.joined - n.monitors
	if _, listens := node.(Monitor); listens {
		n.monitors++
		number = -n.monitors
	}
	return key(n.config.Seed).with(sendLabel).with(uint64(number))
}

// Monitor is a node that only listens, as for a recording. Adding one changes nothing
// that the other nodes hear. It must not keep the samples.
type Monitor func(sdr.Block)

// Receive calls m.
func (m Monitor) Receive(block sdr.Block) []sdr.Burst {
	m(block)
	return nil
}

// QuietUntil returns the last position there is, since a monitor never sends.
func (Monitor) QuietUntil() sdr.SampleCount { return math.MaxInt64 }
