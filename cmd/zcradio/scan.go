package main

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/stream/scan"
)

type scanFlags struct {
	stream   streamFlags
	radio    receiveRadioFlags
	channels string
	dwell    time.Duration
	json     bool
}

func newScanCommand() *cobra.Command {
	f := scanFlags{dwell: time.Second}
	cmd := &cobra.Command{
		Use:   "scan DEVICE",
		Short: "Find the quietest channel, and the 802.11b networks",
		Long: `Scan steps a radio through the Wi-Fi channels. It shows for each the share of the time that
it is busy with energy of any kind, its noise floor and the networks that send 802.11b
beacons on it, and then the quietest. It never transmits.`,
		Example: `  zcradio scan hackrf
  zcradio scan hackrf:a3f1 --channels 1,6,11 --dwell 10s --json`,
		Args: oneArgument(deviceArgument),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.channels, "channels", "1-13", "a `list` of channels and ranges, from 1 to 14")
	flags.Var(flagvalue.Duration(&f.dwell), "dwell", "how long to listen to each; most networks send a beacon every 102ms")
	flags.VarP(flagvalue.SampleRate(&f.stream.sampleRate), "sample-rate", "s", "samples per second (default 20M)")
	flags.BoolVar(&f.json, "json", false, "print each channel as a JSON object")
	f.radio.bind(cmd)
	return cmd
}

func (f *scanFlags) run(cmd *cobra.Command, device string) error {
	channels, err := parseChannels(f.channels)
	if _, isRadio := stream.ParseDevice(device); !isRadio {
		return usagef("%q is not %s", device, deviceArgument)
	} else if err != nil {
		return usagef("--channels takes a list as in 1-11 or 1,6,11, not %q: %w", f.channels, err)
	} else if f.dwell < 10*time.Millisecond || f.dwell > time.Hour {
		return usagef("--dwell must be from 10ms to 1h")
	}
	f.radio.warnIfUnused(cmd, device)
	job := scan.Job{Device: device, Settings: f.stream.settings(f.radio.radioFlags), Channels: channels, Dwell: f.dwell}
	heard, err := scan.Run(cmd.Context(), console(cmd), job)
	write := scan.WriteText
	if f.json {
		write = scan.WriteJSON
	}
	return cmp.Or(err, write(cmd.OutOrStdout(), heard))
}

// parseChannels returns the channels of a list in order, each once.
func parseChannels(list string) (channels []int, err error) {
	for item := range strings.SplitSeq(list, ",") {
		from, to, isRange := strings.Cut(item, "-")
		if !isRange {
			to = from
		}
		var first, last int
		if err := cmp.Or(flagvalue.Count(&first, 1, 14).Set(strings.TrimSpace(from)), flagvalue.Count(&last, 1, 14).Set(strings.TrimSpace(to))); err != nil {
			return nil, err
		}
		if last < first {
			return nil, errors.New("a range goes upwards")
		}
		for channel := first; channel <= last; channel++ {
			channels = append(channels, channel)
		}
	}
	slices.Sort(channels)
	return slices.Compact(channels), nil
}
