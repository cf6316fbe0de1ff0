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
	kind      string
	model     radiomodel.Model
	profile   profile.Profile
	pipelined sim.Pipelined
	measured  calibrationFlag
	given     func(flag string) bool
}

func (f *simRadioFlags) bind(flags *pflag.FlagSet) {
	f.kind, f.model, f.given = "ideal", radiomodel.HackRF(), flags.Changed
	flags.Var(flagvalue.Choice(&f.kind, "ideal", "hackrf", "hackrf-pair", "duplex"), "radio",
		"hackrf adds its latency, deaf time and sample loss; the last two also receive as they send, and run pipelined ZC")
	flags.Var(flagvalue.NewFlag(&f.profile, "name", profile.Parse), "timing",
		"standard, hackrf, hackrf-slow, hackrf-pair or duplex (default: to suit --radio); runs last 20s if stretched, 5s if pipelined")
	f.measured.bind(flags, "whose measurements replace the estimates of --radio hackrf or hackrf-pair")
	f.bindPipelined(flags)
	flags.Var(flagvalue.Duration(&f.model.LossInterval), "overrun-interval", "mean time between a radio's overruns, and a full-duplex one's underruns; 0 for none, as hackrf-pair and duplex have by default")
	flags.Var(flagvalue.Duration(&f.model.ShortestLoss), "overrun-length", "the time that each of those lasts (default: any up to 10ms)")
}

// apply gives config the radio, and all of the timing that no other flag has set.
func (f *simRadioFlags) apply(config *sim.Config) error {
	if f.given("overrun-length") && (f.model.ShortestLoss <= 0 || f.model.ShortestLoss > longestOverrun) {
		return usagef("--overrun-length must be above 0 and at most %v; for no overruns give --overrun-interval 0", longestOverrun)
	}
	if err := f.measured.applyToChannel(f.kind, f.given, config); err != nil {
		return err
	}
	if f.kind == "hackrf-pair" || f.kind == "duplex" {
		return f.applyPipelined(config)
	}
	if err := f.refusePipelined(); err != nil {
		return err
	}
	chosen := cmp.Or(f.profile, profile.Standard())
	switch {
	case f.kind == "hackrf" && config.SampleRate > sdr.NativeRate:
		return usagef("a HackRF samples at %v at most, not %v", sdr.NativeRate, config.SampleRate)
	case f.kind == "hackrf":
		config.Radio, chosen = new(f.model), cmp.Or(f.profile, profile.HackRF())
		if f.measured.path != "" {
			// Where no timing was slow enough, the slowest shows by how much.
			*config.Radio, chosen = f.model.Calibrated(f.measured.Calibration), cmp.Or(f.profile, f.measured.Timing, profile.SlowHackRF())
		}
		if f.given("overrun-interval") {
			config.Radio.LossInterval = f.model.LossInterval
		}
		config.Radio.LongestLoss = cmp.Or(f.model.ShortestLoss, config.Radio.LongestLoss)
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
