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
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/node"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/sim/options"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
	"github.com/zcradio/zcradio/zcmac"
)

const deviceArgument = "a DEVICE: hackrf[:SERIAL] or soapy[:ARGS]"

type nodeFlags struct {
	tuning     tuningFlags
	rates      rateFlags
	radio      radioFlags
	config     node.Config
	traffic    traffic.Spec
	frameBytes int
	json       bool
	watch      nodeWatch
	measured   options.Calibration
	pair       pairFlags
	stations   int
}

func newNodeCommand() *cobra.Command {
	f := nodeFlags{
		config:     node.Config{Pipelined: node.Pipelined{AirShare: 1}, Interval: 2 * time.Second},
		stations:   1,
		traffic:    traffic.Spec{{Pattern: traffic.Saturated}},
		frameBytes: node.MaxTestBytes,
	}
	f.config.Station.DataMode.Rate = dsss.Rate11
	cmd := &cobra.Command{
		Use:   "node {DEVICE | --rx DEVICE --tx DEVICE}",
		Short: "Run a ZC station on one HackRF or two, or on a SoapySDR device",
		Long: `Node runs a ZC station on one HackRF or two, or on a SoapySDR device. It transmits.

A HackRF answers tens of milliseconds late. On one, the timing is stretched and each turn
carries a burst of frames with one block ACK; 'zcradio doctor' recommends a timing. On two,
given as --rx and --tx, the node runs pipelined ZC with true 20 µs mini-slots. It must then
hear its own transmitter, which is on all the time and does not listen before it talks.
A SoapySDR device with full duplex and timestamps runs pipelined ZC alone, in timed bursts.

All nodes need the same --timing, --slots and --air-share, and a long --lead or frame needs its like
in all. A node finds the others by itself, names any that differ, sends test traffic to the one with
the next address, and prints its statistics until it is stopped.`,
		Example: `  zcradio node hackrf --channel 6
  zcradio node hackrf:a3f1 --channel 6 --traffic none --duration 1m --json
  zcradio node hackrf --channel 6 --rx-sample-rate 16M --tx-sample-rate 15M
  zcradio node --rx hackrf:a3f1 --tx hackrf:77c0 --stations 4
  zcradio node soapy:driver=uhd --rx-gain 40 --tx-gain 50
  sudo zcradio node hackrf --channel 6 --tap zc0 --listen 8080`,
		Args: f.pair.arguments,
		RunE: f.run,
	}
	f.tuning.bind(cmd)
	f.pair.bind(cmd)
	f.rates.bind(cmd)
	f.radio.bindFrontEnd(cmd)
	f.radio.bindReceive(cmd)
	f.radio.bindTransmit(cmd)
	flags := cmd.Flags()
	flags.Var(flagvalue.NewFlag(&f.config.Network.Profile, "name", parseNodeTiming), "timing", "timing profile: hackrf (the default) or hackrf-slow on one HackRF, hackrf-pair (the default) or duplex on two, duplex (the default) or hackrf-pair on a SoapySDR device")
	flags.Var(flagvalue.Count(&f.config.Network.Slots, 1, zcmac.MaxSlots), "slots", "slots in a round, at least the number of stations (default 4, or 16 under pipelined ZC)")
	flags.Var(flagvalue.Number(&f.config.Pipelined.AirShare, "", 0.01, 1), "air-share", "pipelined ZC: the most of each round that the network uses")
	flags.Var(flagvalue.Duration(&f.config.Pipelined.Lead), "lead", "pipelined ZC: how far ahead this node commits its bursts (default: what its radio needs)")
	flags.Var(flagvalue.Count(&f.stations, 1, node.MaxShared), "stations", "pipelined ZC: independent stations that share the two radios")
	flags.Var(flagvalue.Rate(&f.config.Station.DataMode.Rate), "rate", "bit rate of the data frames: 1, 2, 5.5 or 11")
	flags.Var(&f.traffic, "traffic", "test traffic: saturated, periodic[:INTERVAL], poisson[:MEAN] or none")
	flags.Var(flagvalue.Count(&f.frameBytes, node.MinTestBytes, dsss.MaxPSDUBytes), "bytes", "size of a test frame, header and FCS included; the default is the most")
	flags.Var(flagvalue.Duration(&f.config.Duration), "duration", "stop after this time (default: when interrupted)")
	flags.Var(flagvalue.Duration(&f.config.Interval), "interval", "time between lines of statistics")
	flags.BoolVar(&f.json, "json", false, "print each line of statistics as a JSON object")
	impair.Bind(flags, []impair.Parameter{f.measured.Parameter("whose rates, gains, timing and transfer size to use")})
	f.watch.bind(cmd)
	completeWords(cmd, "timing", "hackrf", "hackrf-slow", "hackrf-pair", "duplex")
	return cmd
}

func parseNodeTiming(name string) (profile.Profile, error) {
	p, err := profile.Parse(name)
	if err == nil && p == profile.Standard() {
		err = fmt.Errorf("standard timing wants an ACK after %v, and a HackRF needs 20 to 34 ms: use hackrf or hackrf-slow", p.Timing.SIFS)
	}
	return p, err
}

func (f *nodeFlags) run(cmd *cobra.Command, args []string) (err error) {
	device, err := f.device(cmd, args)
	if err = cmp.Or(err, f.check(cmd, device.can)); err != nil {
		return err
	}
	applyCalibration(&f.measured, cmd, &f.rates, &f.radio, &f.config.Network.Profile)
	radio, err := device.open()
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, radio.close()) }()

	configs := f.config.Shared(f.stations, radio.serial, rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64())))
	for i, config := range configs {
		configs[i].Station.Host = node.NewTestTraffic(f.traffic, f.frameBytes, config.Neighbours, config.Random)
	}
	return f.watch.run(cmd, configs, radio, func(ctx context.Context, nodes []*node.Node) error {
		fmt.Fprintf(cmd.ErrOrStderr(), "node %v %s\n%s", configs[0].Station.Address, radio.description, f.config.Describe(f.stations, radio.Capabilities()))
		return f.report(ctx, cmd, nodes)
	})
}

// check completes the network for a kind of radio, and refuses what cannot run on it.
func (f *nodeFlags) check(cmd *cobra.Command, can driver.Capabilities) (err error) {
	f.config.Network, err = node.NetworkFor(can, f.config.Network)
	if err = cmp.Or(asUsage(err), asUsage(node.CheckTraffic(f.traffic)), f.watch.check(cmd)); err != nil {
		return err
	}
	isPipelined := f.config.Network.Profile.IsPipelined()
	for _, flag := range []string{"air-share", "lead", "stations"} {
		if cmd.Flags().Changed(flag) && !isPipelined {
			return usagef("--%s is for pipelined ZC, which needs two HackRFs: give --rx and --tx", flag)
		}
	}
	switch {
	case f.config.Interval < 100*time.Millisecond:
		return usagef("--interval must be 100ms or more")
	case f.stations > 1 && !can.AddsBursts:
		return usagef("--stations needs two HackRFs, as --rx and --tx")
	case f.stations > 1 && f.watch.tapName != "":
		return usagef("--tap serves one station: drop --stations")
	case f.stations > f.config.Network.Slots:
		return usagef("%d stations cannot settle in %d slots: raise --slots", f.stations, f.config.Network.Slots)
	case f.frameBytes > node.MaxTestBytes:
		warnf(cmd, "test frames have %d bytes, not %d: 802.11 allows no longer MSDU", node.MaxTestBytes, f.frameBytes)
	}
	if f.config.Pipelined.FrameBytes = min(f.frameBytes, node.MaxTestBytes); isPipelined {
		_, err = f.config.Settings()
		err = cmp.Or(options.CheckLead(cmd.Flags().Changed, f.config.Pipelined.Lead, f.config.Network.Profile), err)
	}
	return asUsage(err)
}

// report runs the nodes and prints their statistics and warnings.
func (f *nodeFlags) report(ctx context.Context, cmd *cobra.Command, nodes []*node.Node) error {
	diagnoses, previous := node.NewDiagnoses(f.config, len(nodes)), make([]node.Status, len(nodes))
	show := func(statuses []node.Status, final bool) {
		for i, status := range statuses {
			for _, warning := range diagnoses[i].Warnings(status) {
				warnf(cmd, "%s", warning)
			}
		}
		for i, status := range statuses {
			line := status.Since(previous[i])
			if line.Final = final; f.json {
				_ = json.NewEncoder(cmd.OutOrStdout()).Encode(line) // A failed write is reported by main.
			} else {
				fmt.Fprintln(cmd.OutOrStdout(), line)
			}
		}
		previous = statuses
	}
	if !f.json {
		fmt.Fprintln(cmd.OutOrStdout(), node.HeadingFor(f.config.Network))
	}
	last, err := node.Run(ctx, nodes, func(statuses []node.Status) { show(statuses, false) })
	clear(previous)
	show(last, true)
	return err
}
