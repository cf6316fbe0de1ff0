package slotlog

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/stream/advice"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// Options are what the flags of slots ask for.
type Options struct {
	// Offset is how far the channel lies above the centre of the samples.
	Offset sdr.Frequency
	Timing energy.Timing
	// Duration, unless zero, is how much of the signal to count.
	Duration time.Duration
	JSON     bool
	// Watch, if set, may wrap the job's source before it runs.
	Watch func(*Job) error
}

// Command counts the slots of a source, and prints them and the summary.
func Command(ctx context.Context, console cli.Console, src *stream.Source, o Options) error {
	rate := src.Metadata.SampleRate
	job := Job{Source: src.Samples, IQ8: src.IQ8, Detector: energy.DetectorConfig{SampleRate: stream.BasebandRate(rate), Offset: o.Offset}, Timing: o.Timing}
	job.gaps = new(gapQueue)
	src.OnGap = job.gaps.add
	if _, isRadio := src.Samples.(blockReader); isRadio {
		job.Detector.Bits = Bits(src.Metadata.Format)
	}
	if _, err := energy.NewDetector(job.Detector); err != nil {
		return cli.AsUsage(err)
	}
	if err := stream.CheckDistinct(console, src.Places); err != nil {
		return err
	}
	if o.Watch != nil {
		if err := o.Watch(&job); err != nil {
			return err
		}
	}
	totals, err := o.print(ctx, console, src, job)
	if src.Live() && errors.Is(err, context.Canceled) {
		err = nil
	}
	warnOfCount(console, totals, src.Metadata)
	if !o.JSON && (err == nil || totals.Samples > 0) {
		fmt.Fprintln(console.Out, totals.Summary(rate))
	}
	if _, hasName := errors.AsType[*fs.PathError](err); err == nil || hasName || errors.Is(err, context.Canceled) {
		return err
	}
	return fmt.Errorf("%s: %w", src.Name, err)
}

// warnOfCount says what makes a count unreliable.
func warnOfCount(console cli.Console, totals Totals, metadata iqfile.Metadata) {
	if totals.Losses > 0 {
		console.Warnf("the source lost samples %d times, and no slot was counted across a loss", totals.Losses)
	} else if uncounted := metadata.SampleRate.Duration(totals.Uncounted); uncounted > time.Millisecond {
		console.Warnf("no slot was counted for %v, while the noise floor was unknown", uncounted.Round(100*time.Microsecond))
	}
	// Floats have no full scale. Integers that are misread look like noise that fills it.
	const loudestFloor sdr.Decibels = -9
	if advice.QuantiserStep(metadata.Format) > 0 && totals.NoiseFloor > loudestFloor {
		console.Warnf("a noise floor of %.1f dBFS hides any frame, for a cause that is unknown: 'zcradio rx' tries other ways to read the samples", totals.NoiseFloor)
	}
}

func (o Options) print(ctx context.Context, console cli.Console, src *stream.Source, job Job) (Totals, error) {
	rate := src.Metadata.SampleRate
	var length sdr.SampleCount
	job.Limit, length = src.Limit(o.Duration)
	progress := terminal.NewProgress(console.Err, "counting", int64(length))
	defer progress.Clear()
	out := bufio.NewWriterSize(progress.Writer(console.Out), 1<<16)
	// A failed write ends the command's context, and main reports it.
	flush := func() { _ = out.Flush() }
	defer flush()

	appendLine := AppendText
	if o.JSON {
		appendLine = AppendJSON
	}
	job.OnSlot = func(slot energy.Slot) {
		const longestLine = 256
		if out.Available() < longestLine {
			flush() // whole lines only, for the progress bar's sake
		}
		_, _ = out.Write(appendLine(out.AvailableBuffer(), slot, rate))
	}
	job.AfterBlock = func(position sdr.SampleCount, _ *energy.Detector) {
		if progress.Set(int64(position)); src.Live() {
			flush()
		}
	}
	return Run(ctx, job)
}
