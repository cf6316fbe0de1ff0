package loopback_test

import (
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// scripted is a node that asks for each of its bursts a fixed time ahead, and keeps all it hears.
type scripted struct {
	bursts []sdr.Burst
	notice sdr.SampleCount

	heard []complex64
	deaf  []bool
}

func (s *scripted) Receive(block sdr.Block) (due []sdr.Burst) {
	if int(block.Start) != len(s.heard) || len(block.Samples) == 0 || block.End() > s.QuietUntil() && len(block.Samples) > 1 {
		panic("a block is empty, out of order or beyond the promise")
	}
	s.heard = append(s.heard, block.Samples...)
	s.deaf = append(s.deaf, slices.Repeat([]bool{block.Deaf}, len(block.Samples))...)
	for len(s.bursts) > 0 && s.bursts[0].Start-s.notice <= block.End() {
		due, s.bursts = append(due, s.bursts[0]), s.bursts[1:]
	}
	return due
}

func (s *scripted) QuietUntil() sdr.SampleCount {
	if len(s.bursts) == 0 {
		return math.MaxInt64
	}
	return s.bursts[0].Start
}

func sends(start sdr.SampleCount, samples []complex64) *scripted {
	return &scripted{bursts: []sdr.Burst{{Start: start, Samples: samples}}}
}

// echo answers the end of whatever it hears, a lookahead later, so each result hangs on all
// the samples before it.
type echo struct {
	lookahead, position, busyUntil sdr.SampleCount
	waveform                       []complex64
	loud                           bool
	digest                         uint64
	out                            []sdr.Burst
}

func (e *echo) Receive(block sdr.Block) []sdr.Burst {
	e.out = e.out[:0]
	for _, x := range block.Samples {
		e.position++
		e.digest = e.digest*1099511628211 ^ uint64(math.Float32bits(real(x)+2)) ^ uint64(math.Float32bits(imag(x)+2))<<32
		loud := real(x)*real(x)+imag(x)*imag(x) > 1e-3
		if start := e.position + e.lookahead; e.loud && !loud && e.digest>>40%64 == 0 && start >= e.busyUntil || e.position%30000 == e.lookahead && start >= e.busyUntil {
			e.out = append(e.out, sdr.Burst{Start: start, Samples: e.waveform})
			e.busyUntil = e.out[len(e.out)-1].End()
		}
		e.loud = loud
	}
	return e.out
}

func (e *echo) QuietUntil() sdr.SampleCount { return e.position + e.lookahead }

type bed struct {
	*loopback.Network
	truth []loopback.Transmission
}

func newBed(workers int, seed uint64) *bed {
	b := &bed{}
	b.Network = must(loopback.NewNetwork(loopback.Config{Seed: seed, Workers: workers, OnTransmission: func(t loopback.Transmission) {
		b.truth = append(b.truth, t)
	}}))
	return b
}

func (b *bed) add(node sdr.Node, signal loopback.Signal) *loopback.Port {
	return must(b.Add(node, loopback.Radio{Signal: signal, FrontEnd: clean}))
}

func TestWaveformsAddUpAndSendersAreDeaf(t *testing.T) {
	b, first, second, listener := newBed(1, 1), sends(1000, tone(1e6, 6000)), sends(5000, tone(-2e6, 6000)), &scripted{}
	b.add(first, loopback.Signal{})
	b.add(second, loopback.Signal{Gain: -10})
	b.add(listener, loopback.Signal{})
	b.add(sends(11000, tone(0, 100)), loopback.Signal{})
	b.Advance(time.Millisecond)

	near(t, "first in the overlap", decibels(component(listener.heard[5000:7000], 1e6)), -20, 0.05)
	near(t, "second in the overlap", decibels(component(listener.heard[5000:7000], -2e6)), -30, 0.05)
	near(t, "second as the first hears it afterwards", level(first.heard[7000:10900]), -30, 0.05)
	for i, deaf := range first.deaf {
		if deaf != (i >= 1000 && i < 7000) || deaf && first.heard[i] != 0 {
			t.Fatalf("sample %d: deaf is %v, and it hears %v", i, deaf, first.heard[i])
		}
	}
	const µs = time.Microsecond
	want := []loopback.Transmission{
		{Sender: 0, Position: 1000, Start: 50 * µs, End: 350 * µs, Overlaps: 1},
		{Sender: 1, Position: 5000, Start: 250 * µs, End: 550 * µs, Overlaps: 1},
		{Sender: 3, Position: 11000, Start: 550 * µs, End: 555 * µs},
	}
	if !slices.Equal(b.truth, want) {
		t.Errorf("the truth is %v, want %v", b.truth, want)
	}
}

func TestClocksMoveTimeAndCarrier(t *testing.T) {
	b, fast, slow := newBed(1, 1), sends(1_000_000, tone(3e6, 40000)), &scripted{}
	sender := b.add(fast, loopback.Signal{Clock: 25, Carrier: 1000, Delay: time.Microsecond})
	check(b.SetLink(sender, b.add(slow, loopback.Signal{Clock: -15}), loopback.Link{Gain: -3, Delay: 2 * time.Microsecond}))
	b.Advance(60 * time.Millisecond)

	near(t, "samples of the fast clock", float64(len(fast.heard)), 1_200_030, 0)
	near(t, "samples of the slow clock", float64(len(slow.heard)), 1_199_982, 0)
	first := slices.IndexFunc(slow.heard, func(x complex64) bool { return power([]complex64{x}) > 0.002 })
	near(t, "arrival", float64(first), 1_000_000-40+60, 1)
	near(t, "frequency", frequencyOf(slow.heard[first+100:][:39000]), 3e6+1000+40e-6*(2437e6+3e6), 5)
	near(t, "level", level(slow.heard[first+100:][:39000]), -23, 0.05)
	near(t, "true start in ns", float64(sender.Time(1_000_000)), 50e6-1250, 1)
}

func TestLinksAreOneWay(t *testing.T) {
	b, one, other := newBed(1, 1), sends(100, tone(0, 1000)), sends(2000, tone(0, 1000))
	check(b.SetLink(b.add(one, loopback.Signal{}), b.add(other, loopback.Signal{}), loopback.Link{Blocked: true}))
	b.Advance(time.Millisecond)
	near(t, "power over the blocked link", power(other.heard), 0, 0)
	near(t, "level on the way back", level(one.heard[2100:2900]), -20, 0.05)
}

func TestEachRadioHasItsOwnNoise(t *testing.T) {
	b, one, other := newBed(1, 1), &scripted{}, &scripted{}
	must(b.Add(one, loopback.Radio{}))
	must(b.Add(other, loopback.Radio{}))
	b.Advance(2 * time.Millisecond)
	own := level(one.heard)
	for i := range one.heard {
		one.heard[i] -= other.heard[i]
	}
	near(t, "the difference, over either", level(one.heard)-own, 3.01, 0.1)
}

// runEchoes returns all that a lively network did, in steps of the given sizes.
func runEchoes(t *testing.T, workers int, seed uint64, steps ...time.Duration) (digests []uint64, truth []loopback.Transmission) {
	b := newBed(workers, seed)
	check(b.Interfere(loopback.Interference{Kind: loopback.Bluetooth, Gain: -20, Duty: 0.2}))
	var nodes []*echo
	var ports []*loopback.Port
	for i := range 7 {
		nodes = append(nodes, &echo{lookahead: sdr.SampleCount(200 + 300*i), waveform: frameWaveform(uint64(i), 14)[:1500]})
		ports = append(ports, must(b.Add(nodes[i], loopback.Radio{
			Signal:   loopback.Signal{Clock: sdr.PPM(10*i - 30), DelaySpread: time.Duration(i%2) * 50},
			FrontEnd: loopback.FrontEnd{SNR: 30, Float: true, Bandwidth: sdr.Frequency(i%3) * 8e6},
		})))
	}
	const duration = 6 * time.Millisecond
	for i := 0; b.Now() < duration; i++ {
		b.Advance(min(steps[i%len(steps)], duration-b.Now()))
	}
	for i, node := range nodes {
		if digests = append(digests, node.digest); ports[i].Late() > 0 {
			t.Errorf("node %d was late %d times", i, ports[i].Late())
		}
	}
	return digests, b.truth
}

func TestOneSeedGivesOneResult(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	wantDigests, wantTruth := runEchoes(t, 1, 1, time.Second)
	if len(wantTruth) < 50 {
		t.Fatalf("only %d transmissions", len(wantTruth))
	}
	for workers, steps := range map[int][]time.Duration{
		1: {333, 97 * time.Microsecond}, 2: {time.Second}, 3: {500 * time.Microsecond}, 0: {time.Second},
	} {
		if digests, truth := runEchoes(t, workers, 1, steps...); !slices.Equal(digests, wantDigests) || !slices.Equal(truth, wantTruth) {
			t.Errorf("%d workers and steps of %v give another result", workers, steps)
		}
	}
	if digests, _ := runEchoes(t, 1, 2, time.Second); digests[0] == wantDigests[0] {
		t.Error("another seed gives the same samples")
	}
}

func TestNodesWithNoLookaheadStillRun(t *testing.T) {
	b, nodes := newBed(1, 1), []*echo{{}, {}, {lookahead: 1}}
	for i, node := range nodes {
		node.waveform = tone(1e6, 500)
		b.add(node, loopback.Signal{Clock: sdr.PPM(7 * i)})
	}
	b.Advance(100 * time.Microsecond)
	for _, node := range nodes {
		near(t, "position", float64(node.position), 2000, 0)
	}
	if len(b.truth) == 0 {
		t.Error("nothing was sent")
	}
}

// earlySender asks for bursts before its own QuietUntil.
type earlySender struct{ scripted }

func (*earlySender) QuietUntil() sdr.SampleCount { return math.MaxInt64 }

func (l *earlySender) Receive(sdr.Block) (due []sdr.Burst) {
	due, l.bursts = l.bursts, nil
	return due
}

func TestLateBurstsAreCountedAndNeverSent(t *testing.T) {
	burst := tone(0, 100)
	for name, c := range map[string]struct {
		node sdr.Node
		sent int
	}{
		"in the past":           {&scripted{bursts: []sdr.Burst{{Start: 500, Samples: burst}}, notice: -1}, 0},
		"before its QuietUntil": {&earlySender{*sends(9000, burst)}, 0},
		"over its own burst":    {&scripted{bursts: []sdr.Burst{{Start: 500, Samples: burst}, {Start: 599, Samples: burst}}, notice: 200}, 1},
	} {
		b, listener := newBed(1, 1), &scripted{}
		port := b.add(c.node, loopback.Signal{})
		b.add(listener, loopback.Signal{})
		b.Advance(time.Millisecond)
		if port.Late() != 1 || len(b.truth) != c.sent {
			t.Errorf("%s: %d late, and %d sent", name, port.Late(), len(b.truth))
		}
		near(t, name+": energy heard", power(listener.heard)*float64(len(listener.heard)), float64(c.sent), 0.02)
	}
}

func TestJoinLeaveAndChangeMidRun(t *testing.T) {
	b, leaver := newBed(1, 1), sends(1000, tone(1e6, 8000))
	leaver.bursts, leaver.notice = append(leaver.bursts, sdr.Burst{Start: 10000, Samples: tone(0, 1000)}), 20000
	port := b.add(leaver, loopback.Signal{})
	b.add(sends(10500, make([]complex64, 100)), loopback.Signal{})
	b.Advance(100 * time.Microsecond)

	joiner := &scripted{}
	joined := b.add(joiner, loopback.Signal{})
	port.Remove()
	port.Remove()
	b.Advance(900 * time.Microsecond)
	near(t, "level of the burst that had begun", level(joiner.heard[:6900]), -20, 0.05)
	near(t, "power of the one that had not", power(joiner.heard[7100:]), 0, 0)
	if len(leaver.heard) != 2000 || len(b.truth) != 2 || b.truth[1].Overlaps != 0 {
		t.Errorf("the leaver heard %d samples, and the truth is %v", len(leaver.heard), b.truth)
	}

	radio := joined.Radio()
	radio.SNR, radio.Clock = 10, 1000
	check(joined.SetRadio(radio))
	b.Advance(time.Millisecond)
	near(t, "samples after the change of clock", float64(len(joiner.heard)), 18000+20020, 0)
	near(t, "noise after the change of SNR", level(joiner.heard[18000:]), -27.4, 0.15)
}

func TestLookaheadMayShrinkBetweenSteps(t *testing.T) {
	b, node := newBed(1, 1), &scripted{}
	port := b.add(node, loopback.Signal{})
	b.Advance(time.Millisecond)
	node.bursts = []sdr.Burst{{Start: 20100, Samples: tone(0, 100)}}
	b.Advance(time.Millisecond)
	if port.Late() != 0 || len(b.truth) != 1 {
		t.Errorf("%d late, and the truth is %v", port.Late(), b.truth)
	}
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	network := must(loopback.NewNetwork(loopback.Config{Workers: 1, OnTransmission: func(loopback.Transmission) {}}))
	for i := range 3 {
		node := &echo{lookahead: sdr.SampleCount(500 + 3000*i), waveform: tone(1e6, 2000)}
		must(network.Add(node, loopback.Radio{Signal: loopback.Signal{DelaySpread: 50, Distortion: 0.1}, FrontEnd: loopback.FrontEnd{SNR: 30}}))
	}
	network.Advance(15 * time.Millisecond)
	if n := testing.AllocsPerRun(5, func() { network.Advance(1500 * time.Microsecond) }); n > 0 {
		t.Errorf("%v allocations a step", n)
	}
}

func TestNetworkRefusesTheImpossible(t *testing.T) {
	b := newBed(1, 1)
	port, stranger := b.add(&scripted{}, loopback.Signal{}), newBed(1, 1).add(&scripted{}, loopback.Signal{})
	errorOf := func(_ any, err error) error { return err }
	for name, err := range map[string]error{
		"rate":         errorOf(loopback.NewNetwork(loopback.Config{SampleRate: 1e6})),
		"workers":      errorOf(loopback.NewNetwork(loopback.Config{Workers: -1})),
		"nil node":     errorOf(b.Add(nil, loopback.Radio{})),
		"radio":        port.SetRadio(loopback.Radio{Signal: loopback.Signal{Clock: 1e9}}),
		"foreign port": b.SetLink(port, stranger, loopback.Link{}),
		"link":         b.SetLink(port, port, loopback.Link{Delay: -1}),
		"interference": b.Interfere(loopback.Interference{Kind: loopback.OFDM, Duty: 2}),
	} {
		if err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}
