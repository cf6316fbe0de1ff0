package main

import (
	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/impair"
)

// bindChannelFlags adds the simulated channel's impairments, which sim, net and sweep share.
func bindChannelFlags(flags *pflag.FlagSet, settings *impair.Settings) { settings.Bind(flags) }
