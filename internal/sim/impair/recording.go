// This file adapts the settings to a recording. It has one sender and one receiver, so what is
// a bound elsewhere is the value itself, and nothing is impaired unless it is asked for.

package impair

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// RecordingDefaults returns a channel that only sets the level and turns the phase.
func RecordingDefaults() Settings {
	s := Defaults()
	s.SNR, s.PPM, s.Delay, s.DC = Off, 0, 0, 0
	return s
}

// RecordingParameters returns [Settings.Parameters] as they apply to a recording.
func (s *Settings) RecordingParameters() []Parameter {
	parameters := s.Parameters()
	for i := range parameters {
		switch p := &parameters[i]; p.Name {
		case "snr":
			p.Help, p.Value = "add white noise for this Ec/N0, in dB, on top of the recording's own", NumberOrWord(&s.SNR, -30, Off, "off", Off)
		case "ppm":
			p.Help, p.Value = "the sender's clock error, which leaves the carrier alone", flagvalue.Number(&s.PPM, "ppm", -1000, 1000)
		case "cfo":
			p.Help = "carrier offset, such as -120k"
		case "delay":
			p.Help = "delay of the whole recording"
		case "gain-spread":
			p.Help = "bound on each burst's gain, up or down, in dB"
		case "level":
			p.Help = "signal level in OUT, in dBFS; auto is -14, or less in strong noise"
		}
	}
	return parameters
}

// WhyUnusedOnRecording is [Settings.WhyUnused] for a recording.
func (s Settings) WhyUnusedOnRecording(name string) string {
	switch {
	case slices.Contains([]string{"pulse", "roll-off", "pulse-cutoff"}, name):
		return "a recording's chips already have their shape"
	case name == "float":
		return "the samples are rounded only as --out-format needs"
	case strings.HasPrefix(name, "noise-swing") && s.SNR == Off:
		return "there is no noise without --snr"
	}
	return s.WhyUnused(name)
}

// ExactSignal returns one burst's way, with the clock, the carrier and the delay as they were given.
func (s Settings) ExactSignal(random *rand.Rand) loopback.Signal {
	return s.signal(1, 1, 2*random.Float64()-1, 1)
}

// ValidateExact is [Settings.Validate] for [Settings.ExactSignal], whose carrier has a sign.
func (s Settings) ValidateExact(rate sdr.SampleRate) error {
	s.CFO = max(s.CFO, -s.CFO)
	return s.Validate(rate)
}

// NeedsBursts reports whether an impairment is timed by each burst, or drawn for each.
func (s Settings) NeedsBursts() bool {
	drawsTaps := s.Doppler == 0 && (s.DelaySpread > 0 || s.Echo.Delay > 0 || s.Fading == Rayleigh)
	return drawsTaps || s.Distortion < Off || s.PhaseSettling != 0 ||
		cmp.Or(s.CarrierSettling.Offset, s.CarrierDrift) != 0 || cmp.Or(s.GainStep.Gain, s.GainSpread) != 0
}
