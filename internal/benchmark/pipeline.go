// This file holds the pipelines: what rx, slots, tx and sim do to samples, without files or printing.

package benchmark

import (
	"context"
	"errors"
	"io"
	"iter"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// BlockSamples is what a pipeline takes at a time: 819 µs of stream.
const BlockSamples = 1 << 14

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

// pausingSource gives a recording's blocks as rx's sources do, in 8 bits, and pauses before each.
type pausingSource struct {
	next  func() []sdr.IQ8
	rest  []sdr.IQ8
	pause func(samples int) (resume bool)
	given int
}

func (s *pausingSource) SampleRate() sdr.SampleRate { return sdr.NativeRate }
func (s *pausingSource) HasIQ8() bool               { return true }

func (s *pausingSource) Read([]complex64) (int, error) { return 0, errors.ErrUnsupported }

func (s *pausingSource) ReadIQ8(dst []sdr.IQ8) (int, error) {
	if len(s.rest) == 0 {
		if !s.pause(s.given) {
			return 0, io.EOF
		}
		s.rest = s.next()
		s.given = len(s.rest)
	}
	n := copy(dst, s.rest)
	s.rest = s.rest[n:]
	return n, nil
}

// receiver decodes a recording as rx does, watching for collisions too.
func receiver(recording Recording) (Work, error) {
	var stats dsss.Stats
	var err error
	step, stop := iter.Pull(func(pause func(int) bool) {
		source := &pausingSource{next: recording.blocks(), pause: pause}
		stats, err = dsss.Decode(context.Background(), source, dsss.ReceiverConfig{CancelInterference: true}, func(dsss.Frame) error { return nil })
	})
	step() // makes the receiver
	samples := 0
	return Work{
		Step: func() int {
			n, _ := step()
			samples += n
			return max(n, 1) // Finish reports why there was none.
		},
		Finish: func() error {
			if stop(); err == nil && stats.GoodFrames < recording.expected(samples) {
				return errors.New("the receiver lost frames")
			}
			return err
		},
	}, nil
}

// SlotCounter runs the detector and the slot counter over a recording of acknowledged frames.
func SlotCounter(recording Recording) (Work, error) {
	detector, detectorErr := energy.NewDetector(energy.DetectorConfig{SampleRate: sdr.NativeRate})
	counter, counterErr := energy.NewCounter(sdr.NativeRate, energy.StandardTiming())
	next, acked := recording.blocks(), int64(0)
	return Work{
		Step: func() int {
			block := next()
			for _, slot := range counter.Count(detector.DetectIQ8(block), detector.Position()) {
				if slot.Kind == energy.SlotAcked {
					acked++
				}
			}
			return len(block)
		},
		Finish: func() error {
			if 2*(acked+2) < recording.expected(int(detector.Position())) {
				return errors.New("the slot counter missed acknowledged slots")
			}
			return nil
		},
	}, errors.Join(detectorErr, counterErr)
}

// transmitter modulates a frame for each block, and converts it to 8 bits.
func transmitter(rate dsss.Rate) (Work, error) {
	transmitter, err := dsss.NewTransmitter(sdr.NativeRate)
	psdu := randomPSDU(rand.New(rand.NewPCG(1, 2)), frameBytes)
	var waveform []complex64
	var out []sdr.IQ8
	var stepErr error
	return Work{
		Step: func() int {
			waveform, stepErr = transmitter.Modulate(waveform[:0], dsss.Mode{Rate: rate}, psdu)
			out = sdr.ToIQ8(slices.Grow(out[:0], len(waveform)), waveform)
			return len(out)
		},
		Finish: func() error { return stepErr },
	}, err
}

// plainRead reads a recording from a cached file, and does nothing with it.
func plainRead(recording Recording) (Work, error) {
	file, err := os.CreateTemp("", "zcradio-bench")
	if err != nil {
		return Work{}, err
	}
	_, err = file.Write(recording.Bytes())
	block, offset := make([]byte, 1<<16), 0
	return Work{
		Step: func() int {
			count, readErr := file.ReadAt(block, int64(offset))
			if offset += count; errors.Is(readErr, io.EOF) {
				offset = 0
			} else if readErr != nil {
				err = readErr
			}
			return count / 2
		},
		Finish: func() error { return errors.Join(err, file.Close(), os.Remove(file.Name())) },
	}, nil
}

// channel is one receiver of the simulated channel, with a signal on it all the time.
func channel(delaySpread time.Duration) (Work, error) {
	wire, err := loopback.NewWire(sdr.NativeRate, 1, loopback.FrontEnd{SNR: 20, DC: 0.02})
	block, waveform := make([]complex64, 2048), randomSamples(2*BlockSamples)
	var stepErr error
	return Work{
		Step: func() int {
			stepErr = wire.Send(wire.Position(), waveform, loopback.Signal{Clock: 25, Carrier: 60e3, DelaySpread: delaySpread})
			for range len(waveform) / len(block) {
				_, _ = wire.Read(block) // A wire never fails.
			}
			return len(waveform)
		},
		Finish: func() error { return stepErr },
	}, err
}

// Simulation runs saturated senders in twice as many slots, with the default noise and skew.
// Its samples are those of the simulated time, however many stations hear them.
func Simulation(engine sim.Engine, mac sim.Protocol, senders, workers int) (Work, error) {
	config := sim.Defaults()
	config.Engine, config.MAC, config.Workers, config.ZC.Slots = engine, mac, workers, 2*senders
	config.Stations = sim.Star(senders, sim.StationSpec{Traffic: sim.Saturated()})
	network, err := sim.New(config)
	if err != nil {
		return Work{}, err
	}
	step := 2 * time.Millisecond
	if engine == sim.SlotEngine {
		step = time.Second
	}
	network.Advance(10 * time.Millisecond) // past the listening round
	return Work{
		Step: func() int {
			network.Advance(step)
			return int(sdr.NativeRate.Samples(step))
		},
		Finish: func() error { return nil },
	}, nil
}
