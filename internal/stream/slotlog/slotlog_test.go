package slotlog

import (
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

func idle(start, end sdr.SampleCount, count int) energy.Slot {
	return energy.Slot{Kind: energy.SlotIdle, Start: start, End: end, Count: count}
}

func TestRunsAreJoinedAndMended(t *testing.T) {
	void := energy.Slot{Kind: energy.SlotVoid, Start: 850}
	frame := func(start sdr.SampleCount) energy.Slot {
		return energy.Slot{Kind: energy.SlotUnacked, Start: start, End: 9000, Count: 1}
	}
	for name, c := range map[string][2][]energy.Slot{
		"pieces":                 {{idle(0, 400, 1), idle(400, 1200, 2), frame(1210)}, {idle(0, 1210, 3), frame(1210)}},
		"a frame sensed late":    {{idle(0, 800, 2), frame(410)}, {idle(0, 410, 1), frame(410)}},
		"idle that was a frame":  {{idle(0, 800, 2), void, frame(0)}, {frame(0)}},
		"a frame that was noise": {{idle(0, 800, 2), void, idle(900, 1700, 2), frame(2000)}, {idle(0, 2000, 5), frame(2000)}},
		"idle that is withdrawn": {{idle(0, 800, 2), {Kind: energy.SlotVoid}, idle(900, 1700, 2), frame(1700)}, {idle(900, 1700, 2), frame(1700)}},
		"a stretch uncounted":    {{idle(0, 800, 2), void, idle(5000, 5400, 1), frame(5400)}, {idle(0, 800, 2), idle(5000, 5400, 1), frame(5400)}},
	} {
		var got []energy.Slot
		r := runs{miniSlot: 400, emit: func(slot energy.Slot) { got = append(got, slot) }}
		if r.add(c[0]); !slices.Equal(got, c[1]) {
			t.Errorf("%s: got %v, want %v", name, got, c[1])
		}
	}
}

// lossyRadio gives blocks of noise, and then an error.
type lossyRadio struct {
	blocks []sdr.Block
	err    error
}

func (*lossyRadio) SampleRate() sdr.SampleRate    { return sdr.NativeRate }
func (*lossyRadio) Read([]complex64) (int, error) { return 0, errors.New("a loss would go unseen") }

func (r *lossyRadio) ReadBlock(dst []complex64) (sdr.Block, error) {
	if len(r.blocks) == 0 {
		return sdr.Block{}, r.err
	}
	block := r.blocks[0]
	block.Samples, r.blocks = dst[:4000], r.blocks[1:]
	kernel.Noise(block.Samples, 0.01, 1, int64(block.Start))
	return block, nil
}

func TestNothingIsCountedAcrossALoss(t *testing.T) {
	for _, end := range []error{io.EOF, errors.New("unplugged")} {
		radio := &lossyRadio{err: end, blocks: []sdr.Block{{}, {Start: 10000, AfterLoss: true}, {Start: 14000, AfterLoss: true}, {Start: 18000}}}
		var got []energy.Slot
		totals, err := Run(t.Context(), Job{Source: radio, Timing: energy.StandardTiming(), OnSlot: func(slot energy.Slot) { got = append(got, slot) }})
		if want := []energy.Slot{idle(0, 4000, 10), idle(18000, 22000, 10)}; !slices.Equal(got, want) || totals.Losses != 1 || totals.Idle != 20 {
			t.Errorf("got %v and %+v, want %v", got, totals, want)
		}
		if errors.Is(end, io.EOF) != (err == nil) {
			t.Errorf("a source that ends with %v gave %v", end, err)
		}
	}
}

// flips is a quiet converter in a wide format: a last bit that flips now and then.
type flips struct {
	step     float32
	position int64
}

func (*flips) SampleRate() sdr.SampleRate { return sdr.NativeRate }

func (f *flips) Read(dst []complex64) (int, error) {
	dst = dst[:min(len(dst), 1000)]
	kernel.Noise(dst, 0.06/128/128, 1, f.position)
	kernel.Quantise(dst, 0)
	for i := range dst {
		dst[i] = kernel.Scale(dst[i], 128*f.step)
	}
	f.position += int64(len(dst))
	return len(dst), nil
}

func TestFlipsOfACoarseConverterAreNoise(t *testing.T) {
	for bits, step := range map[int]float32{8: 1.0 / 128, 12: 1.0 / 2048} {
		if _, got := findResolution(&flips{step: step}); got != bits {
			t.Errorf("found %d bits, want %d", got, bits)
		}
		totals, err := Run(t.Context(), Job{Source: &flips{step: step}, Timing: energy.StandardTiming(), Limit: 400_000, OnSlot: func(energy.Slot) {}})
		if err != nil || totals.Idle != 1000 || totals.Unacked != 0 {
			t.Errorf("%d bits: %+v, %v", bits, totals, err)
		}
	}
}

func TestSummaryLeavesOutWhatWasNotCounted(t *testing.T) {
	for totals, want := range map[Totals]string{
		{Samples: 200, NoiseFloor: -1}: "0 acked, 0 unacked and 0 idle slots in 10µs: busy share unknown, noise floor unknown",
		{Samples: 40_000, Uncounted: 20_000, Busy: 10_000, Acked: 1, NoiseFloor: -30}: "1 acked, 0 unacked and 0 idle slots in 2ms, of which 1ms were not counted: 50.0% busy, noise floor -30.0 dBFS",
	} {
		if got := totals.Summary(sdr.NativeRate); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

// memory is a recording.
type memory struct{ samples []complex64 }

func (*memory) SampleRate() sdr.SampleRate { return sdr.NativeRate }

func (m *memory) Read(dst []complex64) (int, error) {
	n := copy(dst, m.samples)
	if m.samples = m.samples[n:]; n == 0 {
		return 0, io.EOF
	}
	return n, nil
}

// Nothing but its end tells such a burst from the noise floor.
func TestABurstOfNoiseAtTheStartIsNotIdle(t *testing.T) {
	const quiet = 8000
	for _, burst := range [][2]int{{0, 4000}, {0, 64_000}, {48, 64_000}, {0, 1_000_000}, {20_000, 1_000_000}} {
		samples := make([]complex64, burst[1]+quiet)
		kernel.Noise(samples, 1e-4, 1, 0)
		kernel.Noise(samples[burst[0]:burst[1]], 1e-2, 2, 0)
		totals, err := Run(t.Context(), Job{Source: &memory{samples}, Timing: energy.StandardTiming(), OnSlot: func(energy.Slot) {}})
		if most := int64(burst[0]+quiet) / 400; err != nil || totals.Idle > most || totals.Idle < most-2 {
			t.Errorf("a burst at %v: %+v, %v", burst, totals, err)
		}
	}
}
