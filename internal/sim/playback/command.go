// This file is the work of "zcradio impair" around the samples: its output, its warnings and its summary.

package playback

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// Options are the flags of impair.
type Options struct {
	Channel impair.Settings
	Seed    uint64
	// InputLevel is the signal's level in the input, in dBFS, or [impair.Automatic].
	InputLevel sdr.Decibels
	// Out names the output. Its name, and then the input, supply an empty Container or Format.
	Out       string
	Container iqfile.Container
	Format    iqfile.Format
	// Description says what was done, for metadata that has a place for it.
	Description string
}

// Command puts a recording through the channel.
func Command(ctx context.Context, console cli.Console, src *stream.Source, o Options) error {
	if err := o.Channel.ValidateExact(stream.BasebandRate(src.Metadata.SampleRate)); err != nil {
		return cli.Usagef("%s: %w", src.Name, err)
	}
	metadata := o.metadata(src.Metadata)
	outputs, err := stream.OpenOutputs(ctx, console, stream.OutputConfig{Record: o.Out, Metadata: metadata, Inputs: src.Places})
	if err != nil {
		return err
	}
	progress := terminal.NewProgress(console.Err, "impairing", int64(src.Length))
	var peaks peakMeter
	found, err := job{
		channel: o.Channel, seed: o.Seed, inputLevel: o.InputLevel, source: src.Samples, length: src.Length,
		write: func(samples []complex64) error {
			peaks.add(samples)
			progress.Set(peaks.samples)
			return outputs.Recording.Write(samples)
		},
	}.runAtBasebandRate(ctx)
	progress.Clear()
	if errors.Is(err, errNoSignal) {
		err = fmt.Errorf("%s: %w", src.Name, err)
	} else if src.Live() && errors.Is(err, context.Canceled) && peaks.samples > 0 {
		err = nil // A signal is how a pipe ends.
	}
	if err := outputs.Close(err); err != nil {
		return err
	}
	if err := o.keepSigMF(src, metadata); err != nil {
		console.Warnf("of the metadata of %s, only the rate and the first frequency and time can be kept: %v", src.Name, err)
	}
	o.summarise(console, metadata, found, peaks)
	return nil
}

// metadata describes the output.
func (o Options) metadata(in iqfile.Metadata) iqfile.Metadata {
	named, out := iqfile.ParseName(o.Out), in
	out.Container, out.Format = o.Container, cmp.Or(o.Format, named.Format, in.Format)
	if out.Frequency != 0 {
		out.Frequency -= o.Channel.Offset
	}
	return out
}

func (o Options) summarise(console cli.Console, out iqfile.Metadata, found totals, peaks peakMeter) {
	if found.bursts == 0 {
		console.Warnf("no burst rises above %.1f dBFS, so --input-level is too high", found.threshold)
	}
	if found.unbroken && (o.InputLevel == impair.Automatic || o.Channel.NeedsBursts()) {
		console.Warnf("the input stays above %.1f dBFS throughout, or for over %v, so its bursts cannot be told from its noise: "+
			"the level may be the noise's, and what is timed by a burst comes only once", found.threshold, longestBurst)
	}
	if isFloat := strings.HasPrefix(string(out.Format), "cf"); !isFloat && peaks.clipped > 0 {
		console.Warnf("%d of %d samples were clipped: lower --level by %.0f dB, or write floats with --out-format cf32",
			peaks.clipped, peaks.samples, math.Ceil(20*math.Log10(float64(peaks.highest))))
	}
	named := iqfile.ParseName(o.Out)
	if cmp.Or(out.Container, named.Container, iqfile.Raw) == iqfile.Raw && named.SampleRate == 0 && out.SampleRate != sdr.NativeRate && !cli.IsPipe(o.Out) {
		console.Warnf("%s cannot say that it is at %v: put that in its name, or write WAV or SigMF", o.Out, out.SampleRate)
	}
	fmt.Fprintf(console.Err, "input level %.1f dBFS, bursts %d, samples written %d\n", found.signal, found.bursts, peaks.samples)
}

// peakMeter counts the samples with a component beyond full scale.
type peakMeter struct {
	samples, clipped int64
	highest          float32
}

func (m *peakMeter) add(samples []complex64) {
	m.samples += int64(len(samples))
	for _, x := range samples {
		if i, q := real(x), imag(x); i > 1 || i < -1 || q > 1 || q < -1 {
			m.clipped, m.highest = m.clipped+1, max(m.highest, i, -i, q, -q)
		}
	}
}
