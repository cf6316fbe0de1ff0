package station_test

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

const ms = time.Millisecond

// periodicMAC takes a turn every 5 ms, and notes what it is told.
type periodicMAC struct {
	eagerMAC
	busyAt   []time.Duration
	heard    []station.Address
	outcomes []station.Outcome
}

func (m *periodicMAC) Busy(at time.Duration)                  { m.busyAt = append(m.busyAt, at) }
func (m *periodicMAC) Hear(frame *station.Heard)              { m.heard = append(m.heard, frame.From) }
func (m *periodicMAC) End(_ time.Duration, o station.Outcome) { m.outcomes = append(m.outcomes, o) }

func (*periodicMAC) Plan(from time.Duration, _ station.Demand) time.Duration {
	return (from + 5*ms - 1).Truncate(5 * ms)
}

func TestALinkWithALeadHoldsManyTransmissionsAndKeepsListening(t *testing.T) {
	mac := new(periodicMAC)
	b := newBench(t, station.Config{MAC: mac, Lead: 40 * ms, Burst: µs, BSSID: self})
	for _, to := range []station.Address{peer, everyone, peer, peer} {
		b.send(t, to, "data")
	}
	b.wait(16 * ms)
	if len(b.sent) != 4 || b.sent[0].Start != 40*ms || b.sent[3].Start != 55*ms {
		t.Fatalf("after 16 ms the link has committed %+v, want four turns from 40 ms to 55", b.sent)
	}
	b.hear(dataFrame(third, everyone, 0, 0, "heard meanwhile"))
	if !slices.Equal(mac.busyAt, []time.Duration{16 * ms}) || !slices.Equal(b.delivered, []string{"heard meanwhile"}) {
		t.Errorf("with turns committed, the MAC sensed %v and the host got %q", mac.busyAt, b.delivered)
	}

	b.wait(b.sent[2].End + 10*µs - b.now)
	b.hear(dot11.BlockACK(nil, self, peer, new(dot11.BlockACKReport)))
	b.wait(10 * ms)
	if want := []station.Outcome{station.Unacked, station.Broadcast, station.Acked, station.Unacked}; !slices.Equal(mac.outcomes, want) {
		t.Errorf("the turns ended as %v, want %v", mac.outcomes, want)
	}
	if want := []time.Duration{16 * ms, 40 * ms, 45 * ms, 50 * ms, b.sent[2].End + 10*µs, 55 * ms}; !slices.Equal(mac.busyAt, want) {
		t.Errorf("the MAC was told of energy at %v, want %v", mac.busyAt, want)
	}
}

func TestALinkWithALeadAnswersOnlyWhatItCanInTime(t *testing.T) {
	slow := station.Timing{Slot: 20 * ms, SIFS: 12 * ms, Gap: 30 * ms, LongestAck: ms}
	for lead, want := range map[time.Duration]int{10 * ms: 2, 13 * ms: 0} {
		b := newBench(t, station.Config{Lead: lead, Timing: slow})
		for sequence := range uint16(2) {
			b.hear(dataFrame(peer, self, sequence, 0, "data"))
			b.wait(ms)
		}
		if len(b.sent) != want || len(b.delivered) != 2 {
			t.Errorf("with a lead of %v: %d replies to %d packets, want %d", lead, len(b.sent), len(b.delivered), want)
		}
	}
}

func TestOwnFramesReachTheMACButNotTheHost(t *testing.T) {
	mac := new(periodicMAC)
	b := newBench(t, station.Config{MAC: mac, Lead: 40 * ms, BSSID: self})
	b.hear(dataFrame(self, everyone, 0, 0, "own broadcast"))
	b.hear(dataFrame(self, self, 1, 0, "to itself"))
	if len(b.delivered) > 0 || len(b.sent) > 0 || !slices.Equal(mac.heard, []station.Address{self, self}) {
		t.Errorf("delivered %q, answered %d, and the MAC heard %v", b.delivered, len(b.sent), mac.heard)
	}
}

func TestAskingForTheLookaheadChangesNothing(t *testing.T) {
	var blocks []sdr.Block
	channel, _, _ := converse(t, station.Trace{Block: func(b sdr.Block) {
		b.Samples = slices.Clone(b.Samples)
		blocks = append(blocks, b)
	}})
	channel.Advance(3 * ms)
	asked, unasked := newTalker(t, self, peer, station.Trace{}), newTalker(t, self, peer, station.Trace{})
	for _, block := range blocks {
		asked.QuietUntil()
		asked.Receive(block)
		unasked.Receive(block)
	}
	if asked.Stats().Acked == 0 || asked.Stats() != unasked.Stats() || asked.QuietUntil() != unasked.QuietUntil() {
		t.Errorf("asked: %+v\nnever asked: %+v", asked.Stats(), unasked.Stats())
	}
}

func TestAWrappedZCSendsAtTheSameTimes(t *testing.T) {
	type wrapper struct{ station.MAC }
	run := func(wrap, filter bool) (starts []time.Duration) {
		channel := must(loopback.NewNetwork(loopback.Config{Seed: 1, Workers: 1}))
		for i, address := range []station.Address{self, peer, third} {
			var mac station.MAC = must(station.NewZC(zcmac.Config{Slots: 4}, station.Timing{}, rand.New(rand.NewPCG(1, uint64(i)))))
			if wrap {
				mac = wrapper{mac}
			}
			must(channel.Add(must(station.New(station.Config{
				Address: address, MAC: mac, AddressFilter: filter,
				Host:  backlog{station.Packet{To: []station.Address{peer, third, self}[i], Payload: make([]byte, 100)}},
				Trace: station.Trace{Transmit: func(t *station.Transmission) { starts = append(starts, t.Start) }},
			})), loopback.Radio{FrontEnd: loopback.FrontEnd{SNR: 15}}))
		}
		channel.Advance(15 * ms)
		slices.Sort(starts)
		return starts
	}
	want := run(false, false)
	for _, got := range [][]time.Duration{run(true, false), run(true, true), run(false, true)} {
		if len(want) < 30 || !reflect.DeepEqual(got, want) {
			t.Fatalf("sent at %v\n  want %v", got, want)
		}
	}
}

func TestBurstsCanHaveAnotherRateThanTheStream(t *testing.T) {
	burstAt := func(rate sdr.SampleRate) sdr.Burst {
		host := backlog{station.Packet{To: peer, Payload: make([]byte, 100)}}
		s := must(station.New(station.Config{Address: self, MAC: new(periodicMAC), Host: host, TransmitRate: rate}))
		return s.Receive(sdr.Block{Samples: make([]complex64, sdr.NativeRate.Samples(5*ms))})[0]
	}
	native, slow := burstAt(0), burstAt(12e6)
	length := func(b sdr.Burst, rate sdr.SampleRate) time.Duration {
		return rate.Duration(sdr.SampleCount(len(b.Samples)))
	}
	if shift := slow.Start - native.Start; shift < -2 || shift > 2 || (length(slow, 12e6)-length(native, 20e6)).Abs() > µs/4 {
		t.Errorf("at 12 Msps the burst has %d samples from %d, and at 20 Msps %d from %d", len(slow.Samples), slow.Start, len(native.Samples), native.Start)
	}
}
