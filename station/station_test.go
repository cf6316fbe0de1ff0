package station_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

// backlog is a host that always has a packet.
type backlog struct{ packet station.Packet }

func (b backlog) Take(time.Duration) (station.Packet, bool) { return b.packet, true }
func (backlog) NextArrival(time.Duration) time.Duration     { return 0 }
func (backlog) Deliver(time.Duration, station.Packet)       {}

func newTalker(t testing.TB, address, to station.Address, trace station.Trace) *station.Station {
	host := backlog{station.Packet{To: to, Payload: make([]byte, 100)}}
	return must(station.New(station.Config{Address: address, MAC: newZC(t, zcmac.Config{Slots: 4}), Host: host, Trace: trace}))
}

// converse puts two stations that send to each other on a channel, and watches the first.
func converse(t testing.TB, trace station.Trace) (*loopback.Network, *station.Station, *loopback.Port) {
	channel := must(loopback.NewNetwork(loopback.Config{Seed: 1, Workers: 1}))
	radio := loopback.Radio{FrontEnd: loopback.FrontEnd{SNR: 15, DC: 0.05}}
	first := newTalker(t, self, peer, trace)
	port := must(channel.Add(first, radio))
	channel.Advance(500 * µs) // or the two would make the same random choices for ever
	radio.Clock = 25
	must(channel.Add(newTalker(t, peer, self, station.Trace{}), radio))
	return channel, first, port
}

func TestAStationDoesTheSameHoweverItsSamplesAreCut(t *testing.T) {
	var samples []complex64
	var deaf []bool
	var want []time.Duration
	channel, original, port := converse(t, station.Trace{
		Block: func(b sdr.Block) {
			samples = append(samples, b.Samples...)
			for range b.Samples {
				deaf = append(deaf, b.Deaf)
			}
		},
		Transmit: func(t *station.Transmission) { want = append(want, t.Start) },
	})
	channel.Advance(6 * time.Millisecond)
	if stats := original.Stats(); stats.Acked < 3 || stats.Delivered < 3 || port.Late() > 0 {
		t.Fatalf("%+v, and %d bursts late", stats, port.Late())
	}
	rapid.Check(t, func(r *rapid.T) {
		var got []time.Duration
		s := newTalker(t, self, peer, station.Trace{Transmit: func(t *station.Transmission) { got = append(got, t.Start) }})
		sizes := rapid.SliceOfN(rapid.IntRange(50, 40000), 1, 20).Draw(r, "sizes")
		const origin = 12345
		for at, i := 0, 0; at < len(samples); i++ {
			end := at + 1
			for end < min(at+sizes[i%len(sizes)], len(samples)) && deaf[end] == deaf[at] {
				end++
			}
			s.Receive(sdr.Block{Start: origin + sdr.SampleCount(at), Samples: samples[at:end], Deaf: deaf[at]})
			at = end
		}
		if !reflect.DeepEqual(got, want) || s.Stats() != original.Stats() {
			r.Fatalf("sent at %v\n  want %v", got, want)
		}
	})
}

func TestAStationAllocatesNothingOnceItRuns(t *testing.T) {
	channel, s, _ := converse(t, station.Trace{})
	channel.Advance(30 * time.Millisecond)
	before := s.Stats().Acked
	if allocations := testing.AllocsPerRun(5, func() { channel.Advance(5 * time.Millisecond) }); allocations > 0 || s.Stats().Acked < before+15 {
		t.Errorf("%g allocations in 5 ms, %+v", allocations, s.Stats())
	}
}

// recordingMAC keeps the edges that it is told of.
type recordingMAC struct {
	station.MAC
	edges []time.Duration
}

func (m *recordingMAC) Busy(at time.Duration) { m.edges = append(m.edges, at) }
func (m *recordingMAC) Idle(at time.Duration) { m.edges = append(m.edges, at) }

func TestADecodedHeaderKeepsTheMediumBusyForItsLength(t *testing.T) {
	const start = time.Millisecond
	mode, rate := dsss.Mode{Rate: dsss.Rate1}, sdr.NativeRate
	transmitter := must(dsss.NewTransmitter(rate))
	whole := must(transmitter.Modulate(nil, mode, dsss.AppendFCS(make([]byte, 200))))
	faded := slices.Clone(whole)
	clear(faded[rate.Samples(600*µs):rate.Samples(650*µs)])
	for name, c := range map[string]struct {
		waveform []complex64
		snr      sdr.Decibels
	}{"cut off": {whole[:rate.Samples(400*µs)], 20}, "faded": {faded, 20}, "too weak for the detector": {whole, -3}} {
		wire := must(loopback.NewWire(rate, 3, loopback.FrontEnd{SNR: c.snr}))
		if err := wire.Send(rate.Samples(start)-transmitter.Ramp(), c.waveform, loopback.Signal{}); err != nil {
			t.Fatal(err)
		}
		samples := make([]complex64, rate.Samples(4*time.Millisecond))
		must(wire.Read(samples))
		var first []time.Duration
		for _, size := range []int{len(samples), 97} {
			mac := &recordingMAC{MAC: newZC(t, zcmac.Config{})}
			s, position := must(station.New(station.Config{Address: self, MAC: mac})), sdr.SampleCount(0)
			for block := range slices.Chunk(samples, size) {
				s.Receive(sdr.Block{Start: position, Samples: block})
				position += sdr.SampleCount(len(block))
			}
			last := mac.edges[len(mac.edges)-2:]
			if last[0] > start+mode.Preamble.Duration()+10*µs || (last[1]-start-mode.Airtime(204)).Abs() > 3*µs || first != nil && !slices.Equal(mac.edges, first) {
				t.Errorf("%s, in blocks of %d: edges at %v", name, size, mac.edges)
			}
			first = mac.edges
		}
	}
}

func TestAJumpInTheStreamIsALoss(t *testing.T) {
	s, block := newTalker(t, self, peer, station.Trace{}), sdr.Block{Samples: make([]complex64, 100)}
	for _, block.Start = range []sdr.SampleCount{500, 600, 900, 1000} {
		s.Receive(block)
	}
	if block.Start, block.AfterLoss = 1100, true; s.Stats().Losses != 1 {
		t.Errorf("%d losses after one jump", s.Stats().Losses)
	}
	if s.Receive(block); s.Stats().Losses != 2 || s.QuietUntil() < 1200 {
		t.Errorf("%d losses, and quiet until %d", s.Stats().Losses, s.QuietUntil())
	}
}

func TestPartsThatDisagreeAreRefused(t *testing.T) {
	address, slow := station.Address{2, 0, 0, 0, 0, 1}, station.StandardTiming()
	slow.Gap *= 2
	for cause, config := range map[string]station.Config{
		"same timing":  {Timing: slow, MAC: newZC(t, zcmac.Config{})},
		"access point": {Role: station.AccessPoint, MAC: newZC(t, zcmac.Config{})},
		"power saver":  {MAC: newZC(t, zcmac.Config{Role: zcmac.PowerSaver})},
	} {
		config.Address = address
		if _, err := station.New(config); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v", cause, err)
		}
	}
	channel := must(loopback.NewNetwork(loopback.Config{SampleRate: 44e6}))
	if _, err := channel.Add(must(station.New(station.Config{Address: address})), loopback.Radio{}); err == nil || !strings.Contains(err.Error(), "20 Msps") {
		t.Errorf("a station at another sample rate: got %v", err)
	}
}
