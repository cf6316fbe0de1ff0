// The radios that receive while they send, and so run pipelined ZC.

package options

import (
	"cmp"
	"time"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/radiomodel"
	"github.com/zcradio/zcradio/internal/stream/radios"
	"github.com/zcradio/zcradio/internal/wlan/pipelined"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
)

// pipelinedDuration is a run long enough for pipelined ZC, which takes up to a second or two to converge.
const pipelinedDuration = 5 * time.Second

// leadMargin is what a station commits its bursts ahead of a radio's worst latency.
const leadMargin = time.Millisecond

func (f *Radio) refusePipelined(given func(flag string) bool) error {
	const needs = "needs a radio that receives while it sends: give --radio hackrf-pair or duplex"
	for _, flag := range []string{"air-share", "lead", "self-gain", "leak"} {
		if given(flag) {
			return cli.Usagef("--%s %s", flag, needs)
		}
	}
	if f.profile.IsPipelined() {
		return cli.Usagef("--timing %v %s", f.profile, needs)
	}
	return nil
}

func (f *Radio) applyPipelined(config *sim.Config, given func(flag string) bool) error {
	p, model, chosen := f.pipelined, radiomodel.HackRFPair(config.SampleRate), cmp.Or(f.profile, profile.HackRFPair())
	if f.kind == "duplex" {
		model, chosen = radiomodel.Timestamped(config.SampleRate), cmp.Or(f.profile, profile.Duplex())
	}
	if c := f.Measured.Calibration; f.Measured.Path != "" {
		// The transfers and the lead are those that node would choose.
		c.ReceiveRate = config.SampleRate
		c.TransmitTransfer, chosen.Lead = radios.HackRFPairLead(c.ReceiveRate, c.TransmitRate, c.TransmitTransfer, profile.HackRFPair().Lead)
		model = model.Calibrated(c)
	} else if worst := model.WorstLatency(config.SampleRate); worst > chosen.Lead && !given("timing") {
		// Transfers take longer at a lower sample rate.
		chosen.Lead = worst + leadMargin
	}
	switch {
	case !chosen.IsPipelined():
		return cli.Usagef("--radio %s runs pipelined ZC, whose --timing is hackrf-pair or duplex", f.kind)
	case !model.Timestamps && config.SampleRate > sdr.NativeRate:
		return cli.Usagef("a HackRF samples at %v at most, not %v", sdr.NativeRate, config.SampleRate)
	case given("overrun-length") && !given("overrun-interval") && model.LossInterval == 0:
		return cli.Usagef("--radio %s has no shortfalls unless --overrun-interval says how often", f.kind)
	case given("overrun-interval"):
		model.LossInterval = f.model.LossInterval
	}
	if err := CheckLead(given, p.Lead, chosen); err != nil {
		return err
	}
	if given("overrun-length") {
		model.ShortestLoss, model.LongestLoss = f.model.ShortestLoss, f.model.ShortestLoss
	}
	if model.SelfGain = p.Radio.SelfGain; given("leak") {
		model.Leak = p.Radio.Leak
	}
	p.Radio, p.Lead, p.Period = model, cmp.Or(p.Lead, chosen.Lead), chosen.Period
	if config.Pipelined = &p; !given("duration") {
		config.Duration = pipelinedDuration
	}
	return nil
}

// CheckLead refuses a --lead that no station can have under a pipelined timing.
func CheckLead(given func(flag string) bool, lead time.Duration, timing profile.Profile) error {
	if !given("lead") {
		return nil
	}
	if lead < pipelined.ShortestLead {
		return cli.Usagef("--lead must be %v or more", pipelined.ShortestLead)
	}
	settings := pipelined.Settings{Period: timing.Period, Slots: 1}.WithDefaults(lead)
	if err := settings.Validate(lead); err != nil {
		return cli.Usagef("--lead %v is too long for --timing %v: %v", lead, timing, err)
	}
	return nil
}
