package station_test

import (
	"encoding/binary"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	_ "github.com/zcradio/zcradio/internal/testkit"
	"github.com/zcradio/zcradio/station"
)

// eagerMAC sends whenever it is asked.
type eagerMAC struct{}

func (eagerMAC) Busy(time.Duration)                                      {}
func (eagerMAC) Idle(time.Duration)                                      {}
func (eagerMAC) Hear(*station.Heard)                                     {}
func (eagerMAC) Plan(from time.Duration, _ station.Demand) time.Duration { return from }
func (eagerMAC) Begin(time.Duration, station.Demand) station.Turn        { return station.Turn{Data: true} }
func (eagerMAC) End(time.Duration, station.Outcome)                      {}
func (eagerMAC) Reset(time.Duration, station.Cause)                      {}

// burstNetwork is one sender and two receivers, joined by a channel that loses frames.
type burstNetwork struct {
	t       rapid.TB
	links   [3]*station.Link
	queue   *station.Queue
	config  station.Config
	lose    func() bool
	now     time.Duration
	pending []*station.Transmission

	queued           uint32
	delivered, acked map[uint32]int
	turnFrames       []int
}

var burstReceivers = [2]station.Address{{2, 0, 0, 0, 0, 1}, {2, 0, 0, 0, 0, 2}}

func newBurstNetwork(t rapid.TB, mode dsss.Mode, lose func() bool) *burstNetwork {
	n := &burstNetwork{t: t, lose: lose, queue: station.NewQueue(10_000, nil), delivered: map[uint32]int{}, acked: map[uint32]int{}}
	n.config = station.Config{Address: station.Address{2, 0, 0, 0, 0, 9}, MAC: eagerMAC{}, Host: n.queue, Burst: 125 * time.Millisecond, DataMode: mode}
	n.config.Trace.Attempt = func(a station.Attempt) {
		if a.Outcome == station.Acked {
			n.acked[binary.BigEndian.Uint32(a.Packet.Payload)]++
		}
	}
	n.start(0, n.config)
	for i, address := range burstReceivers {
		host := station.NewQueue(1, func(p station.Packet) { n.delivered[binary.BigEndian.Uint32(p.Payload)]++ })
		n.start(i+1, station.Config{Address: address, Host: host, Burst: n.config.Burst})
	}
	return n
}

func (n *burstNetwork) start(index int, config station.Config) {
	link, err := station.NewLink(config, n.now, func(t *station.Transmission) { n.pending = append(n.pending, t) })
	if err != nil {
		n.t.Fatal(err)
	}
	n.links[index] = link
}

func (n *burstNetwork) enqueue(count, bytes int, to func() station.Address) {
	for range count {
		n.queued++
		if err := n.queue.Send(to(), append(binary.BigEndian.AppendUint32(nil, n.queued), make([]byte, bytes-4)...)); err != nil {
			n.t.Fatal(err)
		}
	}
}

// drain runs until the sender has been silent for a while.
func (n *burstNetwork) drain() {
	for last := n.now; n.now < last+10*time.Millisecond; {
		if len(n.pending) == 0 {
			n.now = max(n.now, n.links[0].Deadline())
			n.links[0].Advance(n.now)
			continue
		}
		t := n.pending[0]
		if n.pending = n.pending[1:]; !t.Reply {
			n.turnFrames = append(n.turnFrames, len(t.Frames))
		}
		n.carry(t)
		last = n.now
	}
}

func (n *burstNetwork) carry(t *station.Transmission) {
	listeners := n.links[1:]
	if t.Reply {
		listeners = n.links[:1]
		listeners[0].Sense(t.Start, t.Start, true)
		defer func() { listeners[0].Sense(n.now, n.now, false) }()
	}
	start := t.Start
	for _, frame := range t.Frames {
		n.now = start + frame.Mode.Airtime(len(frame.PSDU))
		for _, link := range listeners {
			link.Receive(n.now, &station.IncomingFrame{Start: start, End: n.now, PSDU: frame.PSDU, OK: dsss.ValidFCS(frame.PSDU) && !n.lose()})
		}
		start = n.now + station.FrameSpacing
	}
}

func firstReceiver() station.Address { return burstReceivers[0] }
func lossless() bool                 { return false }

func TestABurstIsBoundedByFramesAndAirTime(t *testing.T) {
	for rate, want := range map[dsss.Rate]int{dsss.Rate11: 64, dsss.Rate1: 6} {
		n := newBurstNetwork(t, dsss.Mode{Rate: rate}, lossless)
		n.enqueue(100, 2316, firstReceiver)
		n.drain()
		if got := n.turnFrames[0] - 1; got != want || len(n.acked) != 100 {
			t.Errorf("at %v the first burst has %d data frames, want %d; %d of 100 acknowledged", rate, got, want, len(n.acked))
		}
	}
}

func TestABurstGathersTheFramesForOneReceiver(t *testing.T) {
	n, i := newBurstNetwork(t, dsss.Mode{}, lossless), 0
	n.enqueue(60, 100, func() station.Address {
		i++
		return []station.Address{burstReceivers[0], burstReceivers[1], {0xff, 0xff, 0xff, 0xff, 0xff, 0xff}}[i%3]
	})
	n.drain()
	if len(n.turnFrames) != 3 || len(n.acked) != 40 || len(n.delivered) != 60 {
		t.Errorf("turns of %v frames, %d acknowledged, %d delivered", n.turnFrames, len(n.acked), len(n.delivered))
	}
}

func TestOnlyLostFramesAreSentAgain(t *testing.T) {
	heard := 0
	n := newBurstNetwork(t, dsss.Mode{}, func() bool { heard++; return heard == 5 })
	n.enqueue(127, 100, firstReceiver)
	n.drain()
	if stats := n.links[0].Stats(); stats.Retries != 1 || stats.Turns != 2 || stats.Acked != 127 {
		t.Errorf("%+v, want 127 acknowledged in 2 turns with 1 retry", stats)
	}
}
