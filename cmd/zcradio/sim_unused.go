package main

import (
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/sim"
)

// warnOfUnused names the flags that were given but cannot change this run.
func (f *networkFlags) warnOfUnused(cmd *cobra.Command, config sim.Config, endless bool) {
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if reason := f.whyUnused(flag, config); reason != "" {
			warnf(cmd, "this run ignores --%s: %s", flag.Name, reason)
		}
	})
	for _, change := range slices.Concat(f.cell.Joins, f.cell.Leaves) {
		if !endless && change.At >= config.Duration {
			warnf(cmd, "the run ends at %v, before the join or leave at %v: give a longer --duration", config.Duration, change.At)
		}
	}
}

func (f *networkFlags) whyUnused(flag *pflag.Flag, config sim.Config) string {
	isAccessPoint := func(s sim.StationSpec) bool { return s.Role == sim.AccessPoint }
	switch {
	case config.Engine == sim.SlotEngine && f.needsWaveforms(flag.Name):
		return "the slot engine has no waveforms"
	case config.Engine == sim.SampleEngine && flag.Name == "capture":
		return "on the sample engine, capture follows from the waveforms"
	case config.MAC != sim.ZC && f.zcOnly.has(flag):
		return "it is for --mac zc"
	case config.MAC == sim.DCF && flag.Name == "slots":
		return "DCF has no rounds"
	case flag.Name == "beacon-interval" && !slices.ContainsFunc(config.Stations, isAccessPoint):
		return "there is no access point"
	}
	return config.Channel.WhyUnused(flag.Name)
}

func (f *networkFlags) needsWaveforms(name string) bool {
	// Clocks within the standard's bound do not change a slot count, so --ppm is as good as met.
	if name == "snr" || name == "ppm" && f.config.Channel.PPM <= 25 {
		return false
	}
	for _, parameter := range f.config.Channel.Parameters() {
		if parameter.Name == name {
			return true
		}
	}
	return name == "sample-rate"
}
