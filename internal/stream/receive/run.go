// Package receive is the work of "zcradio rx" around the receiver itself: it prints frames,
// watches their levels, and looks for the reason when nothing decodes.
package receive

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// diagnosisDelay is how long a live source may go without a good frame before the user hears why.
const diagnosisDelay = 5 * time.Second

// Job is one run of the receiver over a source.
type Job struct {
	// Source is decoded on all cores if it is also an sdr.ReaderAt and Record is nil.
	Source sdr.Reader
	// Name starts the message of an error in reading.
	Name string
	// Format is how the source stores its samples, which decides what is weak or clipped.
	Format   iqfile.Format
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
	observed := &observedSource{job: job, onset: newOnsetFinder(), gain: newLevelCheck(job.Format, job.Warn), started: time.Now()}
	var source sdr.Reader = observed
	observed.recording, _ = job.Source.(sdr.ReaderAt)
	if observed.recording != nil && job.Record == nil {
		source = observedRecording{observed}
	}

	stats, err := stream.Decode(ctx, source, job.Receiver, func(frame dsss.Frame) error {
		observed.observe(frame)
		return job.OnFrame(frame)
	})
	if err == nil || errors.Is(err, context.Canceled) {
		observed.conclude(stats)
	}
	return Totals{stats, job.Receiver.SampleRate.Duration(observed.onset.extent())}, err
}

// observedSource is the source as the receiver reads it: limited, recorded and watched.
type observedSource struct {
	job       Job
	recording sdr.ReaderAt // the same source, or nil if it can be read only once
	onset     *onsetFinder
	gain      *levelCheck
	cck       cckCheck
	position  sdr.SampleCount
	started   time.Time
	explained string
}

func (s *observedSource) SampleRate() sdr.SampleRate { return s.job.Receiver.SampleRate }

func (s *observedSource) Read(dst []complex64) (int, error) {
	if dst = s.limit(dst, s.position); len(dst) == 0 {
		return 0, io.EOF
	}
	n, err := s.job.Source.Read(dst)
	s.note(dst[:n], s.position)
	if s.recording == nil {
		s.onset.keep(dst[:n], s.position)
	}
	s.position += sdr.SampleCount(n)
	if s.job.Record != nil {
		if err := s.job.Record.Write(dst[:n]); err != nil {
			return n, err
		}
	}
	if s.recording == nil && s.explained == "" && !s.onset.stopped() && time.Since(s.started) > diagnosisDelay {
		s.explained = s.diagnose(dsss.Stats{})
		s.job.Warn("no good frame so far: " + s.explained)
	}
	return n, s.named(err)
}

func (s *observedSource) named(err error) error {
	if _, hasName := errors.AsType[*fs.PathError](err); err == nil || errors.Is(err, io.EOF) || hasName {
		return err
	}
	return fmt.Errorf("%s: %w", s.job.Name, err)
}

func (s *observedSource) limit(dst []complex64, position sdr.SampleCount) []complex64 {
	if s.job.Limit == 0 {
		return dst
	}
	return dst[:max(0, min(sdr.SampleCount(len(dst)), s.job.Limit-position))]
}

func (s *observedSource) note(samples []complex64, position sdr.SampleCount) {
	if len(samples) == 0 {
		return
	}
	s.onset.probe(samples, position)
	if s.job.OnProgress != nil {
		s.job.OnProgress(position + sdr.SampleCount(len(samples)))
	}
}

func (s *observedSource) observe(frame dsss.Frame) {
	if frame.FCSOK {
		s.onset.stop()
	}
	// With the wrong sign convention strong frames still decode, and seem to clip.
	if s.gain.frames == 0 {
		if advice := signAdvice(s.onset.first(), s.job.Format); advice != "" {
			s.explained, s.gain.clipped = advice, true
			s.job.Warn(advice)
		}
	}
	s.gain.observe(frame, s.onset.stopped())
	s.cck.observe(frame)
	if s.recording == nil && s.onset.stopped() {
		s.explainCCK(failuresSoFar)
	}
}

// explainCCK warns when every strong CCK frame fails, which good frames at 1 and 2 Mb/s would hide.
func (s *observedSource) explainCCK(failures int) {
	if s.cck.allFail(failures) && !s.cck.explained {
		s.cck.explained = true
		s.job.Warn(s.cck.advice(s.recording, s.job.Receiver))
	}
}

// conclude gives the warnings that depend on the whole run.
func (s *observedSource) conclude(stats dsss.Stats) {
	if stats.GoodFrames == 0 {
		if reason := s.diagnose(stats); reason != s.explained {
			s.job.Warn("no good frame: " + reason)
		}
		return
	}
	s.gain.conclude()
	if stats.SwappedIQ > 0 {
		s.job.Warn(swapAdvice(s.job.Receiver.SwapIQ))
	} else {
		s.explainCCK(failuresInAll)
	}
}

func (s *observedSource) diagnose(stats dsss.Stats) string {
	found := s.onset.observation(s.recording)
	found.format, found.config, found.stats, found.bestSNR = s.job.Format, s.job.Receiver, stats, s.gain.bestSNR
	found.config.OnSymbols, found.allClean = nil, s.gain.frames > 0 && s.gain.marred == 0
	return found.diagnose()
}

// observedRecording is the same for a recording that all cores read at once.
type observedRecording struct{ *observedSource }

func (s observedRecording) ReadAt(dst []complex64, position sdr.SampleCount) (int, error) {
	n, err := s.recording.ReadAt(s.limit(dst, position), position)
	s.note(dst[:n], position)
	if n < len(dst) && err == nil {
		err = io.EOF
	}
	return n, s.named(err)
}
