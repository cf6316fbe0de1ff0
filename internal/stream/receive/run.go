// Package receive is the work of "zcradio rx" around the receiver itself: it prints and captures
// frames, copies the samples, and passes on the advice.
package receive

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/stream/advice"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// Job is one run of the receiver over a source.
type Job struct {
	// Source is decoded on all cores if it is also an sdr.ReaderAt and Record is nil.
	Source sdr.Reader
	// IQ8, if set, reads the same stream without conversion, which is faster. Whoever replaces Source clears it.
	IQ8 stream.IQ8Reader
	// Name starts the message of an error in reading.
	Name string
	// Format is how the source stores its samples, which decides what is weak or clipped.
	Format iqfile.Format
	// Stored is the bytes behind a recording. A radio has none, and is tuned to Centre.
	Stored *iqfile.Stored
	Centre sdr.Frequency
	// Live is for a source with no known end.
	Live     bool
	Receiver dsss.ReceiverConfig
	// Limit, unless zero, is the number of samples to read.
	Limit sdr.SampleCount
	// Record, if set, gets a copy of the samples.
	Record sdr.Writer

	OnFrame func(dsss.Frame) error
	// OnProgress, if set, is told how far reading has come, from several goroutines at once.
	OnProgress func(position sdr.SampleCount)
	Warn       func(message string)
}

// Totals sums up a run.
type Totals struct {
	dsss.Stats
	Duration time.Duration
}

// Run decodes the source to its end. If that fails, the frames before the fault have come out.
func Run(ctx context.Context, job Job) (Totals, error) {
	job.Receiver.SampleRate = job.Source.SampleRate()
	advisor := advice.New(ctx, advice.Input{Stored: job.Stored, Format: job.Format, Receiver: job.Receiver, Centre: job.Centre, Live: job.Live}, job.Warn)
	observed := &observedSource{job: job, advisor: advisor}
	var source sdr.Reader = observed
	observed.recording, _ = job.Source.(sdr.ReaderAt)
	if observed.recording != nil && job.Record == nil {
		source = observedRecording{observed}
	}

	stats, err := stream.Decode(ctx, source, job.Receiver, func(frame dsss.Frame) error {
		advisor.Frame(frame)
		return job.OnFrame(frame)
	})
	advisor.Conclude(stats, err)
	return Totals{stats, job.Receiver.SampleRate.Duration(observed.extent)}, err
}

// observedSource is the source as the receiver reads it: limited, recorded and watched.
type observedSource struct {
	job       Job
	recording sdr.ReaderAt // the same source, or nil if it can be read only once
	advisor   *advice.Advisor
	position  sdr.SampleCount

	mutex  sync.Mutex
	extent sdr.SampleCount // the position after the last sample read
}

func (s *observedSource) SampleRate() sdr.SampleRate { return s.job.Receiver.SampleRate }

func (s *observedSource) Read(dst []complex64) (int, error) {
	if dst = dst[:s.allowed(len(dst), s.position)]; len(dst) == 0 {
		return 0, io.EOF
	}
	n, err := s.job.Source.Read(dst)
	s.note(n, s.position)
	s.advisor.Samples(dst[:n])
	s.position += sdr.SampleCount(n)
	if s.job.Record != nil {
		if err := s.job.Record.Write(dst[:n]); err != nil {
			return n, err
		}
	}
	return n, s.named(err)
}

// HasIQ8 tells the receiver that it may read 8 bits. Recording and a radio's advice need floats.
func (s *observedSource) HasIQ8() bool {
	_, readsAt := s.job.IQ8.(iq8Recording)
	return s.job.IQ8 != nil && s.job.Record == nil && s.job.Stored != nil && (readsAt || s.recording == nil)
}

func (s *observedSource) ReadIQ8(dst []sdr.IQ8) (int, error) {
	if dst = dst[:s.allowed(len(dst), s.position)]; len(dst) == 0 {
		return 0, io.EOF
	}
	n, err := s.job.IQ8.ReadIQ8(dst)
	s.note(n, s.position)
	s.advisor.Samples(nil) // It has seen the stored bytes.
	s.position += sdr.SampleCount(n)
	return n, s.named(err)
}

func (s *observedSource) named(err error) error {
	if _, hasName := errors.AsType[*fs.PathError](err); err == nil || errors.Is(err, io.EOF) || hasName {
		return err
	}
	return fmt.Errorf("%s: %w", s.job.Name, err)
}

// allowed returns how many of n samples from a position on lie within the limit.
func (s *observedSource) allowed(n int, position sdr.SampleCount) int {
	if s.job.Limit == 0 {
		return n
	}
	return int(max(0, min(sdr.SampleCount(n), s.job.Limit-position)))
}

func (s *observedSource) note(n int, position sdr.SampleCount) {
	if n == 0 {
		return
	}
	s.mutex.Lock()
	s.extent = max(s.extent, position+sdr.SampleCount(n))
	s.mutex.Unlock()
	if s.job.OnProgress != nil {
		s.job.OnProgress(position + sdr.SampleCount(n))
	}
}

// observedRecording is the same for a recording that all cores read at once.
type observedRecording struct{ *observedSource }

type iq8Recording interface {
	ReadIQ8At(dst []sdr.IQ8, position sdr.SampleCount) (int, error)
}

func (s observedRecording) ReadAt(dst []complex64, position sdr.SampleCount) (int, error) {
	return readAt(s, s.recording.ReadAt, dst, position)
}

func (s observedRecording) ReadIQ8At(dst []sdr.IQ8, position sdr.SampleCount) (int, error) {
	recording, _ := s.job.IQ8.(iq8Recording) // as HasIQ8 has checked
	return readAt(s, recording.ReadIQ8At, dst, position)
}

func readAt[Sample complex64 | sdr.IQ8](s observedRecording, read func([]Sample, sdr.SampleCount) (int, error), dst []Sample, position sdr.SampleCount) (int, error) {
	n, err := read(dst[:s.allowed(len(dst), position)], position)
	s.note(n, position)
	if n < len(dst) && err == nil {
		err = io.EOF
	}
	return n, s.named(err)
}
