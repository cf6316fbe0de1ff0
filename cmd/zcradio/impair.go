package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/sim/playback"
	"github.com/zcradio/zcradio/internal/stream"
)

type impairFlags struct {
	source    sourceFlags
	outFormat storage
	options   playback.Options
}

func newImpairCommand() *cobra.Command {
	f := impairFlags{options: playback.Options{Channel: impair.RecordingDefaults(), InputLevel: impair.Automatic}}
	cmd := &cobra.Command{
		Use:   "impair IN OUT",
		Short: "Put a recording through the simulated channel",
		Long: `Put IN through the channel of sim and sweep, and write it to OUT, to test any receiver with.
Each is a raw, WAV or SigMF recording, or - for a pipe. Nothing is impaired unless a flag asks for it.

Levels are relative to the signal: the median power of IN's loud stretches, over a whole file or
the first 8 million samples of a pipe or a compressed file. A burst starts where the power rises
above the noise, and is taken for a frame with a long preamble. The level and the number of bursts
are printed at the end.`,
		Example: `  zcradio impair clean.sigmf-meta room.sigmf-meta --snr 25 --delay-spread 50ns --doppler 100
  zcradio tx - --beacon hello | zcradio impair - - --snr 20 --carrier-settling 25k | zcradio rx -`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 || args[0] == "" || args[1] == "" {
				return fmt.Errorf("impair needs IN and OUT, each a file or - for a pipe, and was given %q", args)
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0], outputName(args[1])) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	f.source.bindRecording(cmd)
	flags.Lookup("channel").Usage = "Wi-Fi channel of IN, 1 to 14, for OUT's metadata"
	flags.Var(flagvalue.NewFlag(&f.outFormat, "name", parseStorage), "out-format", "as --format, for OUT (default: from its name, else IN's)")
	flags.Var(impair.LevelOrAuto(&f.options.InputLevel), "input-level", "the signal's level in IN, in dBFS; a burst is then what comes within 10 dB of it")
	flags.Uint64Var(&f.options.Seed, "seed", 1, "one seed gives one output")
	impair.Bind(flags, f.options.Channel.RecordingParameters())
	return cmd
}

func (f *impairFlags) run(cmd *cobra.Command, in, out string) (err error) {
	for _, name := range []string{in, out} {
		if _, isRadio := stream.ParseDevice(name); isRadio {
			return usagef("impair takes recordings and pipes, and %s is a radio", name)
		}
	}
	words := []string{"Impaired by zcradio impair"}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if reason := f.options.Channel.WhyUnusedOnRecording(flag.Name); reason != "" {
			warnf(cmd, "--%s has no effect: %s", flag.Name, reason)
		} else if flag.Name == "seed" || flag.Name == "input-level" || f.options.Channel.Has(flag.Name) {
			words = append(words, "--"+flag.Name+"="+cmp.Or(strings.ReplaceAll(flag.Value.String(), " ", ""), "0"))
		}
	})
	src, err := f.source.open(cmd, in, 0)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, src.Close()) }()
	f.options.Out, f.options.Container, f.options.Format = out, f.outFormat.container, f.outFormat.format
	f.options.Description = strings.Join(words, " ")
	return playback.Command(cmd.Context(), console(cmd), src, f.options)
}
