package workload

import (
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/sdr"
)

// BlockSamples is what a pipeline takes at a time: 819 µs of stream.
const BlockSamples = 1 << 14

// Pipeline does endless work, a block at a time.
type Pipeline struct {
	// Step does one block and returns its number of samples.
	Step func() int
	// Check says whether the steps so far did real work, so that a broken pipeline cannot
	// pass for a fast one.
	Check func() error
}

// blocks returns a recording's samples in an endless loop.
func (r Recording) blocks() (next func() []sdr.IQ8) {
	rest := r.Samples
	return func() []sdr.IQ8 {
		if len(rest) == 0 {
			rest = r.Samples
		}
		block := rest[:min(len(rest), BlockSamples)]
		rest = rest[len(block):]
		return block
	}
}

// expected returns the least number of frames that so many samples of the recording hold.
func (r Recording) expected(samples int) int64 {
	return int64(0.98*float64(r.Frames)*float64(samples)/float64(len(r.Samples))) - 2
}

// Receiver converts a recording's samples and decodes them.
func Receiver(recording Recording) (Pipeline, error) {
	receiver, err := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: sdr.NativeRate})
	next, buffer, samples := recording.blocks(), make([]complex64, BlockSamples), 0
	return Pipeline{
		Step: func() int {
			block := sdr.FromIQ8(buffer, next())
			receiver.Receive(block)
			samples += len(block)
			return len(block)
		},
		Check: func() error {
			if receiver.Stats().GoodFrames < recording.expected(samples) {
				return errors.New("the receiver lost frames")
			}
			return nil
		},
	}, err
}

// SlotCounter runs the detector and the slot counter over a recording of acknowledged frames.
func SlotCounter(recording Recording) (Pipeline, error) {
	detector, detectorErr := energy.NewDetector(energy.DetectorConfig{SampleRate: sdr.NativeRate})
	counter, counterErr := energy.NewCounter(sdr.NativeRate, energy.StandardTiming())
	next, acked := recording.blocks(), int64(0)
	return Pipeline{
		Step: func() int {
			block := next()
			for _, slot := range counter.Count(detector.DetectIQ8(block), detector.Position()) {
				if slot.Kind == energy.SlotAcked {
					acked++
				}
			}
			return len(block)
		},
		Check: func() error {
			if 2*(acked+2) < recording.expected(int(detector.Position())) {
				return errors.New("the slot counter missed acknowledged slots")
			}
			return nil
		},
	}, errors.Join(detectorErr, counterErr)
}

// Transmitter modulates a frame for each block, and converts it to 8 bits.
func Transmitter(rate dsss.Rate) (Pipeline, error) {
	transmitter, err := dsss.NewTransmitter(sdr.NativeRate)
	psdu := randomPSDU(rand.New(rand.NewPCG(1, 2)), FrameBytes)
	var waveform []complex64
	var out []sdr.IQ8
	var stepErr error
	return Pipeline{
		Step: func() int {
			waveform, stepErr = transmitter.Modulate(waveform[:0], dsss.Mode{Rate: rate}, psdu)
			out = sdr.ToIQ8(slices.Grow(out[:0], len(waveform)), waveform)
			return len(out)
		},
		Check: func() error { return stepErr },
	}, err
}

// Timings are the times that single blocks took.
type Timings []time.Duration

// Time runs one step, notes its time and returns its number of samples.
func (t *Timings) Time(pipeline Pipeline) int {
	start := time.Now()
	samples := pipeline.Step()
	*t = append(*t, time.Since(start))
	return samples
}

// Quantile returns the time that a share of the blocks, less than 1, stayed within.
func (t Timings) Quantile(share float64) time.Duration {
	slices.Sort(t)
	return t[int(share*float64(len(t)))]
}
