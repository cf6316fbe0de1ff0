// This file is "zcradio bench": it shares out the time, and takes the profile.

package benchmark

import (
	"bytes"
	"cmp"
	"context"
	"os"
	"runtime/pprof"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// Options are what the flags of bench ask for.
type Options struct {
	Cases []Case
	// Time is for each pipeline at each level. A stage gets a fifth of it.
	Time time.Duration
	// Count is how many times to measure all.
	Count  int
	Format Format
	// Profile, unless empty, names the file for a CPU profile.
	Profile string
}

// Command measures the cases, and prints each as it is done.
func Command(ctx context.Context, console cli.Console, o Options) error {
	levels := kernel.Levels()
	levels = levels[:slices.Index(levels, kernel.Active())+1]
	slices.Reverse(levels)
	if o.Profile == "" {
		return o.measureAll(ctx, console, levels)
	}
	if err := fileio.CheckWritable(o.Profile); err != nil {
		return err
	}
	// The profile is of what users run: neither the slower levels nor the making of workloads.
	for _, c := range o.Cases {
		if _, err := Measure(c, kernel.Active(), 0); cmp.Or(err, ctx.Err()) != nil {
			return cmp.Or(err, ctx.Err())
		}
	}
	var profile bytes.Buffer
	if err := pprof.StartCPUProfile(&profile); err != nil {
		return err
	}
	err := o.measureAll(ctx, console, levels[:1])
	if pprof.StopCPUProfile(); err != nil {
		return err
	}
	return os.WriteFile(o.Profile, profile.Bytes(), 0o666)
}

func (o Options) measureAll(ctx context.Context, console cli.Console, levels []kernel.Level) error {
	o.Format.writeHeading(console.Out, levels)
	start, cpuAtStart := time.Now(), cpuTime()
	for _, c := range slices.Repeat(o.Cases, o.Count) {
		results, err := o.measure(ctx, c, levels)
		if err != nil {
			return err
		}
		o.Format.write(console.Out, c, results)
	}
	const quietShare = 0.9
	if wall, cpu := time.Since(start), cpuTime()-cpuAtStart; wall > time.Second && cpu > 0 && cpu.Seconds() < quietShare*wall.Seconds() {
		console.Warnf("the benchmarks got only %.0f%% of a core, so these speeds are too low: stop other programs", 100*cpu.Seconds()/wall.Seconds())
	}
	return nil
}

func (o Options) measure(ctx context.Context, c Case, levels []kernel.Level) (results []Result, err error) {
	length := o.Time
	switch c.group() {
	case readGroup:
		levels = levels[:1] // It uses no kernel.
	case stageGroup:
		length /= 5
	}
	for _, level := range levels {
		result, err := Measure(c, level, length)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		results = append(results, result)
	}
	return results, nil
}
