package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/stream/transmit"
)

const (
	maxRepeats = 1_000_000_000
	// pipeHold is how much signal from a pipe is checked before it replaces an earlier recording.
	pipeHold = 10 * time.Second
)

type txFlags struct {
	dest          destFlags
	hex, pcap     string
	ssid          string
	rate          dsss.Rate
	shortPreamble bool
	fcs           transmit.FCSRule
	gap           time.Duration
	keepTiming    bool
	repeat        int64
}

func newTxCommand() *cobra.Command {
	f := txFlags{rate: dsss.Rate11, fcs: transmit.FCSAsStated, gap: transmit.Margin, repeat: 1}
	cmd := &cobra.Command{
		Use:   "tx DEST",
		Short: "Modulate 802.11b frames into a recording, a pipe or a radio",
		Long: `Modulate the frames from one of --hex, --pcap and --beacon, and write them to DEST.

DEST is a raw, WAV or SigMF recording, - for standard output, hackrf[:SERIAL] or soapy[:ARGS].
A line of hex is a whole frame with its FCS, as rx prints it. Give --fcs append for lines
that lack one. A capture's frames keep their rate and preamble unless --rate is given.`,
		Example: `  zcradio tx hello_20Msps.cs8 --beacon hello
  zcradio tx frames.sigmf-meta --hex frames.hex --rate 5.5 --short-preamble
  zcradio tx - --pcap frames.pcapng | zcradio rx - --format cs8 --sample-rate 20M
  zcradio tx hackrf --channel 6 --beacon hello --rate 1 --repeat 100`,
		Args: oneArgument(destArgument),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, outputName(args[0])) },
	}
	f.dest.bind(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.hex, "hex", "", "send each line of this `file` of hex, or - for standard input")
	flags.StringVar(&f.pcap, "pcap", "", "send the 802.11 packets of this pcap or pcapng `file`, or - for standard input")
	flags.StringVar(&f.ssid, "beacon", "", "send a beacon with this `SSID`")
	flags.Var(flagvalue.Rate(&f.rate), "rate", "bit rate: 1, 2, 5.5 or 11")
	flags.BoolVar(&f.shortPreamble, "short-preamble", false, "use the short preamble, which 1 Mb/s lacks")
	flags.Var(flagvalue.Choice(&f.fcs, transmit.FCSAsStated, transmit.FCSKeep, transmit.FCSAppend, transmit.FCSReplace),
		"fcs", "what to do about each frame's FCS; auto keeps hex as it is and follows a capture")
	flags.Var(flagvalue.Duration(&f.gap), "gap", "silence between frames; without it, beacons come every 102.4ms")
	flags.BoolVar(&f.keepTiming, "keep-timing", false, "send a capture's frames at their recorded times; one that would overlap waits for --gap")
	flags.Var(flagvalue.Count(&f.repeat, 0, maxRepeats), "repeat", "send the frames this many times, or with 0 until interrupted")
	refuseTogether(cmd, "beacon", "fcs")
	completeWords(cmd, "rate", "1", "2", "5.5", "11")
	completeWords(cmd, "fcs", "auto", "keep", "append", "replace")
	return cmd
}

func (f *txFlags) mode() dsss.Mode {
	if f.shortPreamble {
		return dsss.Mode{Rate: f.rate, Preamble: dsss.ShortPreamble}
	}
	return dsss.Mode{Rate: f.rate}
}

func (f *txFlags) validate(cmd *cobra.Command, name string) error {
	inputs := 0
	for _, given := range []bool{f.hex != "", f.pcap != "", cmd.Flags().Changed("beacon")} {
		if given {
			inputs++
		}
	}
	if f.keepTiming && f.pcap == "" {
		return errors.New("--keep-timing needs --pcap, since only a capture has times")
	}
	if f.gap > transmit.MaxPause {
		return fmt.Errorf("a --gap of %v is over the limit of %v", f.gap, transmit.MaxPause)
	}
	if err := cmp.Or(f.mode().Validate(), stream.CheckSampleRate(stream.DestRate(name, f.dest.settings()))); err != nil || inputs == 1 {
		return err
	}
	return errors.New("tx takes its frames from exactly one of --hex FILE, --pcap FILE and --beacon SSID")
}

func (f *txFlags) run(cmd *cobra.Command, name string) error {
	if err := f.validate(cmd, name); err != nil {
		return asUsage(err)
	}
	frames, err := f.frames(cmd, name)
	if err != nil {
		return err
	}
	job := transmit.Job{
		Frames: frames, Repeat: f.repeat, Rate: stream.DestRate(name, f.dest.settings()), Gap: f.gap,
		Live: cli.IsPipe(cmp.Or(f.hex, f.pcap)), Timed: f.keepTiming,
		Open: func() (stream.Dest, error) { return f.dest.open(cmd, name) },
	}
	if job.Live && slices.ContainsFunc(stream.DestFiles(name, f.dest.settings()), fileio.HasContent) {
		job.Hold = pipeHold
	}
	if err = transmit.Run(cmd.Context(), job); (f.repeat == 0 || job.Live) && errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}

// frames returns what to send.
func (f *txFlags) frames(cmd *cobra.Command, destName string) (transmit.Frames, error) {
	name := cmp.Or(f.hex, f.pcap)
	if name == "" {
		beacons, err := transmit.NewBeacons(f.ssid, stream.DestChannel(destName, f.dest.settings()), f.mode())
		if err != nil {
			return nil, asUsage(err)
		}
		if !cmd.Flags().Changed("gap") {
			f.gap = transmit.BeaconInterval - beacons.Airtime()
		}
		return beacons.Next, nil
	}
	if err := stream.CheckDistinct(console(cmd), []fileio.Place{console(cmd).InputPlace(name)}, stream.DestFiles(destName, f.dest.settings())...); err != nil {
		return nil, err
	}
	if cli.IsPipe(name) && f.repeat != 1 {
		return nil, usagef("--repeat needs its frames in a file, since a pipe can be read only once")
	}
	input := transmit.Input{
		Name: name, Pcap: f.pcap != "", FCS: f.fcs, Mode: f.mode(), ForceRate: cmd.Flags().Changed("rate"),
		KeepTiming: f.keepTiming, Gap: f.gap,
	}
	return input.Frames(cmd.Context(), console(cmd))
}
