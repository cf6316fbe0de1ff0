// This file describes a network, and turns that description into the settings of the commands.

package sim

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/zcradio/zcradio/dsss"
	core "github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/options"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
	"github.com/zcradio/zcradio/station"
)

// Config describes a network and one run of it: senders around one more station, the hub, unless
// it has a Scenario. A field that is zero takes the default of "zcradio sim", so the zero Config
// is a second of eight saturated ZC stations on the sample engine.
//
// The functions in a Config are called from several goroutines at once. What they return belongs
// to one station, and is called from one goroutine at a time.
type Config struct {
	Engine Engine
	MAC    MAC

	// Stations is the number of senders: 8 by default.
	Stations int
	// Slots is the length of a round of ZC or TDMA: 16 by default.
	Slots   int
	Traffic Traffic
	// Bytes is the size of a whole data frame, 2346 by default, and Rate is 11 Mb/s by default.
	Bytes int
	Rate  dsss.Rate
	// SNR is the Ec/N0 of every link, as in new(sdr.Decibels(12)): 20 dB by default.
	SNR *sdr.Decibels

	// Duration is the simulated time, of which Warmup is left out of goodput, fairness and delays.
	Duration, Warmup time.Duration
	// Seed makes all random choices. Zero is a seed like any other, unless the scenario names one.
	Seed uint64

	// Scenario is the text of a scenario file, which lists the stations and their links. The other
	// fields override its settings. Package examples has some.
	Scenario string
	// Flags holds any other flag of "zcradio sim" that describes a network, without its dashes, as in
	// {"lzc": "true", "delay-spread": "50ns"}. All of the channel's impairments are among them.
	Flags map[string]string

	// EditRadio, if set, may change each station's radio after it has been drawn from the flags.
	// It needs the sample engine.
	EditRadio func(Station, *loopback.Radio)
	// Impairment, if set, makes an impairment of your own for each station, or nil for none. That
	// gets each block of samples that the station's converter delivers, and changes them in place.
	// Blocks have any length, and none comes while the station sends. It needs the sample engine.
	Impairment func(Station) func(sdr.Block)
}

// Engine is how the medium is simulated.
type Engine string

const (
	// SampleEngine is the default. It has each station modulate, sense and decode 802.11b waveforms.
	SampleEngine Engine = "sample"
	// SlotEngine drives the same MACs with edges of energy and whole frames, and is far faster.
	SlotEngine Engine = "slot"
)

// Traffic is what each sender offers, as the flag --traffic writes it. Patterns can be joined, as
// in Voice + "+" + Web.
type Traffic string

const (
	// Saturated is the default. It always has a frame to send.
	Saturated Traffic = "saturated"
	// Voice is a call with the hub, in both directions.
	Voice Traffic = "voice"
	// Web fetches pages from the hub over TCP.
	Web Traffic = "web"
)

// Periodic returns traffic with a packet in each interval.
func Periodic(interval time.Duration) Traffic { return Traffic("periodic:" + interval.String()) }

// Poisson returns traffic whose packets are the given time apart on average.
func Poisson(mean time.Duration) Traffic { return Traffic("poisson:" + mean.String()) }

// MAC is a medium access protocol: [ZC], which is the default, [DCF], [TDMA] or one of your own.
type MAC struct {
	// Name stands for it in tables, plots and errors.
	Name string
	// New makes the MAC of one station. If that breaks the contract of [station.MAC], or panics,
	// the run ends with an error that names the MAC, the station, the method and the time.
	// A method that never returns cannot be stopped.
	New func(Station) (station.MAC, error)
	// HoldsSlots says that your MAC's stations settle into a schedule. Convergence is measured only
	// then, since for any other it is a lucky moment.
	HoldsSlots bool
}

// ZC returns the zero-collision MAC.
func ZC() MAC { return MAC{Name: string(core.ZC)} }

// DCF returns 802.11's CSMA/CA, in basic access.
func DCF() MAC { return MAC{Name: string(core.DCF)} }

// TDMA returns a fixed schedule.
func TDMA() MAC { return MAC{Name: string(core.TDMA)} }

// Station is what a MAC or an impairment is told of the station that it is made for.
type Station struct {
	// ID counts from the hub's 0, or in a scenario's order. Name is the scenario's, or else the ID.
	ID   int
	Name string
	// Senders is the most that the network has at once, and Slots the length of its round.
	Senders, Slots int
	Timing         station.Timing
	SampleRate     sdr.SampleRate
	// Random is for this one MAC or impairment, and follows from the run's seed.
	Random *rand.Rand
}

func stationOf(s core.Setup) Station {
	return Station{ID: int(s.ID), Name: s.Name, Senders: s.Senders, Slots: s.Slots, Timing: s.Timing, SampleRate: s.SampleRate, Random: s.Random}
}

// field is a part of a Config that is not zero.
type field struct {
	// flag is the flag of sim that it stands for, if any.
	name, flag string
	apply      func(*options.Network) error
}

func (c Config) fields() (fields []field) {
	add := func(isSet bool, name, flag string, apply func(*options.Network) error) {
		if isSet {
			fields = append(fields, field{"Config." + name, flag, apply})
		}
	}
	addFlag := func(isSet bool, name, flag, value string) {
		add(isSet, name, flag, func(n *options.Network) error {
			if err := n.Set(flag, value); err != nil {
				return fmt.Errorf("%w (it is %q)", err, value)
			}
			return nil
		})
	}
	addFlag(c.Engine != "", "Engine", "engine", string(c.Engine))
	add(c.MAC.Name != "" || c.MAC.New != nil || c.MAC.HoldsSlots, "MAC", "mac", c.MAC.apply)
	addFlag(c.Stations != 0, "Stations", "stations", fmt.Sprint(c.Stations))
	addFlag(c.Slots != 0, "Slots", "slots", fmt.Sprint(c.Slots))
	addFlag(c.Traffic != "", "Traffic", "traffic", string(c.Traffic))
	addFlag(c.Bytes != 0, "Bytes", "bytes", fmt.Sprint(c.Bytes))
	addFlag(c.Rate != 0, "Rate", "rate", fmt.Sprint(c.Rate.Mbps()))
	if c.SNR != nil {
		addFlag(true, "SNR", "snr", fmt.Sprint(float64(*c.SNR)))
	}
	addFlag(c.Duration != 0, "Duration", "duration", c.Duration.String())
	addFlag(c.Warmup != 0, "Warmup", "warmup", c.Warmup.String())
	addFlag(c.Seed != 0, "Seed", "seed", fmt.Sprint(c.Seed))
	for _, flag := range slices.Sorted(maps.Keys(c.Flags)) {
		addFlag(true, fmt.Sprintf("Flags[%q]", flag), flag, c.Flags[flag])
	}
	add(c.Scenario != "", "Scenario", "scenario", func(n *options.Network) error {
		n.Scenario = options.Scenario{Name: "Config.Scenario", Text: c.Scenario}
		return nil
	})
	add(c.EditRadio != nil, "EditRadio", "", func(n *options.Network) error {
		n.Config.EditRadio = func(s core.Setup, radio *loopback.Radio) { c.EditRadio(stationOf(s), radio) }
		return nil
	})
	add(c.Impairment != nil, "Impairment", "", func(n *options.Network) error {
		n.Config.NewImpairment = func(s core.Setup) func(sdr.Block) { return c.Impairment(stationOf(s)) }
		return nil
	})
	return fields
}

func (m MAC) apply(n *options.Network) error {
	switch isBuiltIn := n.Set("mac", m.Name) == nil; {
	case isBuiltIn && m.New == nil && !m.HoldsSlots:
		return nil
	case isBuiltIn:
		return fmt.Errorf("the Name %q is a built-in MAC's, which takes neither New nor HoldsSlots", m.Name)
	case strings.TrimSpace(m.Name) == "":
		return errors.New("it needs a Name")
	case m.New == nil:
		return fmt.Errorf("%q is not built in, so it needs New", m.Name)
	}
	n.Give("mac")
	n.Config.MAC, n.Config.HoldsSlots = core.Protocol(m.Name), m.HoldsSlots
	n.Config.NewMAC = func(s core.Setup) (station.MAC, error) { return m.New(stationOf(s)) }
	return nil
}

func except(fields []field, name string) []field {
	return slices.DeleteFunc(slices.Clone(fields), func(f field) bool { return f.name == name })
}

// fieldError is a mistake in a Config or a Grid.
type fieldError struct {
	fields string
	err    error
}

func (e fieldError) Error() string { return e.fields + ": " + e.err.Error() }
func (e fieldError) Unwrap() error { return e.err }

// describe returns the network of some fields. It finds those that are wrong by themselves.
func describe(fields []field) (options.Network, error) {
	n := options.Defaults()
	n.Config.Seed = 0
	for i, f := range fields {
		if other := slices.IndexFunc(fields[:i], func(g field) bool { return g.flag == f.flag }); f.flag != "" && other >= 0 {
			return n, fieldError{fields[other].name + " and " + f.name, errors.New("they set the same thing: drop one")}
		}
		if err := f.apply(&n); err != nil {
			return n, fieldError{f.name, err}
		}
	}
	return n, nil
}

// blame names the fields that do not go together: those without which the error is another or none.
// If there are no such fields, it names the fallback.
func blame(err error, fields []field, fallback string, tryWithout func(name string) error) error {
	_, named := errors.AsType[fieldError](err)
	if _, namesLine := errors.AsType[options.InputError](err); named || namesLine {
		return err
	}
	var names []string
	for _, f := range fields {
		if fmt.Sprint(tryWithout(f.name)) != err.Error() {
			names = append(names, f.name)
		}
	}
	return fieldError{cmp.Or(strings.Join(names, " and "), fallback), err}
}
