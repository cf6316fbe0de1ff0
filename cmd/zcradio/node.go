package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/node"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/stream/radios"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
	"github.com/zcradio/zcradio/sdr/hackrf"
	"github.com/zcradio/zcradio/zcmac"
)

const deviceArgument = "a DEVICE: hackrf or hackrf:SERIAL"

type nodeFlags struct {
	tuning     tuningFlags
	rates      rateFlags
	radio      radioFlags
	config     node.Config
	traffic    traffic.Spec
	frameBytes int
	json       bool
	watch      nodeWatch
	measured   calibrationFlag
}

func newNodeCommand() *cobra.Command {
	f := nodeFlags{
		config:     node.Config{Network: profile.Network{Profile: profile.HackRF(), Slots: 4}, Interval: 2 * time.Second},
		traffic:    traffic.Spec{{Pattern: traffic.Saturated}},
		frameBytes: node.MaxTestBytes,
	}
	f.config.Station.DataMode.Rate = dsss.Rate11
	cmd := &cobra.Command{
		Use:   "node DEVICE",
		Short: "Run a ZC station on a HackRF",
		Long: `Node runs a ZC station on a HackRF. It transmits.

A HackRF answers tens of milliseconds late, so the timing is stretched and each turn
carries a burst of frames with one block ACK. All nodes need the same --timing and --slots;
'zcradio doctor' recommends a timing. A node finds the others by itself, sends test
traffic to the one with the next address, and prints its statistics until it is stopped.`,
		Example: `  zcradio node hackrf --channel 6
  zcradio node hackrf:a3f1 --channel 6 --traffic none --duration 1m --json
  zcradio node hackrf --channel 6 --rx-sample-rate 16M --tx-sample-rate 15M
  sudo zcradio node hackrf --channel 6 --tap zc0 --listen 8080`,
		Args: oneArgument(deviceArgument),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.tuning.bind(cmd)
	f.rates.bind(cmd)
	f.radio.bindFrontEnd(cmd)
	f.radio.bindReceive(cmd)
	f.radio.bindTransmit(cmd)
	flags := cmd.Flags()
	flags.Var(flagvalue.NewFlag(&f.config.Network.Profile, "name", parseStretchedTiming), "timing", "timing profile: hackrf or hackrf-slow")
	flags.Var(flagvalue.Count(&f.config.Network.Slots, 1, zcmac.MaxSlots), "slots", "slots in a round, at least the number of nodes")
	flags.Var(flagvalue.Rate(&f.config.Station.DataMode.Rate), "rate", "bit rate of the data frames: 1, 2, 5.5 or 11")
	flags.Var(&f.traffic, "traffic", "test traffic: saturated, periodic[:INTERVAL], poisson[:MEAN] or none")
	flags.Var(flagvalue.Count(&f.frameBytes, node.MinTestBytes, dsss.MaxPSDUBytes), "bytes", "size of a test frame, header and FCS included; the default is the most")
	flags.Var(flagvalue.Duration(&f.config.Duration), "duration", "stop after this time (default: when interrupted)")
	flags.Var(flagvalue.Duration(&f.config.Interval), "interval", "time between lines of statistics")
	flags.BoolVar(&f.json, "json", false, "print each line of statistics as a JSON object")
	f.measured.bind(flags, "whose rates, gains and timing to use")
	f.watch.bind(cmd)
	completeWords(cmd, "timing", "hackrf", "hackrf-slow")
	return cmd
}

func parseStretchedTiming(name string) (profile.Profile, error) {
	p, err := profile.Parse(name)
	if err == nil && p == profile.Standard() {
		err = fmt.Errorf("standard timing wants an ACK after %v, and a HackRF needs 20 to 34 ms: use hackrf or hackrf-slow", p.Timing.SIFS)
	}
	return p, err
}

func (f *nodeFlags) run(cmd *cobra.Command, device string) (err error) {
	serial, err := deviceSerial(device)
	if err = cmp.Or(err, asUsage(node.CheckTraffic(f.traffic)), f.watch.check(cmd)); err != nil {
		return err
	}
	if f.config.Interval < 100*time.Millisecond {
		return usagef("--interval must be 100ms or more")
	}
	if f.frameBytes > node.MaxTestBytes {
		warnf(cmd, "test frames have %d bytes, not %d: 802.11 allows no longer MSDU", node.MaxTestBytes, f.frameBytes)
	}
	f.measured.applyToNode(cmd, &f.rates, &f.radio, &f.config.Network.Profile)
	settings := f.radio.tuned(serial, f.tuning.centre(), f.rates)
	radio, err := stream.OpenHackRF(console(cmd), settings, hackrf.Config.ValidateTransmit)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, stream.CloseHackRF(console(cmd), radio)) }()

	config := f.config
	config.Random = rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64()))
	config.Station.Address = node.AddressFor(radio.Info().Serial, config.Random)
	neighbours := node.NewNeighbours(config.Station.Address, config.Network)
	config.Station.Host = node.NewTestTraffic(f.traffic, f.frameBytes, neighbours, config.Random)
	return f.watch.run(cmd, config, radios.HackRF{Radio: radio}, neighbours, func(ctx context.Context, station *node.Node) error {
		fmt.Fprintf(cmd.ErrOrStderr(), "node %v %s\n%d slots, timing %v: %s\n", config.Station.Address,
			stream.DescribeTransmitter(radio, settings), config.Network.Slots, config.Network.Profile, config.Network.Profile.Describe())
		return f.report(ctx, cmd, station)
	})
}

// report runs the node and prints its statistics and warnings.
func (f *nodeFlags) report(ctx context.Context, cmd *cobra.Command, station *node.Node) error {
	diagnosis := node.NewDiagnosis(f.config.Network)
	show := func(status node.Status, line node.Report) {
		for _, warning := range diagnosis.Warnings(status) {
			warnf(cmd, "%s", warning)
		}
		if f.json {
			_ = json.NewEncoder(cmd.OutOrStdout()).Encode(line) // A failed write is reported by main.
		} else {
			fmt.Fprintln(cmd.OutOrStdout(), line)
		}
	}
	if !f.json {
		fmt.Fprintln(cmd.OutOrStdout(), node.Heading)
	}
	var previous node.Status
	last, err := station.Run(ctx, func(status node.Status) {
		show(status, status.Since(previous))
		previous = status
	})
	whole := last.Since(node.Status{})
	whole.Final = true
	show(last, whole)
	return err
}
