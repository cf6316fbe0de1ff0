package main

import (
	"slices"
	"sort"
	"time"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/live"
	"github.com/zcradio/zcradio/internal/live/tap"
	"github.com/zcradio/zcradio/internal/sim"
)

// applyRadio gives the stations their radio. Pipelined ZC shares out a round in multiples of its
// longest frame, so that is made to be a packet of one MTU.
func (f *netFlags) applyRadio(cmd *cobra.Command) error {
	c, duration := &f.config, f.config.Duration
	if err := f.radio.Apply(c, cmd.Flags().Changed); err != nil {
		return err
	}
	if c.Duration = duration; c.Pipelined == nil {
		return nil
	}
	airtime := func(mtu int) time.Duration { return f.mode.Airtime(live.FrameBytes(mtu)) }
	fits := func(mtu int) bool {
		c.Pipelined.LongestFrame = airtime(mtu)
		return c.Pipeline().Validate(c.Pipelined.Lead) == nil
	}
	// If no MTU would do, the settings' own error says why.
	if anyFits := fits(tap.MinMTU); fits(f.mtu) || !anyFits {
		return nil
	}
	largest := sort.Search(f.mtu, func(mtu int) bool { return !fits(mtu + 1) })
	return usagef("a packet of %d bytes takes %v at %v, which is more than a round of %v has for a turn: "+
		"give --mtu %d or less, a faster --rate, fewer --slots or more --air-share", f.mtu, airtime(f.mtu), f.mode.Rate, c.Pipelined.Period, largest)
}

// warnOfRadios gives sim's warnings, except those about figures that net does not print or has in its table.
func (f *netFlags) warnOfRadios(cmd *cobra.Command, result sim.Result) {
	if f.config.Radio == nil && f.config.Pipelined == nil {
		return
	}
	for _, warning := range sim.ResultWarnings(f.config, result) {
		if !slices.Contains([]string{"short run", "late convergence", "impediment", "drops", "starvation"}, warning.Topic) {
			warnf(cmd, "%s", warning)
		}
	}
}
