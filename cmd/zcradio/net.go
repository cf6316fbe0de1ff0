package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/live"
	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/live/tap"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/sim/options"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/zcmac"
)

const maxQueueFrames = 4096

type netFlags struct {
	namespaces       []string
	config           sim.Config
	mode             dsss.Mode
	shortPreamble    bool
	queueFrames, mtu int
	radio            options.Radio
	listen           listenFlags
}

func newNetCommand() *cobra.Command {
	f := netFlags{config: sim.Defaults(), radio: options.IdealRadio(), mode: dsss.Mode{Rate: dsss.Rate11}, queueFrames: tap.DefaultQueueFrames, mtu: tap.DefaultMTU}
	f.config.Duration = 0
	cmd := &cobra.Command{
		Use:   "net --netns A,B[,...]",
		Short: "Carry IP between network namespaces over simulated stations",
		Long: `Net puts a TAP interface zc0 into each of some Linux network namespaces. Each is a whole
ZC station on the simulated channel, in real time. It needs root, runs until it is
interrupted, and takes its interfaces with it when it ends.`,
		Example: `  sudo ip netns add a; sudo ip netns add b
  sudo zcradio net --netns a,b --snr 15 --listen 8080     # or --radio hackrf-pair, for pipelined ZC
  # and in another terminal:
  sudo ip -n a address add 192.0.2.1/24 dev zc0
  sudo ip -n b address add 192.0.2.2/24 dev zc0
  sudo ip netns exec a ping 192.0.2.2`,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags, c := cmd.Flags(), &f.config
	flags.SortFlags = false
	flags.StringSliceVar(&f.namespaces, "netns", nil, "`names` of two or more namespaces that exist, with commas between")
	flags.Var(flagvalue.Count(&c.ZC.Slots, 1, zcmac.MaxSlots), "slots", "virtual slots in a round")
	flags.Var(flagvalue.Choice(&c.MAC, sim.ZC, sim.DCF), "mac", "medium access: ZC or 802.11's CSMA")
	flags.Var(flagvalue.Rate(&f.mode.Rate), "rate", "data rate")
	flags.Var(flagvalue.Rate(&c.ACKMode.Rate), "ack-rate", "rate of ACKs")
	flags.BoolVar(&f.shortPreamble, "short-preamble", false, "send data, and ACKs above 1 Mb/s, with the short preamble")
	flags.Var(flagvalue.Count(&f.queueFrames, 1, maxQueueFrames), "queue", "frames that may wait at each interface")
	flags.Var(flagvalue.Count(&f.mtu, tap.MinMTU, tap.MaxMTU), "mtu", "MTU of the interfaces; pipelined ZC carries nothing longer")
	flags.Var(flagvalue.Duration(&c.Duration), "duration", "stop after this time (default: when interrupted)")
	flags.Uint64Var(&c.Seed, "seed", c.Seed, "seed of the channel and of the stations' choices")
	impair.Bind(flags, f.radio.Parameters())
	timing := flags.Lookup("timing")
	timing.Usage, _, _ = strings.Cut(timing.Usage, "; runs last")
	impair.Bind(flags, c.Channel.Parameters())
	flags.Var(flagvalue.SampleRate(&c.SampleRate), "sample-rate", "sample rate of the stations")
	f.listen.bind(cmd)
	completeWords(cmd, "mac", string(sim.ZC), string(sim.DCF))
	return cmd
}

func (f *netFlags) check(cmd *cobra.Command) error {
	if len(f.namespaces) < 2 {
		return usagef("net needs two or more network namespaces, as in --netns a,b")
	}
	for i, name := range f.namespaces {
		if err := tap.CheckNamespaceName(name); err != nil {
			return asUsage(err)
		}
		if slices.Contains(f.namespaces[:i], name) {
			return usagef("--netns names %s twice, and a namespace takes one station", name)
		}
	}
	if f.shortPreamble {
		f.mode.Preamble = dsss.ShortPreamble
		if f.config.ACKMode.Rate != dsss.Rate1 {
			f.config.ACKMode.Preamble = dsss.ShortPreamble
		}
	}
	if err := cmp.Or(f.listen.check(cmd), asUsage(f.mode.Validate()), asUsage(stream.CheckSampleRate(f.config.SampleRate))); err != nil {
		return err
	}
	return cmp.Or(f.applyRadio(cmd), asUsage(f.config.Validate()))
}

func (f *netFlags) run(cmd *cobra.Command) error {
	if err := f.check(cmd); err != nil {
		return err
	}
	options := live.Options{
		Speed: 1, Endless: f.config.Duration == 0, Warn: warner(cmd),
		Newcomer: sim.StationSpec{Traffic: sim.Saturated(), To: []sim.ID{0}, Mode: f.mode},
	}
	if f.listen.wanted() {
		title := fmt.Sprintf("IP between namespaces %s, as %s hears it", strings.Join(f.namespaces, ", "), f.namespaces[0])
		watched := monitor.Config{Title: title, RoundSlots: f.config.ZC.Slots}
		if f.config.Burst > 0 {
			watched.Span = live.StretchedSpan
		}
		options.Monitor = monitor.New(watched)
	}
	var err error
	if options.Interfaces, err = live.OpenNamespaces(f.namespaces, f.mtu, f.queueFrames, options.Monitor, options.Warn); err != nil {
		return err
	}
	for i, host := range options.Interfaces {
		if f.config.Pipelined != nil {
			host.MTU, options.Newcomer.Bytes = f.mtu, min(live.FrameBytes(f.mtu), dot11.DataOverheadBytes+tap.MaxMSDUBytes)
		}
		f.config.Stations = append(f.config.Stations, live.HostedBy(host, f.namespaces[i], f.mode))
	}
	warnOfConfig(cmd, f.config, options.Endless, givenFlags(cmd))
	if stations := len(f.namespaces); f.config.MAC == sim.ZC && stations > f.config.ZC.Slots {
		warnf(cmd, "%d stations that all send cannot each hold one of %d slots: give --slots %[1]d", stations, f.config.ZC.Slots)
	}
	return live.Carry(cmd.Context(), options.Interfaces, func(ctx context.Context) error { return f.carry(ctx, cmd, options) })
}

func (f *netFlags) carry(ctx context.Context, cmd *cobra.Command, options live.Options) error {
	network, err := live.NewSimulation(f.config, options)
	if err != nil {
		return asUsage(err)
	}
	stop, err := f.listen.serve(cmd, options.Monitor, network)
	if err != nil {
		return err
	}
	defer stop()
	for id, host := range options.Interfaces {
		fmt.Fprintf(cmd.ErrOrStderr(), "%s is up as %v\n", host.Name, sim.ID(id).Address())
	}
	result, err := network.Run(ctx)
	f.warnOfRadios(cmd, result)
	live.WriteTotals(cmd.OutOrStdout(), result, options.Interfaces)
	if errors.Is(err, context.Canceled) {
		return nil // A signal is how a network ends.
	}
	return err
}
