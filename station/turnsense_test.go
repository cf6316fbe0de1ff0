package station_test

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/station"
)

// edgeLog is a MAC that records its edges, and sends at the given times.
type edgeLog struct {
	eagerMAC
	edges, turns []time.Duration
}

func (e *edgeLog) Busy(at time.Duration) { e.edges = append(e.edges, at) }
func (e *edgeLog) Idle(at time.Duration) { e.edges = append(e.edges, at) }

func (e *edgeLog) Plan(from time.Duration, _ station.Demand) time.Duration {
	if i, _ := slices.BinarySearch(e.turns, from); i < len(e.turns) {
		return e.turns[i]
	}
	return station.Never
}

// markedLink is a link with a HackRF's timing.
type markedLink struct {
	*station.Link
	mac  edgeLog
	sent []station.Transmission
}

func newMarkedLink(config station.Config, turns ...time.Duration) *markedLink {
	l, p := &markedLink{mac: edgeLog{turns: turns}}, profile.HackRF()
	config.MAC, config.Timing, config.Burst, config.AddressFilter = &l.mac, p.Timing, p.Burst, true
	l.Link = must(station.NewLink(config, 0, func(t *station.Transmission) {
		kept := *t
		kept.Frames = nil
		for _, frame := range t.Frames {
			kept.Frames = append(kept.Frames, station.OutgoingFrame{Mode: frame.Mode, PSDU: slices.Clone(frame.PSDU)})
		}
		l.sent = append(l.sent, kept)
	}))
	return l
}

// hear gives the link those frames of a transmission that survive.
func (l *markedLink) hear(t station.Transmission, survives func(index int) bool) {
	start := t.Start
	for i, frame := range t.Frames {
		end := start + frame.Mode.Airtime(len(frame.PSDU))
		if survives(i) {
			l.Receive(end, &station.IncomingFrame{Start: start, End: end, PSDU: frame.PSDU, OK: true})
		}
		start = end + station.FrameSpacing
	}
}

func (l *markedLink) hearEnergy(start, length time.Duration) {
	l.Sense(start, start, true)
	l.Sense(start+length, start+length, false)
}

func everyFrame(int) bool { return true }

var bystander = station.Address{2, 0, 0, 0, 7, 7}

// markedTurn returns a turn of packets that starts at 100 ms, and its sender.
func markedTurn(config station.Config, to station.Address, packets, bytes int) (station.Transmission, *markedLink) {
	queue := station.NewQueue(packets, nil)
	for range packets {
		_ = queue.Send(to, make([]byte, bytes)) // The queue has room.
	}
	config.Host = queue
	sender := newMarkedLink(config, 100*ms)
	sender.Advance(100 * ms)
	return sender.sent[0], sender
}

func TestAnyOneMarkerGivesAllStationsTheSameSlotAndBringsTheReply(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		mode := dsss.Mode{Rate: rapid.SampledFrom([]dsss.Rate{dsss.Rate1, dsss.Rate11}).Draw(t, "rate")}
		packets, bytes := rapid.IntRange(1, 70).Draw(t, "packets"), rapid.IntRange(1, 2304).Draw(t, "bytes")
		turn, sender := markedTurn(station.Config{Address: self, DataMode: mode}, peer, packets, bytes)
		var markers []int
		for i, frame := range turn.Frames {
			if _, ok := dot11.Frame(frame.PSDU).Marker(); ok {
				markers = append(markers, i)
			}
		}
		if len(markers) != 10 || markers[0] != 0 {
			t.Fatalf("markers at %v", markers)
		}
		recipient, third := newMarkedLink(station.Config{Address: peer}), newMarkedLink(station.Config{Address: bystander})
		for _, l := range []*markedLink{recipient, third} {
			survivor := rapid.SampledFrom(markers).Draw(t, "marker")
			l.hear(turn, func(i int) bool { return i == survivor })
		}
		if recipient.Advance(turn.End + ms); len(recipient.sent) != 1 || recipient.sent[0].Start != turn.End+36*ms {
			t.Fatalf("replies %+v to a turn that ended at %v", recipient.sent, turn.End)
		}
		survivor := rapid.IntRange(0, 8).Draw(t, "copy of the reply, or none")
		for _, l := range []*markedLink{sender, third} {
			l.hear(recipient.sent[0], func(i int) bool { return i == survivor })
		}
		for _, l := range []*markedLink{sender, recipient, third} {
			l.Advance(time.Second)
			edges, acked := l.mac.edges, survivor < 8 || l == recipient
			if len(edges) == 4 != acked || edges[0] != turn.Start || edges[len(edges)-1] != turn.End+30*ms {
				t.Fatalf("edges %v for a turn from %v to %v", edges, turn.Start, turn.End)
			}
		}
	})
}

func TestOtherUsersOfTheBandMakeNoSlot(t *testing.T) {
	l := newMarkedLink(station.Config{Address: peer})
	l.hearEnergy(ms, 300*µs)
	l.hearEnergy(10*ms, 19500*µs)
	foreign, _ := markedTurn(station.Config{Address: self, BSSID: bystander}, bystander, 64, 2304)
	l.Sense(foreign.Start, foreign.Start, true)
	l.hear(foreign, everyFrame)
	l.Sense(foreign.End, foreign.End, false)
	l.hearEnergy(time.Second, time.Second)
	if l.Advance(3 * time.Second); len(l.mac.edges) > 0 {
		t.Errorf("edges %v", l.mac.edges)
	}
}

func TestACollisionThatLeavesNoMarkerIsCountedFromItsEnergy(t *testing.T) {
	l := newMarkedLink(station.Config{Address: peer})
	l.hearEnergy(100*ms, 60*ms)
	l.hearEnergy(160*ms+station.FrameSpacing, 60*ms-station.FrameSpacing)
	if l.Advance(time.Second); !slices.Equal(l.mac.edges, []time.Duration{100 * ms, 250 * ms}) {
		t.Errorf("edges %v", l.mac.edges)
	}
}

func TestTwoSendersInOneSlotGetNoReply(t *testing.T) {
	long, _ := markedTurn(station.Config{Address: self}, peer, 64, 2304)
	short, _ := markedTurn(station.Config{Address: bystander}, peer, 1, 100)
	l := newMarkedLink(station.Config{Address: peer})
	l.hear(short, func(i int) bool { return i == 0 })
	l.hear(long, func(i int) bool { return i > 1 })
	if l.Advance(time.Second); len(l.sent) > 0 || !slices.Equal(l.mac.edges, []time.Duration{long.Start, long.End + 30*ms}) {
		t.Errorf("%d replies, edges %v", len(l.sent), l.mac.edges)
	}
}

// Each decision, 34 ms before a turn, finds energy that has lasted for the given time.
func TestAStationDefersToLongEnergyButNotForEver(t *testing.T) {
	for lasted, want := range map[time.Duration]int{2500 * µs: 18, 6 * ms: 16} {
		var turns []time.Duration
		for i := range time.Duration(18) {
			turns = append(turns, (i+1)*time.Second)
		}
		l := newMarkedLink(station.Config{Address: self, Host: backlog{station.Packet{To: peer, Payload: []byte{1}}}}, turns...)
		for _, at := range turns {
			l.hearEnergy(at-34*ms-lasted, lasted+ms)
		}
		if len(l.sent) != want {
			t.Errorf("after %v of energy it sent in %d of 18 turns, want %d", lasted, len(l.sent), want)
		}
	}
}
