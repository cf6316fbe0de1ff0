package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/live"
	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/live/tap"
	"github.com/zcradio/zcradio/internal/node"
)

// A turn takes up to 64 frames at once, so a node's queue holds two turns' worth.
const nodeQueueFrames = 128

// nodeWatch gives a node a TAP interface, a live page, or both.
type nodeWatch struct {
	listenFlags
	tapName     string
	queueFrames int
}

func (f *nodeWatch) bind(cmd *cobra.Command) {
	f.queueFrames = nodeQueueFrames
	cmd.Flags().StringVar(&f.tapName, "tap", "", "carry the frames of a new TAP interface of this `name`, in place of test traffic")
	cmd.Flags().Var(flagvalue.Count(&f.queueFrames, 1, maxQueueFrames), "queue", "frames that may wait at the TAP interface")
	f.listenFlags.bind(cmd)
}

func (f *nodeWatch) check(cmd *cobra.Command) error {
	given := cmd.Flags().Changed
	switch {
	case given("tap") && (given("traffic") || given("bytes")):
		return usagef("--tap takes the place of test traffic: drop --traffic and --bytes")
	case given("queue") && !given("tap"):
		return usagef("--queue needs --tap")
	case given("tap") && tap.CheckInterfaceName(f.tapName) != nil:
		return asUsage(tap.CheckInterfaceName(f.tapName))
	}
	return f.listenFlags.check(cmd)
}

// run makes the nodes and calls work with them, while the interface and the page are up.
func (f *nodeWatch) run(cmd *cobra.Command, configs []node.Config, radio driver.Radio, work func(context.Context, []*node.Node) error) error {
	config := &configs[0]
	var m *monitor.Monitor
	if f.wanted() {
		title := fmt.Sprintf("Node %v at %v, in a round of %d slots", config.Station.Address, radio.Frequency(), config.Network.Slots)
		if len(configs) > 1 {
			title += fmt.Sprintf(": %d stations that share two radios", len(configs))
		}
		page := monitor.Config{Title: title, RoundSlots: config.Network.Slots}
		if !config.Network.Profile.IsPipelined() {
			page.Span = live.StretchedSpan
		}
		m = monitor.New(page)
	}
	var interfaces []live.Interface
	if f.tapName != "" {
		device, err := tap.Open(f.tapName, config.Station.Address)
		if err != nil {
			return err
		}
		interfaces = append(interfaces, live.NewInterface(f.tapName, device, config.Station.Address, f.queueFrames, m, warner(cmd)))
		config.Station.Host = interfaces[0]
	}
	return live.Carry(cmd.Context(), interfaces, func(ctx context.Context) error {
		nodes, err := live.NewNodes(configs, radio, m)
		if err != nil {
			return asUsage(err)
		}
		stop, err := f.serve(cmd, m, nil)
		if err != nil {
			return err
		}
		defer stop()
		return work(ctx, nodes)
	})
}
