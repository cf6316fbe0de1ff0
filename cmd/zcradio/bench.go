package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/benchmark"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
)

type benchFlags struct {
	options         benchmark.Options
	json, benchstat bool
	folder          string
	duration        time.Duration
}

func newBenchCommand() *cobra.Command {
	f := benchFlags{options: benchmark.Options{Time: 250 * time.Millisecond, Count: 1}, duration: time.Second}
	cmd := &cobra.Command{
		Use:   "bench [NAME...]",
		Short: "Measure this machine's speed on each stage and pipeline",
		Long: `Bench measures one core for about 20 s: a plain read of a cached file, the pipelines of rx,
slots, tx, the channel and sim on samples in memory, and the stages that they are made of.
Each runs with every level of vector kernels that the CPU has, down to plain Go.

A NAME chooses one line, or a group: read, rx, slots, tx, channel, sim or stage.`,
		Example: `  zcradio bench
  zcradio bench rx --benchstat --count 6 > new.txt
  zcradio bench rx/11Mbps --time 5s --cpuprofile cpu.prof
  zcradio bench --write workloads --duration 10s`,
		Args: cobra.ArbitraryArgs,
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.Var(flagvalue.Duration(&f.options.Time), "time", "how long to run each pipeline at each level; a stage gets a fifth")
	flags.Var(flagvalue.Count(&f.options.Count, 1, 1000), "count", "how many times to measure all")
	flags.BoolVar(&f.json, "json", false, "print one JSON object for each benchmark and level")
	flags.BoolVar(&f.benchstat, "benchstat", false, "print in the format of Go's benchmarks, which benchstat reads")
	flags.Var(outputFlag(&f.options.Profile), "cpuprofile", "run the fastest level alone, and write its profile for 'go tool pprof' to this `file`")
	flags.StringVar(&f.folder, "write", "", "measure nothing, but write the workloads into this `folder` as cs8 recordings")
	flags.Var(flagvalue.Duration(&f.duration), "duration", "the least length of each recording of --write; a second takes 40 MB")
	refuseTogether(cmd, "json", "benchstat")
	for _, flag := range []string{"time", "count", "benchstat", "cpuprofile"} {
		refuseTogether(cmd, "write", flag)
	}
	return cmd
}

func (f *benchFlags) run(cmd *cobra.Command, names []string) (err error) {
	if f.json {
		f.options.Format = benchmark.JSON
	} else if f.benchstat {
		f.options.Format = benchmark.Benchstat
	}
	switch writing := cmd.Flags().Changed("write"); {
	case writing && (f.folder == "" || f.folder == cli.StandardStream || len(names) > 0):
		return usagef("--write takes a folder for all the workloads, and no NAME")
	case f.duration <= 0 || f.duration > 10*time.Minute:
		return usagef("--duration must be above 0 and at most 10m")
	case writing:
		return benchmark.WriteWorkloads(cmd.Context(), console(cmd), f.folder, f.duration, f.options.Format)
	case cmd.Flags().Changed("duration"):
		return usagef("--duration is for --write; --time sets how long each benchmark runs")
	case f.options.Time <= 0 || f.options.Time > time.Minute:
		return usagef("--time must be above 0 and at most 1m")
	case f.options.Profile == cli.StandardStream:
		return usagef("--cpuprofile needs a file, since the results go to standard output")
	}
	if f.options.Cases, err = benchmark.Select(benchmark.Cases(benchmark.RecordingLength), names); err != nil {
		return asUsage(err)
	}
	return benchmark.Command(cmd.Context(), console(cmd), f.options)
}
