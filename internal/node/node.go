// Package node runs a ZC station on a real radio, reports its statistics, and diagnoses its faults.
package node

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"math/rand/v2"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

// Config describes a node.
type Config struct {
	Network profile.Network
	// Station gives the address, the host, the modes and any trace. The node sets the rest.
	Station station.Config
	Random  *rand.Rand
	// Interval is the time between reports. Duration, unless zero, ends the run.
	Interval, Duration time.Duration
}

// Node is a station with its ZC and its bookkeeping.
type Node struct {
	Station *station.Station
	ZC      *station.ZC

	config     Config
	radio      driver.Radio
	neighbours *Neighbours
	totals     totals

	now, nextReport time.Duration
	reports         chan Status
	finish          func()
}

// New returns a node for a radio. It keeps neighbours up to date.
func New(config Config, radio driver.Radio, neighbours *Neighbours) (*Node, error) {
	n := &Node{config: config, radio: radio, neighbours: neighbours, nextReport: config.Interval}
	p := config.Network.Profile
	// A lost request or block ACK is no reason to give up a slot: finding another takes seconds.
	var err error
	if n.ZC, err = station.NewZC(zcmac.Config{Slots: config.Network.Slots, Tolerant: true}, p.Timing, config.Random); err != nil {
		return nil, err
	}
	s := config.Station
	s.MAC, s.Timing, s.Burst, s.BSSID, s.SampleRate = n.ZC, p.Timing, p.Burst, config.Network.BSSID(), radio.SampleRate()
	s.AddressFilter = true
	s.TransmitRate = radio.TransmitRate()
	s.Host = countingHost{s.Host, &n.totals}
	s.Trace.Frame, s.Trace.Attempt = n.hear, n.attempted
	n.Station, err = station.New(s)
	return n, err
}

// AddressFor returns a local address that ends as a radio's serial number does, or a random one.
func AddressFor(serial string, random *rand.Rand) station.Address {
	address := station.Address{0x02, 0x7a}
	if _, err := hex.Decode(address[2:], []byte(serial[max(0, len(serial)-8):])); err != nil || len(serial) < 8 {
		binary.BigEndian.PutUint32(address[2:], random.Uint32())
	}
	return address
}

// Run drives the node until ctx or its duration ends, and returns its last status. It calls
// report on the caller's goroutine, so that a slow terminal cannot hold up the radio.
func (n *Node) Run(ctx context.Context, report func(Status)) (Status, error) {
	ctx, n.finish = context.WithCancel(ctx)
	defer n.finish()
	n.reports = make(chan Status, 1)
	var err error
	go func() {
		defer close(n.reports)
		err = n.radio.Drive(ctx, driven{n}, n.config.Network.Profile.Timing.Jitter)
	}()
	for status := range n.reports {
		report(status)
	}
	return n.status(), err
}

// driven is the node as its radio sees it.
type driven struct{ *Node }

func (n driven) QuietUntil() sdr.SampleCount { return n.Station.QuietUntil() }

func (n driven) Receive(block sdr.Block) []sdr.Burst {
	n.now = n.radio.SampleRate().Duration(block.End())
	bursts := n.Station.Receive(block)
	switch {
	case n.config.Duration > 0 && n.now >= n.config.Duration:
		n.finish()
	case n.now >= n.nextReport:
		n.nextReport = n.now.Truncate(n.config.Interval) + n.config.Interval
		select {
		case n.reports <- n.status():
		default: // A status holds totals, so skipping one loses nothing.
		}
	}
	return bursts
}

func (n *Node) hear(frame dsss.Frame) {
	if frame.FCSOK {
		if !n.neighbours.hear(n.now, frame.PSDU) {
			n.totals.foreignFrames++
		}
		n.totals.snr = frame.SNR
	} else {
		n.totals.badFrames++
	}
	if trace := n.config.Station.Trace.Frame; trace != nil {
		trace(frame)
	}
}

func (n *Node) attempted(attempt station.Attempt) {
	if attempt.Outcome == station.Acked {
		n.totals.ackedBytes += int64(attempt.Bytes)
	}
	if trace := n.config.Station.Trace.Attempt; trace != nil {
		trace(attempt)
	}
}

type totals struct {
	ackedBytes, receivedBytes, badFrames, foreignFrames int64
	snr                                                 sdr.Decibels
}

type countingHost struct {
	station.Host
	totals *totals
}

func (h countingHost) Deliver(now time.Duration, packet station.Packet) {
	if !packet.To.IsGroup() {
		h.totals.receivedBytes += int64(len(packet.Payload) + dot11.QoSOverheadBytes)
	}
	h.Host.Deliver(now, packet)
}
