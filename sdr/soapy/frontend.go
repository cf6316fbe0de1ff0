package soapy

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/zcradio/zcradio/sdr"
)

const (
	// defaultReceiveGain is a share of the range. On a HackRF a half would turn on the amplifier.
	defaultReceiveGain = 0.4
	// tuningTolerance is well above a synthesiser's step. Modules clamp a frequency in silence.
	tuningTolerance sdr.Frequency = 20e3
)

// frontEnd is one direction of one of a device's channels.
type frontEnd struct {
	*Radio
	direction direction
	channel   uint
}

func (r *Radio) newFrontEnd(d direction, chain *Chain) (frontEnd, error) {
	switch count := int(r.lib.countChannels(r.device, d)); {
	case count == 0:
		return frontEnd{}, fmt.Errorf("%s cannot %v", r.info.Label, d)
	case chain.Index < 0 || chain.Index >= count:
		return frontEnd{}, fmt.Errorf("%s has no %v channel %d: it has %d, numbered from 0", r.info.Label, d, chain.Index, count)
	}
	return frontEnd{r, d, uint(chain.Index)}, nil
}

// set makes a call that sets something, as in "sample rate to 20 Msps".
func (f frontEnd) set(what string, value any, call func() status) error {
	if err := f.lib.try(call); err != nil {
		return fmt.Errorf("%s failed to set its %v %s to %v: %w", f.info.Label, f.direction, what, value, err)
	}
	return nil
}

// tune overwrites all that an earlier program may have left. The default gain comes first, since a
// high one can do harm, and again later, since its range may depend on the frequency.
func (f frontEnd) tune(chain *Chain) error {
	rate, centre := f.config.SampleRate, f.config.Frequency
	for _, step := range []func() error{
		func() error { return f.setGains(nil) },
		func() error {
			return f.set("sample rate", rate, func() status { return f.lib.setSampleRate(f.device, f.direction, f.channel, float64(rate)) })
		},
		func() error {
			return f.set("frequency", centre, func() status {
				return f.lib.setFrequency(f.device, f.direction, f.channel, float64(centre), new(cKwargs))
			})
		},
		func() error { return f.setFilter(chain.Filter) },
		func() error { return f.setAntenna(chain.Antenna) },
		func() error { return f.setGains(chain.Gains) },
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (f frontEnd) setFilter(width sdr.Frequency) error {
	// A HackRF has no interpolator, so its images need the narrower filter that its module picks.
	if width == 0 && f.direction == transmitting && f.info.Driver == "hackrf" {
		return nil
	}
	width = cmp.Or(width, sdr.Frequency(f.lib.sampleRate(f.device, f.direction, f.channel)))
	return f.set("filter", width, func() status { return f.lib.setBandwidth(f.device, f.direction, f.channel, float64(width)) })
}

func (f frontEnd) setAntenna(name string) error {
	if name == "" {
		return nil
	}
	name, err := f.choose("antenna", name, f.lib.listAntennas)
	if err != nil {
		return err
	}
	return f.set("antenna", name, func() status { return f.lib.setAntenna(f.device, f.direction, f.channel, name) })
}

// choose returns the device's own spelling of a name. Modules ignore one that they do not know.
func (f frontEnd) choose(what, name string, list func(deviceHandle, direction, uint, *uint) **byte) (string, error) {
	names := f.lib.takeStrings(func(count *uint) **byte { return list(f.device, f.direction, f.channel, count) })
	if i := slices.IndexFunc(names, func(known string) bool { return strings.EqualFold(known, name) }); i >= 0 {
		return names[i], nil
	}
	return "", fmt.Errorf("%s has no %v %s %q: it has %s", f.info.Label, f.direction, what, name, cmp.Or(strings.Join(names, ", "), "none"))
}

func (f frontEnd) setGains(gains []Gain) error {
	limits := f.lib.gainRange(f.device, f.direction, f.channel)
	usual := Gain{Level: sdr.Decibels(limits.Minimum)}
	if f.direction == receiving {
		usual.Level += sdr.Decibels(math.Floor(defaultReceiveGain * (limits.Maximum - limits.Minimum)))
		if f.lib.hasGainMode(f.device, f.direction, f.channel) {
			if err := f.set("gain control", "manual", func() status { return f.lib.setGainMode(f.device, f.direction, f.channel, false) }); err != nil {
				return err
			}
		}
	}
	for _, gain := range append([]Gain{usual}, gains...) {
		if err := f.setGain(gain, limits); err != nil {
			return err
		}
	}
	return nil
}

func (f frontEnd) setGain(gain Gain, limits cRange) error {
	level, what := float64(gain.Level), "gain"
	call := func() status { return f.lib.setGain(f.device, f.direction, f.channel, level) }
	if gain.Element != "" {
		element, err := f.choose("gain element", gain.Element, f.lib.listGains)
		if err != nil {
			return err
		}
		what, limits = element+" gain", f.lib.elementGainRange(f.device, f.direction, f.channel, element)
		call = func() status { return f.lib.setElementGain(f.device, f.direction, f.channel, element, level) }
	}
	if !(level >= limits.Minimum && level <= limits.Maximum) {
		return fmt.Errorf("%s has no %v %s of %g dB: use %g to %g", f.info.Label, f.direction, what, level, limits.Minimum, limits.Maximum)
	}
	return f.set(what, level, call)
}

// granted reads back what the device made of its settings.
func (f frontEnd) granted() (Granted, error) {
	g := Granted{
		SampleRate: sdr.SampleRate(f.lib.sampleRate(f.device, f.direction, f.channel)),
		Frequency:  sdr.Frequency(f.lib.frequency(f.device, f.direction, f.channel)),
		Gain:       sdr.Decibels(f.lib.gain(f.device, f.direction, f.channel)),
		Antenna:    f.lib.takeString(f.lib.antenna(f.device, f.direction, f.channel)),
	}
	g.Format = f.lib.takeString(f.lib.nativeFormat(f.device, f.direction, f.channel, &g.FullScale))
	g.Format, g.FullScale = usableFormat(g.Format, g.FullScale)
	switch {
	case !isPositive(float64(g.SampleRate)):
		return g, fmt.Errorf("%s grants a %v rate of %v", f.info.Label, f.direction, g.SampleRate)
	case !(math.Abs(float64(g.Frequency-f.config.Frequency)) <= float64(tuningTolerance)):
		return g, fmt.Errorf("%s cannot %v at %v: it tuned to %v", f.info.Label, f.direction, f.config.Frequency, g.Frequency)
	case f.direction == transmitting:
		return g, f.config.checkBand(f.config.Frequency, g.SampleRate)
	}
	return g, nil
}
