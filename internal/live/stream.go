package live

import (
	"context"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/live/metrics"
	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr"
)

// StreamConfig describes a stream that is only listened to.
type StreamConfig struct {
	Monitor  *monitor.Monitor
	Detector energy.DetectorConfig
	Timing   energy.Timing
	// Speed paces a recording, as a multiple of real time. It is
	// zero for a pipe or a radio, which keep their own pace.
	Speed float64
}

// Stream is a reader that shows the monitor all that is read through it.
type Stream struct {
	ctx    context.Context
	source sdr.Reader
	// upsampler is nil unless the source's rate is too low for the listener.
	upsampler *stream.HalfBand
	position  sdr.SampleCount
	listener  *listener
	pacer     *pacer
	paced     bool
}

// blockReader is a radio, which knows when it has lost samples.
type blockReader interface {
	ReadBlock(dst []complex64) (sdr.Block, error)
}

// WatchStream returns source as a Stream. Its pacing ends with ctx.
func WatchStream(ctx context.Context, source sdr.Reader, config StreamConfig) (*Stream, error) {
	m := config.Monitor
	config.Detector.SampleRate = stream.BasebandRate(source.SampleRate())
	listener, err := newListener(m, config.Detector, config.Timing)
	if err != nil {
		return nil, err
	}
	listener.onSlot = m.Slot
	s := &Stream{ctx: ctx, source: source, listener: listener, paced: config.Speed > 0}
	if config.Detector.SampleRate != source.SampleRate() {
		s.upsampler = stream.NewUpsampler()
	}
	speed := 1.0
	if s.paced {
		speed = config.Speed
	}
	listener.probe.SetRefresh(scaled(monitor.DefaultRefresh, speed))
	s.pacer = newPacer(speed, func(r paceReading) { m.SetMargin(r.Margin) })
	return s, nil
}

// SampleRate implements sdr.Reader.
func (s *Stream) SampleRate() sdr.SampleRate { return s.source.SampleRate() }

// Read implements sdr.Reader.
func (s *Stream) Read(dst []complex64) (int, error) {
	block, err := s.ReadBlock(dst)
	return len(block.Samples), err
}

// ReadBlock is Read with a radio's marks of lost samples.
func (s *Stream) ReadBlock(dst []complex64) (block sdr.Block, err error) {
	asked := time.Now()
	if radio, ok := s.source.(blockReader); ok {
		block, err = radio.ReadBlock(dst)
	} else {
		var n int
		n, err = s.source.Read(dst)
		block = sdr.Block{Start: s.position, Samples: dst[:n]}
		s.position = block.End()
	}
	blocked := time.Since(asked)

	if block.AfterLoss {
		s.listener.monitor.Metrics().LostSamples(metrics.Overrun, 1)
	}
	heard := block
	if s.upsampler != nil {
		heard.Samples = s.upsampler.Run(block.Samples)
	}
	s.listener.hear(heard)
	s.listener.monitor.Advance(s.listener.now())
	if s.paced {
		s.pacer.Wait(s.ctx, s.listener.now())
	} else {
		s.pacer.Waited(s.listener.now(), blocked)
	}
	return block, err
}

// Frame shows a frame that was decoded from the stream.
func (s *Stream) Frame(frame dsss.Frame) {
	s.listener.monitor.Heard(frame, s.SampleRate().Duration(frame.Start))
}

// Symbols shows decision points, as dsss.ReceiverConfig.OnSymbols gives them.
func (s *Stream) Symbols(rate dsss.Rate, points []complex64) { s.listener.probe.Symbols(rate, points) }

func scaled(d time.Duration, factor float64) time.Duration { return time.Duration(float64(d) * factor) }
