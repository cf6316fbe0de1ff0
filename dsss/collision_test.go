package dsss_test

import (
	"bytes"
	"io"
	"math"
	"math/cmplx"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

var cancelling = dsss.ReceiverConfig{SampleRate: sdr.NativeRate, CancelInterference: true}

// usualBytes is 1024 at the CCK rates and 200 below.
func usualBytes(mode dsss.Mode) int {
	if mode.Rate >= dsss.Rate5p5 {
		return 1024
	}
	return 200
}

// sender is one side of a collision.
type sender struct {
	mode   dsss.Mode
	bytes  int
	signal loopback.Signal
}

func (s sender) airtime() time.Duration { return s.mode.Airtime(s.bytes) }

// anySender has a carrier and a clock of its own, within the standard's limits.
func (s *scene) anySender(mode dsss.Mode, gain sdr.Decibels) sender {
	return sender{mode, usualBytes(mode), loopback.Signal{
		Gain: gain, Delay: s.upTo(200 * time.Nanosecond),
		Clock: sdr.PPM(100*s.random.Float64() - 50), Carrier: sdr.Frequency(240e3*s.random.Float64() - 120e3),
	}}
}

// collide sends a frame and another that starts so much later, or earlier if that is negative.
// Their PSDUs are noted in the order of the arguments.
func (s *scene) collide(a, b sender, later time.Duration) {
	start := s.now + s.rate.Samples(max(0, -later))
	s.now = start
	s.frame(a.mode, a.bytes, a.signal)
	s.now = start + s.rate.Samples(later)
	s.frame(b.mode, b.bytes, b.signal)
	s.now = s.end
}

// anyOverlap returns how much later b starts than a, evenly over all that makes them overlap.
func (s *scene) anyOverlap(a, b sender) time.Duration {
	return s.upTo(a.airtime()+b.airtime()) - b.airtime()
}

// collisionFrontEnd leaves room for a frame 10 dB above one of 15 dB.
var collisionFrontEnd = loopback.FrontEnd{SNR: 15, Level: -24, DC: 0.02 - 0.01i}

func TestSharedCollisionsGiveBothFrames(t *testing.T) {
	want := readPSDUs(t, "moving/collision_11m.hex")
	frames, stats := receiveAll(t, cancelling, readSamples(t, "moving/collision_11m_20Msps.cs8"))
	if len(want) != 16 || !slices.EqualFunc(frames, want, func(f dsss.Frame, psdu []byte) bool { return f.FCSOK && bytes.Equal(f.PSDU, psdu) }) {
		t.Fatalf("got %s", describe(frames))
	}
	if stats != (dsss.Stats{Preambles: 16, Frames: 16, GoodFrames: 16, Recovered: 8}) {
		t.Errorf("the totals are %+v", stats)
	}
}

func TestBothFramesOfACollisionDecodeInAnyModes(t *testing.T) {
	var sent, strongLost, weakLost int
	for i, strongMode := range dsss.Modes() {
		for j, weakMode := range dsss.Modes() {
			s := newScene(t, uint64(7*i+j), sdr.NativeRate, collisionFrontEnd)
			for _, weakBytes := range []int{usualBytes(weakMode), 14} {
				strong, weak := s.anySender(strongMode, 10), s.anySender(weakMode, 0)
				weak.bytes = weakBytes
				s.collide(strong, weak, s.anyOverlap(strong, weak))
				s.wait(50 * time.Microsecond)
			}
			frames, _ := receiveAll(t, cancelling, s.samples())
			mustBeInOrderAndDistinct(t, frames)
			for pair := range slices.Chunk(s.psdus, 2) {
				sent, strongLost, weakLost = sent+1, strongLost+1-countGood(frames, pair[:1]), weakLost+1-countGood(frames, pair[1:])
			}
		}
	}
	if 20*strongLost > sent || 20*weakLost > sent {
		t.Errorf("of %d collisions, %d lost the stronger frame and %d the weaker", sent, strongLost, weakLost)
	}
}

func mustBeInOrderAndDistinct(t *testing.T, frames []dsss.Frame) {
	t.Helper()
	for i, f := range frames {
		if i > 0 && f.Start < frames[i-1].Start || f.FCSOK != dsss.ValidFCS(f.PSDU) ||
			f.FCSOK && slices.ContainsFunc(frames[:i], func(g dsss.Frame) bool { return bytes.Equal(g.PSDU, f.PSDU) }) {
			t.Fatalf("frame %d is out of order, repeated or misjudged among %s", i, describe(frames))
		}
	}
}

func TestCollidedFramesNameEachOther(t *testing.T) {
	s := newScene(t, 1, sdr.NativeRate, collisionFrontEnd)
	s.collide(s.anySender(long11, 10), s.anySender(long11, 0), -300*time.Microsecond)
	s.wait(sifs)
	s.frame(long11, 14, loopback.Signal{Gain: 10})
	frames, stats := receiveAll(t, cancelling, s.samples())
	if countGood(frames, s.psdus) != 3 || stats != (dsss.Stats{Preambles: 3, Frames: 3, GoodFrames: 3, Recovered: 1}) {
		t.Fatalf("%+v for %s", stats, describe(frames))
	}
	weak, strong, ack := frames[0], frames[1], frames[2]
	for _, pair := range [][2]dsss.Frame{{weak, strong}, {strong, weak}} {
		if pair[1].Collisions = nil; !reflect.DeepEqual(pair[0].Collisions, []dsss.Frame{pair[1]}) {
			t.Errorf("the frame at %d collided with %s", pair[0].Start, describe(pair[0].Collisions))
		}
	}
	if !weak.Recovered || strong.Recovered || ack.Recovered || ack.Collisions != nil {
		t.Errorf("recovered: %t, %t, %t; the ACK collided with %s", weak.Recovered, strong.Recovered, ack.Recovered, describe(ack.Collisions))
	}
	if late := strong.Start - weak.Start - 6000; late < -6 || late > 6 || math.Abs(float64(strong.Level-weak.Level-10)) > 1 {
		t.Errorf("%.1f dB and %.1f dB in %s", weak.Level, strong.Level, describe(frames))
	}
}

// turned gives a waveform a phase that depends on the time in microseconds.
func turned(waveform []complex64, radians func(microseconds float64) float64) []complex64 {
	for i := range waveform {
		waveform[i] *= complex64(cmplx.Rect(1, radians(float64(i)/20)))
	}
	return waveform
}

// The weaker frame is at 11 Mb/s and its PSDU lies under the stronger one's start, so that any
// part of that which is rebuilt wrongly spoils it.
func TestAnySendersFrameIsSubtracted(t *testing.T) {
	plain := func(psdu []byte) []complex64 { return dsss.ForgeChips(long11, psdu, dsss.Forgery{}) }
	slow := func(psdu []byte) []complex64 {
		return dsss.ForgeChips(dsss.Mode{Rate: dsss.Rate1}, psdu, dsss.Forgery{})
	}
	for name, waveform := range map[string]func(psdu []byte) []complex64{
		"another seed and SERVICE": func(psdu []byte) []complex64 {
			return shape(dsss.ForgeChips(long11, psdu, dsss.Forgery{Seed: 0x2a, Fields: func(fields []byte) { fields[1] |= 0x04 }}))
		},
		"two chips missing": func(psdu []byte) []complex64 { return shape(plain(psdu)[2:]) },
		"a shorter SYNC":    func(psdu []byte) []complex64 { return shape(plain(psdu)[30*11+5:]) },
		"a longer SYNC": func(psdu []byte) []complex64 {
			chips := plain(psdu) // SYNC repeats after 127 symbols, but for its sign.
			sign := chips[0] / chips[127*11]
			longer := slices.Concat(chips[107*11:127*11], chips)
			for k := range 20 * 11 {
				longer[k] *= sign
			}
			return shape(longer)
		},
		"a ramp of 2 µs": func(psdu []byte) []complex64 {
			chips := plain(psdu)
			for k := range 22 {
				chips[k] *= complex(float32(k)/22, 0)
			}
			return shape(chips)
		},
		"an echo after 1.5 µs": func(psdu []byte) []complex64 { return withEcho(shape(plain(psdu)), 30, 0.15i) },
		"a drifting carrier": func(psdu []byte) []complex64 {
			return turned(shape(slow(psdu)), func(t float64) float64 { return math.Pi * 20e-6 * t * t })
		},
		"a settling carrier": func(psdu []byte) []complex64 {
			return turned(shape(slow(psdu)), func(t float64) float64 { return math.Pi * math.Exp(-t/20) })
		},
	} {
		s := newScene(t, 5, sdr.NativeRate, collisionFrontEnd)
		const collisions = 4
		for range collisions {
			start := s.now
			s.frame(long11, 1024, s.anySender(long11, 0).signal)
			s.now = start + s.rate.Samples(250*time.Microsecond+s.upTo(100*time.Microsecond))
			s.psdus = append(s.psdus, randomPSDU(s.random, 200))
			s.send(waveform(s.psdus[len(s.psdus)-1]), s.anySender(long11, 10).signal)
			s.now = s.end
			s.wait(50 * time.Microsecond)
		}
		if frames, _ := receiveAll(t, cancelling, s.samples()); countGood(frames, s.psdus) < 2*collisions {
			t.Errorf("%s: %s", name, describe(frames))
		}
	}
}

func withEcho(waveform []complex64, delay int, gain complex64) []complex64 {
	sum := append(slices.Clone(waveform), make([]complex64, delay)...)
	for i, x := range waveform {
		sum[i+delay] += gain * x
	}
	return sum
}

func TestCollisionsDecodeInAnyStream(t *testing.T) {
	for _, config := range []dsss.ReceiverConfig{
		{SampleRate: 13e6}, {SampleRate: 20e6, SwapIQ: true, Offset: 1e6}, {SampleRate: 50e6, Offset: -12e6},
	} {
		frontEnd := collisionFrontEnd
		frontEnd.Offset, frontEnd.SwapIQ, config.CancelInterference = config.Offset, config.SwapIQ, true
		s := newScene(t, 2, config.SampleRate, frontEnd)
		s.collide(s.anySender(long11, 10), s.anySender(long11, 0), 400*time.Microsecond)
		s.wait(sifs)
		// Only its power shows this ACK, and the long frame is fitted in many pieces.
		slow := dsss.Mode{Rate: dsss.Rate1}
		long, ack := s.anySender(slow, 10), s.anySender(slow, 0)
		long.bytes, ack.bytes = 700, 14
		s.collide(long, ack, 900*time.Microsecond)
		if frames, _ := receiveAll(t, config, s.samples()); countGood(frames, s.psdus) < 4 {
			t.Errorf("%v, %v off centre: %s", config.SampleRate, config.Offset, describe(frames))
		}
	}
}

func TestAWeakerPreambleDoesNotTakeOver(t *testing.T) {
	s := newScene(t, 9, sdr.NativeRate, collisionFrontEnd)
	for range 20 {
		s.collide(s.anySender(dsss.Mode{Rate: dsss.Rate5p5}, 5), s.anySender(long11, 0), 400*time.Microsecond+s.upTo(time.Microsecond))
		s.wait(50 * time.Microsecond)
	}
	if frames, _ := receiveAll(t, native, s.samples()); countGood(frames, s.psdus) < 19 {
		t.Errorf("got %s", describe(frames))
	}
}

// A Barker frame decodes through the stronger one's wrong symbols.
func TestTheStrongerFrameIsRetriedWithoutTheWeaker(t *testing.T) {
	s := newScene(t, 8, sdr.NativeRate, collisionFrontEnd)
	for range 6 {
		s.collide(s.anySender(long11, 3), s.anySender(dsss.Mode{Rate: dsss.Rate1}, 0), -100*time.Microsecond-s.upTo(20*time.Microsecond))
		s.wait(50 * time.Microsecond)
	}
	frames, _ := receiveAll(t, cancelling, s.samples())
	mustBeInOrderAndDistinct(t, frames)
	retried := slices.DeleteFunc(slices.Clone(frames), func(f dsss.Frame) bool { return f.Mode != long11 || !f.Recovered })
	if countGood(retried, s.psdus) < 3 {
		t.Errorf("got %s", describe(frames))
	}
}

func TestALateEchoIsNotASecondFrame(t *testing.T) {
	s := newScene(t, 3, sdr.NativeRate, collisionFrontEnd)
	for _, mode := range dsss.Modes() {
		s.psdus = append(s.psdus, randomPSDU(s.random, 100))
		s.send(withEcho(modulate(t, s.rate, mode, s.psdus[len(s.psdus)-1]), 130, 0.25), loopback.Signal{Gain: 10})
		s.wait(50 * time.Microsecond)
	}
	if frames, stats := receiveAll(t, cancelling, s.samples()); len(frames) != 7 || countGood(frames, s.psdus) != 7 || stats.Frames != 7 {
		t.Errorf("%+v for %s", stats, describe(frames))
	}
}

// chain has two senders that never stop overlapping.
func chain(s *scene, pairs int) {
	for range pairs {
		start := s.now
		s.frame(long11, 500, s.anySender(long11, 0).signal)
		s.now = start + s.rate.Samples(300*time.Microsecond)
		s.frame(long11, 500, s.anySender(long11, 10).signal)
		s.now = start + s.rate.Samples(600*time.Microsecond)
	}
	s.now = s.end
}

func TestEndlessCollisionsTakeBoundedMemoryAndTime(t *testing.T) {
	s := newScene(t, 4, sdr.NativeRate, collisionFrontEnd)
	chain(s, 50)
	receiver, _ := dsss.NewReceiver(cancelling)
	var good int
	var position sdr.SampleCount
	for block := range slices.Chunk(s.samples(), 2000) {
		position += sdr.SampleCount(len(block))
		for _, frame := range receiver.Receive(block) {
			if frame.FCSOK {
				good++
			}
			if late := s.rate.Duration(position - frame.End); late > 3*time.Millisecond {
				t.Fatalf("the frame at %d came out %v after its end", frame.Start, late)
			}
		}
	}
	if good < 94 || receiver.SamplesKept() > 200_000 {
		t.Errorf("%d good frames of 100, with room for %d of %d samples", good, receiver.SamplesKept(), position)
	}
}

func TestCancellingGivesTheSameFramesHoweverTheStreamIsRead(t *testing.T) {
	for seed := range tries(2) {
		s := newScene(t, seed, sdr.NativeRate, collisionFrontEnd)
		chain(s, 3)
		for range 10 {
			s.wait(s.upTo(time.Millisecond))
			a, b := s.anySender(s.anyMode(), sdr.Decibels(14*s.random.Float64())), s.anySender(s.anyMode(), 0)
			a.bytes, b.bytes = 14+s.random.IntN(a.bytes), 14+s.random.IntN(b.bytes)
			s.collide(a, b, s.anyOverlap(a, b))
		}
		samples := slices.Concat(busyAir(t, 4+seed)[:300_000], s.samples())
		samples = samples[:len(samples)-s.random.IntN(4000)]
		want, wantStats := receiveAll(t, cancelling, samples)
		mustBeInOrderAndDistinct(t, want)
		if wantStats.Recovered < 6 || int(wantStats.Frames) != len(want) {
			t.Fatalf("%+v for %s", wantStats, describe(want))
		}
		for name, decode := range map[string]func(r *recording, emit func(dsss.Frame) error) (dsss.Stats, error){
			"in blocks": func(r *recording, emit func(dsss.Frame) error) (dsss.Stats, error) {
				frames, stats := receiveAll(t, cancelling, cut(r.samples, seed, 700)...)
				for _, frame := range frames {
					_ = emit(frame)
				}
				return stats, nil
			},
			"from a pipe": func(r *recording, emit func(dsss.Frame) error) (dsss.Stats, error) {
				return dsss.Decode(t.Context(), struct{ sdr.Reader }{r}, cancelling, emit)
			},
			"on one core": func(r *recording, emit func(dsss.Frame) error) (dsss.Stats, error) {
				config := cancelling
				config.OnSymbols = func(dsss.Rate, []complex64) {}
				return dsss.Decode(t.Context(), r, config, emit)
			},
			"in segments": func(r *recording, emit func(dsss.Frame) error) (dsss.Stats, error) {
				return dsss.DecodeInSegments(r, cancelling, 3, 41, emit)
			},
		} {
			var got []dsss.Frame
			if stats, err := decode(&recording{samples: samples, end: io.EOF}, collect(&got)); err != nil || stats != wantStats || !reflect.DeepEqual(got, want) {
				t.Errorf("seed %d, %s: %v, %+v for %s\nwant %+v for %s", seed, name, err, stats, describe(got), wantStats, describe(want))
			}
		}
	}
}

func TestACleanStreamCostsNoCancelling(t *testing.T) {
	for _, snr := range []sdr.Decibels{5, 14, 30} {
		s := newScene(t, 6, sdr.NativeRate, noiseAndDC(snr))
		for _, mode := range dsss.Modes() {
			s.frame(mode, usualBytes(mode), s.worst(loopback.Signal{}))
			s.wait(sifs)
			s.frame(mode, 14, s.worst(loopback.Signal{}))
			s.wait(50 * time.Microsecond)
		}
		s.wait(time.Millisecond)
		samples := s.samples()
		want, _ := receiveAll(t, native, samples)
		if got, _ := receiveAll(t, cancelling, samples); !reflect.DeepEqual(got, want) {
			t.Errorf("at %v dB: %s\nwant %s", snr, describe(got), describe(want))
		}
		receiver, _ := dsss.NewReceiver(cancelling)
		receiver.Receive(samples)
		if allocations := testing.AllocsPerRun(2, func() { receiver.Receive(samples) }); allocations > 0 || receiver.CancellerRan() {
			t.Errorf("at %v dB: %v allocations, and cancelled: %t", snr, allocations, receiver.CancellerRan())
		}
	}
}

func TestEchoesSeldomPassForAnOverlap(t *testing.T) {
	const frames = 40
	var alarms int
	for seed := range uint64(frames) {
		s := newScene(t, seed, sdr.NativeRate, noiseAndDC(25))
		s.wait(sifs)
		s.frame(dsss.Mode{Rate: []dsss.Rate{dsss.Rate1, dsss.Rate11}[seed%2]}, 500, s.worst(loopback.Signal{DelaySpread: 100 * time.Nanosecond}))
		s.wait(sifs)
		receiver, _ := dsss.NewReceiver(cancelling)
		receiver.Receive(s.samples())
		if receiver.Flush(); receiver.CancellerRan() {
			alarms++
		}
	}
	if alarms > frames/10 {
		t.Errorf("%d of %d frames were subtracted for nothing", alarms, frames)
	}
}

func TestAResetLosesNoFrameThatWasHeldBack(t *testing.T) {
	s := newScene(t, 7, sdr.NativeRate, collisionFrontEnd)
	s.collide(s.anySender(long11, 10), s.anySender(long11, 0), 100*time.Microsecond)
	samples := s.samples()
	want, _ := receiveAll(t, cancelling, samples)
	receiver, _ := dsss.NewReceiver(cancelling)
	for _, origin := range []sdr.SampleCount{-1 << 62, 1 << 62, math.MaxInt64 - 9000} {
		receiver.Reset(origin)
		early := len(receiver.Receive(samples))
		receiver.Reset(0)
		got := receiver.Receive(nil)
		if origin <= 1<<62 && (early > 0 || countGood(got, s.psdus) != 2 || got[1].Start != origin+want[1].Start) {
			t.Errorf("from %d: %d frames, then %s", origin, early, describe(got))
		}
	}
}

// A tone looks like a frame in every gap, and must not keep the canceller at work.
func TestFalseEvidenceOfOverlapsIsSoonIgnoredYetACollisionIsFound(t *testing.T) {
	frontEnd := collisionFrontEnd
	frontEnd.SNR, frontEnd.Tone = 20, loopback.Tone{Frequency: 8e6, Gain: 3}
	s := newScene(t, 40, sdr.NativeRate, frontEnd)
	receiver, err := dsss.NewReceiver(cancelling)
	if err != nil {
		t.Fatal(err)
	}
	decodedAgain := func(frames int) (share float64) {
		before, start := receiver.SamplesDecodedAgain(), s.now
		for range frames {
			s.frame(long11, 1024, s.worst(loopback.Signal{}))
			s.wait(sifs)
			receiver.Receive(s.samples())
		}
		return float64(receiver.SamplesDecodedAgain()-before) / float64(s.now-start)
	}
	if first, _, later := decodedAgain(25), decodedAgain(15), decodedAgain(40); first < 0.8 || later > 0.2 {
		t.Errorf("it decodes %.2f of the stream again at first, and %.2f later", first, later)
	}
	s.collide(s.anySender(long11, 0), s.anySender(long11, 10), 400*time.Microsecond)
	s.wait(2 * time.Millisecond)
	if frames := receiver.Receive(s.samples()); countGood(frames, s.psdus[len(s.psdus)-2:]) != 2 {
		t.Errorf("a collision after that gave %s", describe(frames))
	}
}
