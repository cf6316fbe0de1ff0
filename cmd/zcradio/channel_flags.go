package main

import (
	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/sim/impair"
)

// bindChannelFlags adds the simulated channel's impairments, which sim and net share.
func bindChannelFlags(flags *pflag.FlagSet, settings *impair.Settings) {
	impair.Bind(flags, settings.Parameters())
}
