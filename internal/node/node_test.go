package node

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
	"github.com/zcradio/zcradio/station"
)

var (
	ours   = profile.Network{Profile: profile.HackRF(), Slots: 4}
	theirs = profile.Network{Profile: profile.HackRF(), Slots: 8}
)

func address(last byte) station.Address { return station.Address{2, 0, 0, 0, 0, last} }

func diagnosisOn(network profile.Network) *Diagnosis {
	return &NewDiagnoses(Config{Network: network}, 1)[0]
}

func dataFrom(from, bssid station.Address) []byte {
	return dot11.Data(nil, dot11.Header{Receiver: dot11.Broadcast(), Transmitter: from, BSSID: bssid}, nil)
}

func TestTrafficGoesToTheNextNodeOfTheSameNetwork(t *testing.T) {
	neighbours := NewNeighbours(address(5), ours)
	host := NewTestTraffic(traffic.Spec{{Pattern: traffic.Saturated}}, 1000, neighbours, rand.New(rand.NewPCG(1, 1)))
	expect := func(now time.Duration, to station.Address, bytes int) {
		t.Helper()
		if next := host.NextArrival(now); next > now {
			t.Fatalf("at %v nothing is due before %v", now, next)
		}
		if packet, _ := host.Take(now); packet.To != to || len(packet.Payload)+dot11.QoSOverheadBytes != bytes {
			t.Fatalf("at %v: a payload of %d bytes for %v, want a frame of %d for %v", now, len(packet.Payload), packet.To, bytes, to)
		}
	}
	expect(0, dot11.Broadcast(), MinTestBytes)
	neighbours.hear(0, dataFrom(address(6), theirs.BSSID()))
	neighbours.hear(0, dataFrom(address(7), station.Address{0, 0x1b, 0x2f, 1, 0, 4})) // someone's Wi-Fi
	if _, ok := host.Take(time.Millisecond); ok {
		t.Fatal("sent with no node to send to")
	}
	neighbours.hear(0, dataFrom(address(2), ours.BSSID()))
	expect(time.Second, address(2), 1000)
	neighbours.hear(time.Second, dataFrom(address(9), ours.BSSID()))
	expect(time.Second, address(9), 1000)

	// Block ACKs alone keep a node on the list.
	neighbours.hear(9*time.Second, dot11.BlockACK(nil, address(5), address(2), new(dot11.BlockACKReport)))
	expect(12*time.Second, address(2), 1000)
	expect(time.Minute, dot11.Broadcast(), MinTestBytes)
}

func TestMadeUpAddressesFillOnlySoMuch(t *testing.T) {
	neighbours := NewNeighbours(address(1), ours)
	for i := range 10_000 {
		neighbours.hear(0, dataFrom(station.Address{2, 0, 0, 0, byte(i >> 8), byte(i)}, ours.BSSID()))
		neighbours.hear(0, make([]byte, i%40))
	}
	if got := len(neighbours.list(0)); got != maxNeighbours {
		t.Errorf("%d neighbours, want %d", got, maxNeighbours)
	}
}

func TestAddressFollowsTheSerialNumber(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	if got := AddressFor("0000000000000000457863dc2b2f4f1f", random).String(); got != "02:7a:2b:2f:4f:1f" {
		t.Errorf("got %s", got)
	}
	for _, serial := range []string{"", "abc", "RunningFromRAM"} {
		if a, b := AddressFor(serial, random), AddressFor(serial, random); a == b || a.IsGroup() {
			t.Errorf("%q gives %v and %v", serial, a, b)
		}
	}
}

func TestDiagnosis(t *testing.T) {
	peer := []Neighbour{{Address: address(2), Network: ours}}
	late := func(by time.Duration) driver.Stats {
		return driver.Stats{Bursts: 7, MissedDeadlines: 3, WorstLateness: by}
	}
	for want, status := range map[string]Status{
		"":                          {Neighbours: peer, Link: station.Stats{Turns: 20, Retries: 64, Acked: 1000}},
		"--slots 8, and this one":   {Neighbours: []Neighbour{{Address: address(2), Network: theirs}}},
		"3 of 10 bursts":            {Neighbours: peer, Radio: late(10 * time.Millisecond)},
		"use --timing hackrf-slow":  {Neighbours: peer, Radio: late(60 * time.Millisecond)},
		"no timing allows for that": {Neighbours: peer, Radio: late(70 * time.Millisecond)},
		"voids the slot count":      {Neighbours: peer, Radio: driver.Stats{Underruns: 1, TimingLosses: 1}},
		"the longest measured 20µs); the slot count holds": {Neighbours: peer, Radio: driver.Stats{Overruns: 500, LongestShortfall: 20 * time.Microsecond}},
		"lower --tx-sample-rate":                           {Neighbours: peer, Radio: driver.Stats{Underruns: 5}},
		"no other node is heard (12":                       {BadFrames: 12, Link: station.Stats{Turns: 9}},
		"whether the channel is ever quiet":                {},
		"97 frames of other Wi-Fi":                         {ForeignFrames: 97},
		"acknowledges nothing":                             {Neighbours: peer, Link: station.Stats{Turns: 8, Retries: 448}},
	} {
		diagnosis := diagnosisOn(ours)
		status.At = discoveryTimeout
		got := diagnosis.Warnings(status)
		if len(got) != min(1, len(want)) || want != "" && !strings.Contains(got[0], want) {
			t.Errorf("got %q, want %q", got, want)
		}
		status.At += time.Second
		if again := diagnosis.Warnings(status); len(again) > 0 {
			t.Errorf("a second later: %q", again)
		}
	}
}

func TestShortfallsThatKeepANodeFromSendingAreNotBlamedOnWiFi(t *testing.T) {
	for losses, want := range map[int]string{1: "other Wi-Fi", 100: "lost samples keep voiding"} {
		status := Status{At: discoveryTimeout, ForeignFrames: 3, Radio: driver.Stats{Overruns: losses, TimingLosses: losses}}
		if got := diagnosisOn(ours).Warnings(status); len(got) != 2 || !strings.Contains(got[1], want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestTestFramesKeepWithinTheLongestMSDU(t *testing.T) {
	neighbours := NewNeighbours(address(1), ours)
	neighbours.hear(0, dataFrom(address(2), ours.BSSID()))
	for _, frameBytes := range []int{MaxTestBytes, 2346, 4095} {
		host := NewTestTraffic(traffic.Spec{{Pattern: traffic.Saturated}}, frameBytes, neighbours, rand.New(rand.NewPCG(1, 1)))
		if packet, _ := host.Take(0); len(packet.Payload) != 2304 {
			t.Errorf("%d bytes asked for: an MSDU of %d", frameBytes, len(packet.Payload))
		}
	}
}

func TestUnansweredTurnsAddUpOverShortIntervals(t *testing.T) {
	diagnosis, status := diagnosisOn(ours), Status{Neighbours: []Neighbour{{Network: ours}}}
	var warnings []string
	for step := range int64(50) { // A turn comes in one status of five.
		status.Link.Turns, status.Link.Retries = step/5, 64*(step/5)
		warnings = slices.Concat(warnings, diagnosis.Warnings(status))
	}
	if len(warnings) != 1 {
		t.Errorf("got %q", warnings)
	}
}

func TestAReportGivesRatesSinceTheLast(t *testing.T) {
	earlier := Status{At: 2 * time.Second, AckedBytes: 1e6, ReceivedBytes: 2e6}
	report := Status{At: 4 * time.Second, AckedBytes: 1.5e6, ReceivedBytes: 2.25e6}.Since(earlier)
	if report.SentMbps != 2 || report.ReceivedMbps != 1 || len(report.String()) != len(Heading) {
		t.Errorf("got\n%s\n%s", Heading, report)
	}
}
