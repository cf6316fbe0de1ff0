package main

import (
	"cmp"
	"time"

	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/radiomodel"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
)

// stretchedDuration is a run long enough for a stretched timing's rounds, which take a second or so.
const stretchedDuration = 20 * time.Second

// longestOverrun bounds --overrun-length. A longer silence is a radio that has hung.
const longestOverrun = time.Second

// simRadioFlags choose the radio that each simulated station has, and the timing.
type simRadioFlags struct {
	kind    string
	model   radiomodel.Model
	profile profile.Profile
	given   func(flag string) bool
}

func (f *simRadioFlags) bind(flags *pflag.FlagSet) {
	f.kind, f.model, f.given = "ideal", radiomodel.HackRF(), flags.Changed
	flags.Var(flagvalue.Choice(&f.kind, "ideal", "hackrf"), "radio", "hackrf adds its block size, latency, deaf time and sample loss")
	flags.Var(flagvalue.NewFlag(&f.profile, "name", profile.Parse), "timing",
		"standard, hackrf or hackrf-slow (default: to suit --radio); the last two run for 20s by default")
	flags.Var(flagvalue.Duration(&f.model.LossInterval), "overrun-interval", "with --radio hackrf: mean time between a radio's overruns, or 0 for none")
	flags.Var(flagvalue.Duration(&f.model.ShortestLoss), "overrun-length", "with --radio hackrf: the time that each overrun drops (default: any up to 10ms)")
}

// apply gives config the radio, and all of the timing that no other flag has set.
func (f *simRadioFlags) apply(config *sim.Config) error {
	chosen := cmp.Or(f.profile, profile.Standard())
	switch {
	case f.kind == "hackrf" && config.SampleRate > sdr.NativeRate:
		return usagef("a HackRF samples at %v at most, not %v", sdr.NativeRate, config.SampleRate)
	case f.given("overrun-length") && (f.model.ShortestLoss <= 0 || f.model.ShortestLoss > longestOverrun):
		return usagef("--overrun-length must be above 0 and at most %v; for no overruns give --overrun-interval 0", longestOverrun)
	case f.kind == "hackrf":
		config.Radio, chosen = new(f.model), cmp.Or(f.profile, profile.HackRF())
		config.Radio.LongestLoss = cmp.Or(f.model.ShortestLoss, f.model.LongestLoss)
	case f.given("overrun-interval") || f.given("overrun-length"):
		return usagef("an ideal radio has no overruns: add --radio hackrf")
	}
	if chosen == profile.Standard() {
		return nil
	}
	gap := config.Timing.Gap
	config.Timing, config.Burst = chosen.Timing, chosen.Burst
	if f.given("gap") {
		config.Timing.Gap = gap
	}
	if !f.given("duration") {
		config.Duration = stretchedDuration
	}
	if !f.given("keep-slot") {
		config.ZC.Tolerant = true // as on a real node
	}
	return nil
}
