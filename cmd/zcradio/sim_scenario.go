package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/scenario"
)

// stationFlags say which stations there are, as a scenario's [[station]] tables do.
var stationFlags = []string{"stations", "join", "leave", "ap", "power-save", "downlink", "hub-slots", "broadcasters"}

// buildScenario returns the network of a scenario file. A flag on the command line overrides its setting in the file.
func (f *networkFlags) buildScenario(cmd *cobra.Command, name string) (sim.Config, error) {
	for _, flag := range stationFlags {
		if cmd.Flags().Changed(flag) {
			return sim.Config{}, usagef("--%s cannot go with --scenario, whose [[station]] tables say which stations there are", flag)
		}
	}
	file, err := console(cmd).OpenInput(cmd.Context(), name)
	if err != nil {
		return sim.Config{}, err
	}
	defer func() { _ = file.Close() }() // It was only read.
	withName := func(err error) error { return fmt.Errorf("%s: %w", cli.InputLabel(name), err) }

	described, err := scenario.Read(file)
	if err == nil {
		err = described.Settings(scenarioSetter(cmd.Flags()), func() error {
			config, err := f.build()
			return cmp.Or(err, config.Validate())
		})
	}
	if err != nil {
		return sim.Config{}, withName(err)
	}
	config, err := f.build()
	if err = cmp.Or(err, asUsage(config.Validate())); err != nil {
		return config, err
	}
	// The flags built a hub and its senders, which show what a station is like unless it says otherwise.
	if config, err = described.Network(config, config.Stations[1]); err != nil {
		return config, withName(err)
	}
	return config, nil
}

// scenarioSetter sets only flags that describe the network, so
// that a file from someone else writes nothing and opens no port.
func scenarioSetter(flags *pflag.FlagSet) func(name, value string) error {
	allowed := pflag.NewFlagSet("", pflag.ContinueOnError)
	new(networkFlags).bind(allowed)
	return func(name, value string) error {
		switch {
		case slices.Contains(stationFlags, name):
			return errors.New("a scenario says this in its [[station]] tables")
		case allowed.Lookup(name) == nil && flags.Lookup(name) != nil:
			return errors.New("this can be given only on the command line")
		case allowed.Lookup(name) == nil:
			return errors.New("sim has no such flag: see zcradio sim --help")
		}
		// The value is checked even if the command line overrides it.
		if err := allowed.Lookup(name).Value.Set(value); err != nil || flags.Changed(name) {
			return err
		}
		return flags.Set(name, value)
	}
}
