// Package node runs a ZC station on a real radio, reports its statistics, and diagnoses its faults.
package node

import (
	"encoding/binary"
	"encoding/hex"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/internal/wlan/pipelined"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

// Config describes a node.
type Config struct {
	Network profile.Network
	// Pipelined applies if the network's profile is.
	Pipelined Pipelined
	// Station gives the address, the host, the modes and any trace. The node sets the rest.
	Station station.Config
	// Neighbours is kept up to date by the node.
	Neighbours *Neighbours
	Random     *rand.Rand
	// SwitchOn is when the station gets its first sample, and so the zero of its clock.
	SwitchOn time.Duration
	// Interval is the time between reports. Duration, unless zero, ends the run.
	Interval, Duration time.Duration
}

// Node is a station with its ZC and its bookkeeping.
type Node struct {
	Station *station.Station
	// ZC is nil under pipelined ZC.
	ZC *station.ZC

	config Config
	radio  driver.Radio
	totals totals
	// now is on the station's clock.
	now time.Duration
	// sending holds the transmissions that a pipelined station has yet to hear the end of.
	sending []span
}

type span struct{ start, end time.Duration }

// New returns a node for a radio. It runs pipelined ZC if the radio is full duplex.
func New(config Config, radio driver.Radio) (*Node, error) {
	var err error
	if config.Network, err = NetworkFor(radio.Capabilities(), config.Network); err != nil {
		return nil, err
	}
	n := &Node{config: config, radio: radio}
	s := config.Station
	s.BSSID, s.SampleRate, s.TransmitRate, s.AddressFilter = config.Network.BSSID(), radio.SampleRate(), radio.TransmitRate(), true
	s.Host = countingHost{s.Host, &n.totals}
	s.Trace.Frame, s.Trace.Attempt = n.hear, n.attempted
	if p := config.Network.Profile; p.IsPipelined() {
		config.Neighbours.settings, err = config.Settings()
		s.Pipeline, s.Lead, s.Random, s.Trace.Transmit = station.Pipeline(config.Neighbours.settings), config.lead(), config.Random, n.transmit
	} else {
		// A lost request or block ACK is no reason to give up a slot: finding another takes seconds.
		n.ZC, err = station.NewZC(zcmac.Config{Slots: config.Network.Slots, Tolerant: true}, p.Timing, config.Random)
		s.MAC, s.Timing, s.Burst = n.ZC, p.Timing, p.Burst
	}
	if err != nil {
		return nil, err
	}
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

func (n *Node) receive(block sdr.Block) []sdr.Burst {
	rate := n.radio.SampleRate()
	if early := rate.Samples(n.config.SwitchOn) - block.Start; early >= sdr.SampleCount(len(block.Samples)) {
		return nil
	} else if early > 0 {
		block.Start, block.Samples = block.Start+early, block.Samples[early:]
	}
	n.now = rate.Duration(block.End()) - n.config.SwitchOn
	bursts := n.Station.Receive(block)
	n.sending = slices.DeleteFunc(n.sending, func(s span) bool { return s.end+time.Millisecond < n.now })
	return bursts
}

func (n *Node) transmit(t *station.Transmission) {
	n.sending = append(n.sending, span{t.Start - pipelined.Guard, t.End})
	if trace := n.config.Station.Trace.Transmit; trace != nil {
		trace(t)
	}
}

// isOwn recognises the station's own frames, which a full-duplex radio hears too. One that is
// clipped past decoding is known by its time.
func (n *Node) isOwn(heard dsss.Frame) bool {
	if heard.FCSOK {
		frame, ok := dot11.Parse(heard.PSDU)
		return ok && n.ZC == nil && station.Address(frame.Transmitter()) == n.config.Station.Address
	}
	start := n.radio.SampleRate().Duration(heard.Start)
	return slices.ContainsFunc(n.sending, func(s span) bool { return s.start <= start && start < s.end })
}

func (n *Node) hear(frame dsss.Frame) {
	if !frame.FCSOK && frame.Clipped > 0 {
		n.totals.clippedFrames++
	}
	switch {
	case n.isOwn(frame):
	case frame.FCSOK:
		if !n.config.Neighbours.hear(n.now, frame.PSDU) {
			n.totals.foreignFrames++
		}
		n.totals.goodFrames, n.totals.snr = n.totals.goodFrames+1, frame.SNR
	default:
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
	ackedBytes, receivedBytes                           int64
	goodFrames, badFrames, foreignFrames, clippedFrames int64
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
