package station_test

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/station"
)

// arqModel is two links and a channel that loses and repeats frames. It keeps what really
// happened to each packet, and holds the links to it at every step.
type arqModel struct {
	t                rapid.TB
	burst            time.Duration
	sender, receiver *station.Link
	queue            *station.Queue
	now              time.Duration
	pending          []station.Transmission

	// copies says how often the channel delivers a frame.
	copies func(dot11.Frame) int
	// ordered is cleared by events after which packets may pass each other.
	ordered bool

	queued                       uint32
	arrived, delivered, settled  map[uint32]bool
	acked, lastDelivered, frames uint32
}

func newARQModel(t rapid.TB, burst time.Duration) *arqModel {
	m := &arqModel{
		t: t, burst: burst, ordered: true, copies: func(dot11.Frame) int { return 1 },
		arrived: map[uint32]bool{}, delivered: map[uint32]bool{}, settled: map[uint32]bool{},
	}
	m.receiver = m.newLink(station.Config{Address: peer, Host: station.NewQueue(1, m.deliver), ReorderTimeout: 10 * time.Second})
	m.restartSender()
	return m
}

func (m *arqModel) newLink(config station.Config) *station.Link {
	config.Burst = m.burst
	return must(station.NewLink(config, m.now, func(t *station.Transmission) {
		own := *t
		own.Frames = slices.Clone(t.Frames)
		m.pending = append(m.pending, own)
	}))
}

func (m *arqModel) restartSender() {
	m.queue, m.pending = station.NewQueue(10_000, nil), nil
	m.sender = m.newLink(station.Config{Address: self, MAC: eagerMAC{}, Host: m.queue, Trace: station.Trace{Attempt: m.attempted}})
}

func (m *arqModel) send(count, bytes int) {
	for range count {
		m.queued++
		if err := m.queue.Send(peer, append(binary.BigEndian.AppendUint32(nil, m.queued), make([]byte, bytes-4)...)); err != nil {
			m.t.Fatal(err)
		}
	}
}

func (m *arqModel) deliver(p station.Packet) {
	id := binary.BigEndian.Uint32(p.Payload)
	if m.delivered[id] || m.ordered && id < m.lastDelivered || p.From != self || p.To != peer {
		m.t.Fatalf("packet %d from %v was delivered again, or after packet %d", id, p.From, m.lastDelivered)
	}
	m.delivered[id], m.lastDelivered = true, id
}

func (m *arqModel) attempted(a station.Attempt) {
	id := binary.BigEndian.Uint32(a.Packet.Payload)
	if m.settled[id] || a.Outcome == station.Acked && !m.arrived[id] {
		m.t.Fatalf("packet %d is %v; settled before: %t, arrived: %t", id, a.Outcome, m.settled[id], m.arrived[id])
	}
	m.settled[id] = a.Outcome != station.Unacked
	if a.Outcome == station.Acked {
		m.acked++
	}
}

// run carries up to a number of turns, with their replies, and stops when the sender is idle.
func (m *arqModel) run(turns int) {
	for last := m.now; m.now < last+10*ms; {
		if len(m.pending) == 0 {
			m.now = max(m.now, m.sender.Deadline())
			m.sender.Advance(m.now)
			continue
		}
		t := m.pending[0]
		if !t.Reply {
			if turns--; turns < 0 {
				return
			}
		}
		m.pending = m.pending[1:]
		m.carry(t)
		last = m.now
	}
}

func (m *arqModel) carry(t station.Transmission) {
	listener, start := m.receiver, t.Start
	if t.Reply {
		listener = m.sender
		listener.Sense(start, start, true)
		defer func() { listener.Sense(m.now, m.now, false) }()
	}
	for _, out := range t.Frames {
		frame := dot11.Frame(out.PSDU)
		m.now = start + out.Mode.Airtime(len(frame))
		for range m.copies(frame) {
			if isData(frame) {
				m.arrived[binary.BigEndian.Uint32(frame.Body())] = true
			}
			listener.Receive(m.now, &station.IncomingFrame{Start: start, End: m.now, PSDU: frame, OK: dsss.ValidFCS(frame)})
		}
		if isData(frame) {
			m.frames++
		}
		start = m.now + station.FrameSpacing
	}
}

func isData(f dot11.Frame) bool { return f.Kind() == dot11.KindData || f.Kind() == dot11.KindQoSData }

// finish lets the wait for missing packets run out. All that arrived must then have been delivered.
func (m *arqModel) finish() {
	m.now += 10 * time.Second
	if m.receiver.Advance(m.now); len(m.delivered) != len(m.arrived) {
		m.t.Fatalf("%d packets arrived, and %d were delivered", len(m.arrived), len(m.delivered))
	}
}

const (
	allTurns = 1 << 30
	longTurn = 125 * ms
)

func TestARQUnderLossDuplicationRestartsAndWrap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := newARQModel(t, rapid.SampledFrom([]time.Duration{0, ms, longTurn, longTurn}).Draw(t, "burst"))
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		chance := rapid.SampledFrom([]float64{0, 0.02, 0.3, 0.7, 1})
		for range rapid.IntRange(1, 12).Draw(t, "phases") {
			dataLoss, controlLoss, repeats := chance.Draw(t, "data loss"), chance.Draw(t, "control loss"), chance.Draw(t, "repeats")
			m.copies = func(f dot11.Frame) int {
				switch {
				case isData(f) && random.Float64() < dataLoss, !isData(f) && random.Float64() < controlLoss:
					return 0
				// Normal ACK, as in 802.11, knows a duplicate by its Retry bit.
				case random.Float64() < repeats && (m.burst > 0 || f.Has(dot11.Retry)):
					return 2
				}
				return 1
			}
			m.send(rapid.SampledFrom([]int{1, 1, 3, 3, 70, 70, 300, 300, 300, 4200}).Draw(t, "packets"), 4)
			if m.run(rapid.SampledFrom([]int{1, 2, 9, allTurns}).Draw(t, "turns")); m.queue.Len() > 5000 || rapid.Bool().Draw(t, "restart") {
				m.restartSender()
				m.ordered = false
			}
		}
		m.copies = func(dot11.Frame) int { return 1 }
		m.run(allTurns)
		acked := m.acked
		m.send(20, 4)
		if m.run(allTurns); m.acked != acked+20 {
			t.Fatalf("on a clean channel %d of 20 packets were acknowledged", m.acked-acked)
		}
		m.finish()
	})
}

// The restarted sender's first sequence number depends on the time, so some of these runs
// reuse the numbers that the receiver has marked.
func TestARestartedSendersLostFramesAreNotAcknowledged(t *testing.T) {
	reused := 0
	for run := range 150 {
		m := newARQModel(t, longTurn)
		used := map[uint16]bool{}
		m.copies = func(f dot11.Frame) int {
			used[f.Sequence()] = true
			return 1
		}
		m.send(250, 4)
		m.run(allTurns)
		m.now += time.Duration(run) * µs
		m.restartSender()
		first := m.frames
		m.copies = func(f dot11.Frame) int {
			if !isData(f) || m.frames-first != 0 && m.frames-first != 2 {
				return 1
			}
			if m.frames == first && used[f.Sequence()] {
				reused++
			}
			return 0
		}
		m.send(5, 4)
		if m.run(allTurns); m.acked != 255 || len(m.delivered) != 255 {
			t.Fatalf("run %d: %d acknowledged and %d delivered, of 255", run, m.acked, len(m.delivered))
		}
	}
	if reused == 0 {
		t.Error("no run reused a sequence number")
	}
}

func TestTheWindowStopsExactlyAtItsSize(t *testing.T) {
	m := newARQModel(t, longTurn)
	stuck := uint32(0)
	m.copies = func(f dot11.Frame) int {
		if isData(f) && binary.BigEndian.Uint32(f.Body()) == 1 {
			stuck++
			return 0
		}
		if stuck < 7 && len(m.arrived) >= dot11.BlockACKWindow {
			t.Fatalf("%d packets have passed one that is still in the window", len(m.arrived))
		}
		return 1
	}
	m.send(400, 4)
	if m.run(6); len(m.arrived) != dot11.BlockACKWindow-1 || m.acked != dot11.BlockACKWindow-1 || len(m.delivered) != 0 {
		t.Fatalf("behind a lost packet %d arrived, %d were acknowledged and %d delivered", len(m.arrived), m.acked, len(m.delivered))
	}
	if m.run(allTurns); len(m.delivered) != 399 || m.frames != 399+7 {
		t.Errorf("once it was dropped, %d were delivered, of %d frames sent", len(m.delivered), m.frames)
	}
}

func TestTheWaitForAMissingPacketIsBounded(t *testing.T) {
	m := newARQModel(t, longTurn)
	m.copies = func(dot11.Frame) int { return min(int(m.frames), 1) }
	m.send(3, 4)
	m.run(1)
	if m.receiver.Advance(m.now + 9*time.Second); len(m.delivered) != 0 {
		t.Fatalf("%d packets passed a missing one before the timeout", len(m.delivered))
	}
	if m.receiver.Advance(m.now + 10*time.Second); len(m.delivered) != 2 {
		t.Fatalf("%d packets were delivered at the timeout, want 2", len(m.delivered))
	}
	late := m.pending[0].Frames[0].PSDU
	m.ordered = false
	if m.receiver.Receive(m.now+11*time.Second, &station.IncomingFrame{PSDU: late, OK: true}); len(m.delivered) != 3 {
		t.Error("the missing packet was lost when it came after all")
	}
}

func TestEveryPayloadThatAQueueTakesIsDelivered(t *testing.T) {
	for _, burst := range []time.Duration{0, longTurn} {
		m := newARQModel(t, burst)
		m.copies = func(dot11.Frame) int { return min(int(m.frames), 1) }
		for bytes := station.MaxPayloadBytes; bytes > station.MaxPayloadBytes-4; bytes-- {
			m.send(1, bytes)
		}
		if m.run(allTurns); m.acked != 4 || len(m.delivered) != 4 {
			t.Errorf("with bursts of %v, %d acknowledged and %d delivered, of 4", burst, m.acked, len(m.delivered))
		}
	}
}

func TestDurationCoversWhatFollowsAndNoMore(t *testing.T) {
	stretched := station.Timing{Slot: 42 * ms, SIFS: 36 * ms, Gap: 78 * ms, Turnaround: 34 * ms, LongestAck: ms}
	for timing, wantLast := range map[station.Timing]time.Duration{station.StandardTiming(): 682 * µs, stretched: 0} {
		queue := station.NewQueue(3, nil)
		for _, bytes := range []int{100, 2000, 500} {
			if err := queue.Send(peer, make([]byte, bytes)); err != nil {
				t.Fatal(err)
			}
		}
		var got []time.Duration
		config := station.Config{Address: self, MAC: eagerMAC{}, Host: queue, Burst: longTurn, Timing: timing}
		must(station.NewLink(config, 0, func(sent *station.Transmission) {
			for _, frame := range sent.Frames {
				if _, isMarker := dot11.Frame(frame.PSDU).Marker(); !isMarker {
					got = append(got, dot11.Frame(frame.PSDU).Duration())
				}
			}
		})).Advance(0)
		// A SIFS and: 2030 bytes at 11 Mb/s, 530 bytes, a request at 1 Mb/s, and the block ACK.
		if want := []time.Duration{1679 * µs, 588 * µs, 394 * µs, wantLast}; !slices.Equal(got, want) {
			t.Errorf("with a SIFS of %v the Durations are %v, want %v", timing.SIFS, got, want)
		}
	}
}

func TestMarksAndBlockACKsOfTheLastWindowCountForNothing(t *testing.T) {
	m := newARQModel(t, longTurn)
	var oldReply dot11.Frame
	m.copies = func(f dot11.Frame) int {
		if f.Kind() == dot11.KindBlockACK && oldReply == nil {
			oldReply = slices.Clone(f)
		}
		return 1
	}
	m.send(dot11.BlockACKWindow, 4)
	m.run(allTurns)
	m.copies = func(f dot11.Frame) int {
		if f.Kind() == dot11.KindBlockACK && m.frames == dot11.BlockACKWindow+10 {
			m.sender.Receive(m.now, &station.IncomingFrame{PSDU: oldReply, OK: true})
			return 0
		}
		if id := m.frames - dot11.BlockACKWindow; isData(f) && id%10 == 3 {
			return 0
		}
		return 1
	}
	// The first turn gets only an old reply, and goes again. After that one frame is missing.
	m.send(10, 4)
	if m.run(allTurns); m.acked != dot11.BlockACKWindow+10 || m.frames != dot11.BlockACKWindow+10+10+1 {
		t.Errorf("%d packets were acknowledged after %d frames", m.acked, m.frames)
	}
}
