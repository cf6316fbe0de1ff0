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
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// patience is how long a live source may go without a good frame before the user hears why.
const patience = 5 * time.Second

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
	// Record, if set, gets a copy of the samples and an annotation for each frame.
	Record *iqfile.Writer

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
	stream := &tap{job: job, witness: newWitness(), gain: newGainWatch(job.Format, job.Warn), started: time.Now()}
	var source sdr.Reader = stream
	stream.recording, _ = job.Source.(sdr.ReaderAt)
	if stream.recording != nil && job.Record == nil {
		source = tapAt{stream}
	}

	recordedOffset := job.Receiver.Offset
	if job.Receiver.SwapIQ {
		recordedOffset = -recordedOffset // The copy keeps the mirrored spectrum.
	}
	annotator := capture.NewAnnotator(job.Record, recordedOffset, job.Warn)
	stats, err := dsss.Decode(ctx, source, job.Receiver, func(frame dsss.Frame) error {
		stream.observe(frame)
		annotator.Mark(frame)
		return job.OnFrame(frame)
	})
	if err == nil || errors.Is(err, context.Canceled) {
		stream.conclude(stats)
	}
	return Totals{stats, job.Receiver.SampleRate.Duration(stream.witness.extent())}, err
}

// tap is the source as the receiver reads it: limited, recorded and watched.
type tap struct {
	job       Job
	recording sdr.ReaderAt // the same source, or nil if it can be read only once
	witness   *witness
	gain      *gainWatch
	cck       cckWatch
	position  sdr.SampleCount
	started   time.Time
	explained string
}

func (t *tap) SampleRate() sdr.SampleRate { return t.job.Receiver.SampleRate }

func (t *tap) Read(dst []complex64) (int, error) {
	if dst = t.limit(dst, t.position); len(dst) == 0 {
		return 0, io.EOF
	}
	n, err := t.job.Source.Read(dst)
	t.note(dst[:n], t.position)
	if t.recording == nil {
		t.witness.keep(dst[:n], t.position)
	}
	t.position += sdr.SampleCount(n)
	if t.job.Record != nil {
		if err := t.job.Record.Write(dst[:n]); err != nil {
			return n, err
		}
	}
	if t.recording == nil && t.explained == "" && !t.witness.dismissed() && time.Since(t.started) > patience {
		t.explained = t.diagnose(dsss.Stats{})
		t.job.Warn("no good frame so far: " + t.explained)
	}
	return n, t.named(err)
}

func (t *tap) named(err error) error {
	if _, hasName := errors.AsType[*fs.PathError](err); err == nil || errors.Is(err, io.EOF) || hasName {
		return err
	}
	return fmt.Errorf("%s: %w", t.job.Name, err)
}

func (t *tap) limit(dst []complex64, position sdr.SampleCount) []complex64 {
	if t.job.Limit == 0 {
		return dst
	}
	return dst[:max(0, min(sdr.SampleCount(len(dst)), t.job.Limit-position))]
}

func (t *tap) note(samples []complex64, position sdr.SampleCount) {
	if len(samples) == 0 {
		return
	}
	t.witness.probe(samples, position)
	if t.job.OnProgress != nil {
		t.job.OnProgress(position + sdr.SampleCount(len(samples)))
	}
}

func (t *tap) observe(frame dsss.Frame) {
	if frame.FCSOK {
		t.witness.dismiss()
	}
	// With the wrong sign convention strong frames still decode, and seem to clip.
	if t.gain.frames == 0 {
		if advice := signAdvice(t.witness.first(), t.job.Format); advice != "" {
			t.explained, t.gain.clipped = advice, true
			t.job.Warn(advice)
		}
	}
	t.gain.observe(frame, t.witness.dismissed())
	t.cck.observe(frame)
	if t.recording == nil && t.witness.dismissed() {
		t.explainCCK(failuresSoFar)
	}
}

// explainCCK speaks up if slower frames hide that no CCK frame decodes.
func (t *tap) explainCCK(failures int) {
	if t.cck.allFail(failures) && !t.cck.explained {
		t.cck.explained = true
		t.job.Warn(t.cck.advice(t.recording, t.job.Receiver))
	}
}

// conclude gives the advice that takes the whole run to know.
func (t *tap) conclude(stats dsss.Stats) {
	if stats.GoodFrames == 0 {
		if reason := t.diagnose(stats); reason != t.explained {
			t.job.Warn("no good frame: " + reason)
		}
		return
	}
	t.gain.conclude()
	if stats.SwappedIQ > 0 {
		t.job.Warn(swapAdvice(t.job.Receiver.SwapIQ))
	} else {
		t.explainCCK(failuresInAll)
	}
}

func (t *tap) diagnose(stats dsss.Stats) string {
	found := t.witness.evidence(t.recording)
	found.format, found.config, found.stats, found.bestSNR = t.job.Format, t.job.Receiver, stats, t.gain.bestSNR
	found.config.OnSymbols = nil
	return found.diagnose()
}

// tapAt is a tap on a recording that all cores read at once.
type tapAt struct{ *tap }

func (t tapAt) ReadAt(dst []complex64, position sdr.SampleCount) (int, error) {
	n, err := t.recording.ReadAt(t.limit(dst, position), position)
	t.note(dst[:n], position)
	if n < len(dst) && err == nil {
		err = io.EOF
	}
	return n, t.named(err)
}
