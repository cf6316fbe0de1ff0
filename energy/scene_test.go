package energy_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	_ "github.com/zcradio/zcradio/internal/testkit"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

const µs = time.Microsecond

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// scaled returns n, or a tenth of it in a short run.
func scaled(n int) int {
	if testing.Short() {
		return max(n/10, 1)
	}
	return n
}

// scene writes traffic onto a wire, and keeps what a perfect observer would report.
type scene struct {
	rate        sdr.SampleRate
	wire        *loopback.Wire
	transmitter *dsss.Transmitter
	random      *rand.Rand
	signal      loopback.Signal
	dataRate    dsss.Rate

	now    sdr.SampleCount
	bursts [][2]sdr.SampleCount
	slots  []energy.Slot // the transmissions
}

func newScene(rate sdr.SampleRate, seed uint64, frontEnd loopback.FrontEnd) *scene {
	return &scene{
		rate:        rate,
		dataRate:    dsss.Rate11,
		wire:        must(loopback.NewWire(rate, seed, frontEnd)),
		transmitter: must(dsss.NewTransmitter(rate)),
		random:      rand.New(rand.NewPCG(seed, 0)),
	}
}

func (s *scene) wait(d time.Duration) { s.now += s.rate.Samples(d) }

func (s *scene) randomBytes(n int) []byte {
	psdu := make([]byte, n)
	for i := range psdu {
		psdu[i] = byte(s.random.Uint32())
	}
	return psdu
}

// noiseBurst sends white noise with the power of a frame.
func (s *scene) noiseBurst(length time.Duration) {
	waveform := make([]complex64, s.rate.Samples(length))
	for i := range waveform {
		waveform[i] = complex(float32(s.random.NormFloat64()/2), float32(s.random.NormFloat64()/2))
	}
	if err := s.wire.Send(s.now, waveform, loopback.Signal{}); err != nil {
		panic(err)
	}
	s.bursts = append(s.bursts, [2]sdr.SampleCount{s.now, s.now + s.rate.Samples(length)})
	s.wait(length)
}

func (s *scene) frame(mode dsss.Mode, bytes int, gain sdr.Decibels) {
	waveform, ramp := must(s.transmitter.Modulate(nil, mode, s.randomBytes(bytes))), s.transmitter.Ramp()
	signal := s.signal
	signal.Gain, signal.Carrier = gain, sdr.Frequency(240e3*(s.random.Float64()-0.5))
	if err := s.wire.Send(s.now-ramp, waveform, signal); err != nil {
		panic(err)
	}
	end := s.now + sdr.SampleCount(len(waveform)) - 2*ramp
	s.bursts, s.now = append(s.bursts, [2]sdr.SampleCount{s.now, end}), end
}

// exchange sends a frame and perhaps its ACK, then waits out the gap.
func (s *scene) exchange(bytes int, acked bool, dataGain, ackGain sdr.Decibels) {
	slot := energy.Slot{Kind: energy.SlotUnacked, Start: s.now, Count: 1}
	s.frame(dsss.Mode{Rate: s.dataRate}, bytes, dataGain)
	if acked {
		slot.Kind = energy.SlotAcked
		s.wait(10 * µs)
		s.frame(dsss.Modes()[s.random.IntN(len(dsss.Modes()))], 14, ackGain)
	}
	slot.End = s.now
	s.slots = append(s.slots, slot)
	s.wait(30 * µs)
}

// traffic sends exchanges, mostly acked, with up to three idle mini-slots between them.
func (s *scene) traffic(exchanges int, dataGain, ackGain sdr.Decibels) {
	for range exchanges {
		s.exchange(100+s.random.IntN(200), s.random.IntN(5) > 0, dataGain, ackGain)
		s.wait(time.Duration(s.random.IntN(4)) * 20 * µs)
	}
}

// record returns all that has not yet been read from the wire.
func (s *scene) record() []complex64 {
	samples := make([]complex64, s.now-s.wire.Position())
	must(s.wire.Read(samples))
	return samples
}

// observe runs a detector and a counter over a whole stream.
func observe(config energy.DetectorConfig, samples []complex64) ([]energy.Edge, []energy.Slot) {
	detector := must(energy.NewDetector(config))
	counter := must(energy.NewCounter(config.SampleRate, energy.StandardTiming()))
	edges := detector.Detect(samples)
	slots := slices.Clone(counter.Count(edges, detector.Position()))
	return edges, append(slots, counter.Flush()...)
}

// observeNative returns the slots of a 20 Msps stream.
func observeNative(samples []complex64) []energy.Slot {
	_, slots := observe(energy.DetectorConfig{SampleRate: sdr.NativeRate}, samples)
	return slots
}

// seenInTime reports that the channel was busy 15 µs after a position.
func (s *scene) seenInTime(edges []energy.Edge, start sdr.SampleCount) bool {
	for _, edge := range slices.Backward(edges) {
		if edge.Seen <= start+s.rate.Samples(15*µs) {
			return edge.State == energy.Busy
		}
	}
	return false
}

// compare returns how many transmissions from a position on were missed, invented, misplaced
// by more than a tolerance, of the wrong kind, or after the wrong number of idle mini-slots.
func (s *scene) compare(t *testing.T, got []energy.Slot, from sdr.SampleCount, tolerance time.Duration) (faults int) {
	t.Helper()
	fault := func(format string, values ...any) {
		if faults++; faults <= 3 {
			t.Logf(format, values...)
		}
	}
	near := func(a, b sdr.SampleCount) bool { return max(a-b, b-a) <= s.rate.Samples(tolerance) }
	want := slices.DeleteFunc(slices.Clone(s.slots), func(slot energy.Slot) bool { return slot.Start < from })
	idle, previous := 0, -1
	matched := make([]bool, len(want))
	for _, slot := range got {
		if slot.Kind == energy.SlotIdle {
			idle += slot.Count
			continue
		}
		i := slices.IndexFunc(want, func(w energy.Slot) bool { return near(w.Start, slot.Start) })
		switch {
		case i < 0 && slot.Start < from:
		case slot.Kind == energy.SlotVoid && slot.Start < s.slots[0].End+s.rate.Samples(10*µs): // still finding the floor
		case i < 0:
			fault("invented %+v", slot)
		default:
			matched[i] = true
			wantIdle := idle
			if i > 0 && previous == i-1 {
				wantIdle = int((s.rate.Duration(want[i].Start-want[i-1].End) - 20*µs) / (20 * µs))
			}
			if slot.Kind != want[i].Kind || !near(slot.End, want[i].End) || idle != wantIdle {
				fault("got %+v after %d idle, want %+v after %d", slot, idle, want[i], wantIdle)
			}
		}
		idle, previous = 0, i
	}
	for i := range want {
		if !matched[i] {
			fault("missed %+v", want[i])
		}
	}
	return faults
}

func transmissions(slots []energy.Slot) []energy.Slot {
	return slices.DeleteFunc(slices.Clone(slots), func(s energy.Slot) bool {
		return s.Kind == energy.SlotIdle || s.Kind == energy.SlotVoid
	})
}
