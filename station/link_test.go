package station_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

const µs = time.Microsecond

var (
	self, peer, third = station.Address{2, 0, 0, 0, 0, 1}, station.Address{2, 0, 0, 0, 0, 2}, station.Address{2, 0, 0, 0, 0, 3}
	everyone          = station.Address(dot11.Broadcast())
)

// bench is one link, with the test as the rest of the world.
type bench struct {
	*station.Link
	now       time.Duration
	queue     *station.Queue
	sent      []station.Transmission
	delivered []string
	outcomes  []station.Outcome
}

func newBench(t testing.TB, config station.Config) *bench {
	t.Helper()
	b := new(bench)
	b.queue = station.NewQueue(100, func(p station.Packet) { b.delivered = append(b.delivered, string(p.Payload)) })
	config.Address, config.Host = self, b.queue
	config.Trace.Attempt = func(a station.Attempt) { b.outcomes = append(b.outcomes, a.Outcome) }
	var err error
	b.Link, err = station.NewLink(config, 0, func(t *station.Transmission) {
		kept := *t
		kept.Frames = []station.OutgoingFrame{{Mode: t.Frames[0].Mode, PSDU: bytes.Clone(t.Frames[0].PSDU)}}
		b.sent = append(b.sent, kept)
	})
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func newZC(t testing.TB, config zcmac.Config) *station.ZC {
	t.Helper()
	zc, err := station.NewZC(config, station.StandardTiming(), rand.New(rand.NewPCG(1, 2)))
	if err != nil {
		t.Fatal(err)
	}
	return zc
}

func (b *bench) send(t *testing.T, to station.Address, payload string) {
	t.Helper()
	if err := b.queue.Send(to, []byte(payload)); err != nil {
		t.Fatal(err)
	}
}

func (b *bench) wait(d time.Duration) {
	b.now += d
	b.Advance(b.now)
}

// hear plays a frame of 300 µs that starts now, and returns its end.
func (b *bench) hear(psdu []byte) time.Duration {
	start, end := b.now, b.now+300*µs
	b.Sense(start+10*µs, start, true)
	b.now = end + 4*µs
	b.Receive(b.now, &station.IncomingFrame{Start: start, End: end, PSDU: psdu, OK: dsss.ValidFCS(psdu)})
	b.Sense(b.now, end, false)
	return end
}

// nextFrame waits for the link to send, and returns the frame at its end.
func (b *bench) nextFrame(t *testing.T) dot11.Frame {
	t.Helper()
	for before, giveUp := len(b.sent), b.now+5*time.Second; len(b.sent) == before; {
		if b.Deadline() > giveUp {
			t.Fatal("the link sends nothing")
		}
		b.wait(max(b.Deadline()-b.now, 0))
	}
	last := b.sent[len(b.sent)-1]
	b.wait(last.End - b.now)
	return last.Frames[0].PSDU
}

func (b *bench) acknowledge() {
	b.wait(10 * µs)
	b.hear(dot11.ACK(nil, self))
}

func dataFrame(from, to station.Address, sequence uint16, flags dot11.Flags, body string) []byte {
	return dot11.Data(nil, dot11.Header{Receiver: to, Transmitter: from, BSSID: self, Sequence: sequence, Flags: flags}, []byte(body))
}

func TestAPacketIsTriedSevenTimesAndTheNextGetsANewNumber(t *testing.T) {
	b := newBench(t, station.Config{MAC: newZC(t, zcmac.Config{})})
	b.send(t, peer, "first")
	b.send(t, peer, "second")
	for attempt := range 7 {
		frame := b.nextFrame(t)
		if string(frame.Body()) != "first" || frame.Sequence() != 0 || frame.Has(dot11.Retry) != (attempt > 0) ||
			!dsss.ValidFCS(frame) || frame.Duration() != 314*µs {
			t.Fatalf("attempt %d is %x", attempt+1, frame)
		}
	}
	if frame := b.nextFrame(t); string(frame.Body()) != "second" || frame.Sequence() != 1 || frame.Has(dot11.Retry) {
		t.Fatalf("the next frame is %x", frame)
	}
	b.acknowledge()
	want := append(slices.Repeat([]station.Outcome{station.Unacked}, 6), station.Dropped, station.Acked)
	if stats := b.Stats(); !slices.Equal(b.outcomes, want) || stats.Sent != 8 || stats.Retries != 6 || stats.Dropped != 1 || stats.Acked != 1 {
		t.Errorf("outcomes %v, %+v", b.outcomes, stats)
	}
}

func TestZCSendsOnceARoundOnTheGridOfTheLastEnergy(t *testing.T) {
	b := newBench(t, station.Config{MAC: newZC(t, zcmac.Config{Slots: 8})})
	for range 2 {
		b.send(t, peer, "data")
	}
	b.nextFrame(t)
	b.acknowledge()
	b.wait(26*µs + 2*20*µs + 3*µs) // another station takes the third slot after, 3 µs late
	end := b.hear(dataFrame(peer, third, 0, 0, "other"))
	if b.nextFrame(t); b.sent[1].Start != end+30*µs+4*20*µs {
		t.Errorf("the second turn starts %v after the other's frame, want a gap and four slots", b.sent[1].Start-end)
	}
}

func TestAGapThatLooksShortStillPartsTwoSlots(t *testing.T) {
	for pause, want := range map[time.Duration]int64{12 * µs: 1, 19 * µs: 1, 21 * µs: 2, 24 * µs: 2, 30 * µs: 2} {
		zc := newZC(t, zcmac.Config{})
		zc.Reset(0, station.Started)
		zc.Busy(110 * µs)
		zc.Idle(1000 * µs)
		zc.Busy(1000*µs + pause)
		zc.Idle(2000 * µs)
		zc.Busy(3000 * µs)
		if stats := zc.Machine().Stats(); stats.AckedSlots+stats.UnackedSlots != want {
			t.Errorf("a pause of %v: %+v, want %d busy slots", pause, stats, want)
		}
	}
}

func TestAnACKForAnotherStationOrABadOneCountsForNothing(t *testing.T) {
	spoilt := dot11.ACK(nil, self)
	spoilt[12] ^= 1
	for _, reply := range [][]byte{dot11.ACK(nil, third), spoilt} {
		b := newBench(t, station.Config{MAC: newZC(t, zcmac.Config{})})
		b.send(t, peer, "data")
		b.nextFrame(t)
		b.wait(10 * µs)
		if b.hear(reply); !b.nextFrame(t).Has(dot11.Retry) {
			t.Errorf("%x was taken for the ACK", reply)
		}
	}
}

func TestDuplicatesAreAcknowledgedButDeliveredOnce(t *testing.T) {
	b := newBench(t, station.Config{})
	for _, frame := range [][]byte{
		dataFrame(peer, self, 5, 0, "a"),
		dataFrame(third, self, 5, dot11.Retry, "b"), // its first attempt was lost
		dataFrame(peer, self, 5, dot11.Retry, "a"),
		dataFrame(peer, self, 5, 0, "c"), // a sender that has started again
		dataFrame(peer, self, 6, dot11.Retry, "d"),
	} {
		end := b.hear(frame)
		ack := b.sent[len(b.sent)-1]
		if want := dot11.ACK(nil, dot11.Frame(frame).Transmitter()); ack.Start != end+10*µs || !bytes.Equal(ack.Frames[0].PSDU, want) {
			t.Fatalf("the answer to %x is %+v", frame, ack)
		}
		b.wait(time.Millisecond)
	}
	if got := strings.Join(b.delivered, ""); got != "abcd" || b.Stats().Duplicates != 1 {
		t.Errorf("delivered %q, %+v", got, b.Stats())
	}
}

func TestBroadcastsAreSentOnceAndNeverAnswered(t *testing.T) {
	b := newBench(t, station.Config{MAC: newZC(t, zcmac.Config{}), BSSID: self})
	b.hear(dataFrame(peer, everyone, 1, 0, "ours"))
	b.hear(dot11.Data(nil, dot11.Header{Receiver: everyone, Transmitter: peer, BSSID: third}, []byte("theirs")))
	b.send(t, everyone, "hello")
	frame := b.nextFrame(t)
	b.wait(time.Second)
	if len(b.sent) != 1 || frame.Duration() != 0 || !slices.Equal(b.delivered, []string{"ours"}) ||
		!slices.Equal(b.outcomes, []station.Outcome{station.Broadcast}) {
		t.Errorf("%d frames sent, %q delivered, outcomes %v", len(b.sent), b.delivered, b.outcomes)
	}
}

func TestLostSamplesVoidTheCount(t *testing.T) {
	b := newBench(t, station.Config{MAC: newZC(t, zcmac.Config{Slots: 8})})
	b.send(t, peer, "1")
	b.send(t, peer, "2")
	b.nextFrame(t)
	b.acknowledge()
	b.wait(30 * µs) // the slots before the loss are no part of the listening round
	lost := b.now
	b.Lose(lost)
	if b.nextFrame(t); b.sent[1].Start < lost+7*20*µs || b.Stats().Losses != 1 {
		t.Errorf("sent %v after the loss, without listening for a round", b.sent[1].Start-lost)
	}
}

func TestAccessPointHoldsASleepersPacketsForTheNextBeacon(t *testing.T) {
	b := newBench(t, station.Config{Role: station.AccessPoint, MAC: newZC(t, zcmac.Config{Role: zcmac.AccessPoint})})
	if beacon, ok := dot11.ParseBeacon(b.nextFrame(t)); !ok || string(beacon.SSID) != "zcradio" || beacon.Traffic.Has(peer) {
		t.Fatalf("the first frame is no beacon, or %+v", beacon)
	}
	b.wait(time.Millisecond)
	b.hear(dataFrame(peer, self, 0, dot11.PowerManagement|dot11.ToDS, "good night"))
	b.send(t, peer, "for the sleeper")
	b.send(t, third, "for one awake")
	if frame := b.nextFrame(t); frame.Receiver() != third || !frame.Has(dot11.FromDS) {
		t.Fatalf("got %x, want the frame for the station that is awake", frame)
	}
	b.acknowledge()
	if beacon, ok := dot11.ParseBeacon(b.nextFrame(t)); !ok || !beacon.Traffic.Has(peer) || beacon.Timestamp < 102400*µs {
		t.Fatalf("want the second beacon with the sleeper announced, got %+v", beacon)
	}
	if frame := b.nextFrame(t); frame.Receiver() != peer {
		t.Errorf("got %x, want the held frame", frame)
	}
}

func TestQueueIsBoundedAndCountsItsDrops(t *testing.T) {
	queue := station.NewQueue(2, nil)
	for i := range 5 {
		if err := queue.Send(peer, nil); errors.Is(err, station.ErrQueueFull) != (i >= 2) {
			t.Errorf("packet %d: %v", i, err)
		}
	}
	if err := queue.Send(peer, make([]byte, station.MaxPayloadBytes+1)); err == nil || queue.Len() != 2 || queue.Dropped() != 3 {
		t.Errorf("%v, with %d queued and %d dropped", err, queue.Len(), queue.Dropped())
	}
}

func TestBadConfigsAreRefusedWithTheirCause(t *testing.T) {
	tight := station.StandardTiming()
	tight.Gap = tight.SIFS
	for cause, config := range map[string]station.Config{
		"needs an address":  {},
		"group address":     {Address: everyone},
		"short preamble":    {Address: self, ACKMode: dsss.Mode{Preamble: dsss.ShortPreamble}},
		"gap":               {Address: self, Timing: tight},
		"attempt":           {Address: self, Attempts: -1},
		"SSID":              {Address: self, SSID: strings.Repeat("s", 33)},
		"beacon interval":   {Address: self, BeaconInterval: µs},
		"Msps":              {Address: self, SampleRate: 2e6},
		"no role number 42": {Address: self, Role: 42},
	} {
		if _, err := station.New(config); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error with %q", err, cause)
		}
	}
}
