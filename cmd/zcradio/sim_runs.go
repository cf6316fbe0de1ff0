package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/experiment/shard"
	"github.com/zcradio/zcradio/internal/experiment/sweep"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/report"
)

// repeat runs the network with one seed after another, as a sweep of one point.
func (f *simFlags) repeat(cmd *cobra.Command, config sim.Config) error {
	plan, _, err := sweep.Repeat(f.network, f.runs).Prepare("") // Its warnings have been given.
	if err != nil {
		return asUsage(err)
	}
	table, _, err := plan.Run(cmd.Context(), "", shard.Part{}, cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	for _, warning := range table.Warnings {
		warnf(cmd, "%s", warning)
	}
	if !f.json {
		report.WriteHeading(cmd.OutOrStdout(), config)
		fmt.Fprintf(cmd.OutOrStdout(), "Means over seeds %d to %d, with 95%% intervals, of runs of %v with a warm-up of %v; - is undefined.\n",
			config.Seed, config.Seed+uint64(f.runs)-1, config.Duration, config.Warmup)
	}
	return writeTable(cmd, table, f.json)
}
