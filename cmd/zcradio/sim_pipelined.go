package main

import (
	"cmp"
	"time"

	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/cli/flagvalue"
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

func (f *simRadioFlags) bindPipelined(flags *pflag.FlagSet) {
	p := &f.pipelined
	p.Radio, p.AirShare = radiomodel.HackRFPair(sdr.NativeRate), 1
	flags.Var(flagvalue.Number(&p.AirShare, "", 0.01, 1), "air-share", "pipelined ZC: the most of each round that the network uses")
	flags.Var(flagvalue.Duration(&p.Lead), "lead", "pipelined ZC: how far ahead a station commits its bursts (default: what the radio needs)")
	flags.Var(flagvalue.Number(&p.Radio.SelfGain, "dB", -100, 60), "self-gain", "pipelined ZC: how much stronger a station hears itself than the others")
	flags.Var(flagvalue.Number(&p.Radio.Leak, "dBc", -200, 0), "leak", "pipelined ZC: the carrier that each transmitter sends all the time")
}

func (f *simRadioFlags) refusePipelined() error {
	const needs = "needs a radio that receives while it sends: give --radio hackrf-pair or duplex"
	for _, flag := range []string{"air-share", "lead", "self-gain", "leak"} {
		if f.given(flag) {
			return usagef("--%s %s", flag, needs)
		}
	}
	if f.profile.IsPipelined() {
		return usagef("--timing %v %s", f.profile, needs)
	}
	return nil
}

func (f *simRadioFlags) applyPipelined(config *sim.Config) error {
	p, model, chosen := f.pipelined, radiomodel.HackRFPair(config.SampleRate), cmp.Or(f.profile, profile.HackRFPair())
	if f.kind == "duplex" {
		model, chosen = radiomodel.Timestamped(config.SampleRate), cmp.Or(f.profile, profile.Duplex())
	}
	if c := f.measured.Calibration; f.measured.path != "" {
		// The transfers and the lead are those that node would choose.
		c.ReceiveRate = config.SampleRate
		c.TransmitTransfer, chosen.Lead = radios.HackRFPairLead(c.ReceiveRate, c.TransmitRate, c.TransmitTransfer, profile.HackRFPair().Lead)
		model = model.Calibrated(c)
	} else if worst := model.WorstLatency(config.SampleRate); worst > chosen.Lead && !f.given("timing") {
		// Transfers take longer at a lower sample rate.
		chosen.Lead = worst + leadMargin
	}
	switch {
	case !chosen.IsPipelined():
		return usagef("--radio %s runs pipelined ZC, whose --timing is hackrf-pair or duplex", f.kind)
	case !model.Timestamps && config.SampleRate > sdr.NativeRate:
		return usagef("a HackRF samples at %v at most, not %v", sdr.NativeRate, config.SampleRate)
	case f.given("overrun-length") && !f.given("overrun-interval") && model.LossInterval == 0:
		return usagef("--radio %s has no shortfalls unless --overrun-interval says how often", f.kind)
	case f.given("overrun-interval"):
		model.LossInterval = f.model.LossInterval
	}
	if err := checkLead(f.given, p.Lead, chosen); err != nil {
		return err
	}
	if f.given("overrun-length") {
		model.ShortestLoss, model.LongestLoss = f.model.ShortestLoss, f.model.ShortestLoss
	}
	if model.SelfGain = p.Radio.SelfGain; f.given("leak") {
		model.Leak = p.Radio.Leak
	}
	p.Radio, p.Lead, p.Period = model, cmp.Or(p.Lead, chosen.Lead), chosen.Period
	if config.Pipelined = &p; !f.given("duration") {
		config.Duration = pipelinedDuration
	}
	return nil
}

// checkLead refuses a --lead that no station can have under a pipelined timing.
func checkLead(given func(flag string) bool, lead time.Duration, timing profile.Profile) error {
	if !given("lead") {
		return nil
	}
	if lead < pipelined.ShortestLead {
		return usagef("--lead must be %v or more", pipelined.ShortestLead)
	}
	settings := pipelined.Settings{Period: timing.Period, Slots: 1}.WithDefaults(lead)
	if err := settings.Validate(lead); err != nil {
		return usagef("--lead %v is too long for --timing %v: %v", lead, timing, err)
	}
	return nil
}
