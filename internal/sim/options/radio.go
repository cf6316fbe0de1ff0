// The radio of a simulated station, and the timing that suits it.

package options

import (
	"cmp"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/sim/radiomodel"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
)

// stretchedDuration is a run long enough for a stretched timing's rounds, which take a second or so.
const stretchedDuration = 20 * time.Second

// longestOverrun bounds --overrun-length. A longer silence is a radio that has hung.
const longestOverrun = time.Second

// Radio chooses the radio that each simulated station has, and the timing. Start from [IdealRadio].
type Radio struct {
	Measured Calibration

	kind      string
	model     radiomodel.Model
	profile   profile.Profile
	pipelined sim.Pipelined
}

// IdealRadio returns a radio with no latency and no losses.
func IdealRadio() Radio {
	return Radio{kind: "ideal", model: radiomodel.HackRF(), pipelined: sim.Pipelined{Radio: radiomodel.HackRFPair(sdr.NativeRate), AirShare: 1}}
}

// Parameters returns the settings by name. Setting one's Value changes f.
func (f *Radio) Parameters() []impair.Parameter {
	p := &f.pipelined
	return []impair.Parameter{
		{
			Name: "radio", Value: flagvalue.Choice(&f.kind, "ideal", "hackrf", "hackrf-pair", "duplex"),
			Help: "hackrf adds its latency, deaf time and sample loss; the last two also receive as they send, and run pipelined ZC",
		},
		{
			Name: "timing", Value: flagvalue.NewFlag(&f.profile, "name", profile.Parse),
			Help: "standard, hackrf, hackrf-slow, hackrf-pair or duplex (default: to suit --radio); runs last 20s if stretched, 5s if pipelined",
		},
		f.Measured.Parameter("whose measurements replace the estimates of --radio hackrf or hackrf-pair"),
		number("air-share", "pipelined ZC: the most of each round that the network uses", "Share of the air", &p.AirShare, "", 0.01, 1),
		seconds("lead", "pipelined ZC: how far ahead a station commits its bursts (default: what the radio needs)", "Lead", &p.Lead),
		number("self-gain", "pipelined ZC: how much stronger a station hears itself than the others", "Own signal over the others (dB)", &p.Radio.SelfGain, "dB", -100, 60),
		number("leak", "pipelined ZC: the carrier that each transmitter sends all the time", "Carrier leak (dBc)", &p.Radio.Leak, "dBc", -200, 0),
		seconds("overrun-interval", "mean time between a radio's overruns, and a full-duplex one's underruns; 0 for none, as hackrf-pair and duplex have by default",
			"Time between overruns", &f.model.LossInterval),
		seconds("overrun-length", "the time that each of those lasts (default: any up to 10ms)", "Length of an overrun", &f.model.ShortestLoss),
	}
}

// LeftToRadio reports whether the radio chooses a parameter that is not given, so that its Value
// does not show what is simulated.
func LeftToRadio(name string) bool {
	return slices.ContainsFunc(new(Radio).Parameters()[1:], func(p impair.Parameter) bool { return p.Name == name })
}

// Apply gives config the radio, and all of the timing that has not been given.
func (f *Radio) Apply(config *sim.Config, given func(flag string) bool) error {
	if given("overrun-length") && (f.model.ShortestLoss <= 0 || f.model.ShortestLoss > longestOverrun) {
		return cli.Usagef("--overrun-length must be above 0 and at most %v; for no overruns give --overrun-interval 0", longestOverrun)
	}
	if err := f.Measured.applyToChannel(f.kind, given, config); err != nil {
		return err
	}
	if f.kind == "hackrf-pair" || f.kind == "duplex" {
		return f.applyPipelined(config, given)
	}
	if err := f.refusePipelined(given); err != nil {
		return err
	}
	chosen := cmp.Or(f.profile, profile.Standard())
	switch {
	case f.kind == "hackrf" && config.SampleRate > sdr.NativeRate:
		return cli.Usagef("a HackRF samples at %v at most, not %v", sdr.NativeRate, config.SampleRate)
	case f.kind == "hackrf":
		config.Radio, chosen = new(f.model), cmp.Or(f.profile, profile.HackRF())
		if f.Measured.Path != "" {
			// Where no timing was slow enough, the slowest shows by how much.
			*config.Radio, chosen = f.model.Calibrated(f.Measured.Calibration), cmp.Or(f.profile, f.Measured.Timing, profile.SlowHackRF())
		}
		if given("overrun-interval") {
			config.Radio.LossInterval = f.model.LossInterval
		}
		config.Radio.LongestLoss = cmp.Or(f.model.ShortestLoss, config.Radio.LongestLoss)
	case given("overrun-interval") || given("overrun-length"):
		return cli.Usagef("an ideal radio has no overruns: add --radio hackrf")
	}
	if chosen == profile.Standard() {
		return nil
	}
	gap := config.Timing.Gap
	config.Timing, config.Burst = chosen.Timing, chosen.Burst
	if given("gap") {
		config.Timing.Gap = gap
	}
	if !given("duration") {
		config.Duration = stretchedDuration
	}
	if !given("keep-slot") {
		config.ZC.Tolerant = true // as on a real node
	}
	return nil
}
