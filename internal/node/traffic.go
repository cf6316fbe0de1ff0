package node

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
	"github.com/zcradio/zcradio/station"
)

// testHeader is LLC/SNAP with the EtherType that IEEE 802 keeps for local experiments.
var testHeader = []byte{0xaa, 0xaa, 0x03, 0, 0, 0, 0x88, 0xb5}

// MinTestBytes is the shortest test frame, and MaxTestBytes the one with 802.11's longest MSDU.
const (
	MinTestBytes = dot11.QoSOverheadBytes + 8
	MaxTestBytes = dot11.QoSOverheadBytes + 2304
)

const (
	// helloInterval is the mean time between the broadcasts by which an idle node can be found.
	helloInterval = time.Second
	// peerPoll is how often a node with nobody to send to looks again.
	peerPoll = 10 * time.Millisecond
)

// TestTraffic is a [station.Host] that sends frames of filler to the next node that it hears.
type TestTraffic struct {
	source     *traffic.Host
	neighbours *Neighbours
	random     *rand.Rand
	payload    []byte
	helloAt    time.Duration
}

// CheckTraffic refuses the patterns that need an application at the far end.
func CheckTraffic(spec traffic.Spec) error {
	if spec.TwoWay() {
		return fmt.Errorf("a node cannot offer %v traffic: use saturated, periodic, poisson or none", spec)
	}
	return nil
}

// NewTestTraffic returns a source of frames of frameBytes, which is MinTestBytes or more.
// It shortens them to MaxTestBytes.
func NewTestTraffic(spec traffic.Spec, frameBytes int, neighbours *Neighbours, random *rand.Rand) *TestTraffic {
	frameBytes = min(frameBytes, MaxTestBytes)
	source := traffic.NewHost(0, random.Uint64())
	traffic.Attach(spec, frameBytes, 0, source, traffic.NewHost(1, 0))
	payload := make([]byte, frameBytes-dot11.QoSOverheadBytes)
	copy(payload, testHeader)
	return &TestTraffic{source: source, neighbours: neighbours, random: random, payload: payload}
}

// Take implements [station.Host].
func (t *TestTraffic) Take(now time.Duration) (station.Packet, bool) {
	if to, ok := t.neighbours.next(now); ok {
		if _, ok := t.source.Take(now); ok {
			t.postponeHello(now)
			return station.Packet{To: to, Payload: t.payload}, true
		}
	}
	if now < t.helloAt {
		return station.Packet{}, false
	}
	t.postponeHello(now)
	return station.Packet{To: dot11.Broadcast(), Payload: testHeader}, true
}

// postponeHello draws a random interval, so that two half-duplex nodes do not keep sending at the same time.
func (t *TestTraffic) postponeHello(now time.Duration) {
	t.helloAt = now + helloInterval/2 + time.Duration(t.random.Int64N(int64(helloInterval)))
}

// NextArrival implements [station.Host].
func (t *TestTraffic) NextArrival(now time.Duration) time.Duration {
	if _, ok := t.neighbours.next(now); !ok {
		return min(t.helloAt, now+peerPoll)
	}
	return min(t.helloAt, t.source.NextArrival())
}

// Deliver implements [station.Host]. A node that gets unicast frames is known to its
// neighbours, and needs no broadcast for a while.
func (t *TestTraffic) Deliver(now time.Duration, packet station.Packet) {
	if !packet.To.IsGroup() {
		t.helloAt = now + t.neighbours.timeout/2
	}
}
