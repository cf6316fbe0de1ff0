// Package options names every setting of a simulated network once, and builds the network that
// they describe. The flags of sim, the [sim] table of a scenario, the axes of a sweep and the public
// package sim all go through it.
package options

import (
	"slices"
	"strconv"
	"time"

	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
	"github.com/zcradio/zcradio/zcmac"
)

// Network describes a simulated network. Start from [Defaults]. A copy can be changed on its own.
type Network struct {
	// Config holds all but the stations and the radio, which [Network.Build] adds.
	Config sim.Config
	// Scenario, unless zero, has the stations, and the settings that have not been given.
	Scenario Scenario
	Radio    Radio

	cell          sim.Cell
	shortPreamble bool
	reselect      string
	connectivity  float64
	given         []string
}

// Defaults returns the network that sim runs with no flags.
func Defaults() Network {
	n := Network{Config: sim.Defaults(), Radio: IdealRadio(), reselect: "end-of-round", connectivity: 1}
	n.Config.ZC.RecycleRounds, n.Config.BeaconInterval = 10, 102400*time.Microsecond
	n.cell = sim.Cell{
		Senders: 8, Rates: []dsss.Rate{dsss.Rate11}, HubSlots: 1,
		Sender: sim.StationSpec{Traffic: sim.Saturated(), Bytes: sim.DefaultBytes},
	}
	return n
}

// Parameters returns the settings by name. Setting one's Value changes n, and counts as giving it.
func (n *Network) Parameters() []impair.Parameter {
	parameters := slices.Concat(n.runParameters(), n.Radio.Parameters(), n.protocolParameters(), n.mediumParameters())
	for i, p := range parameters {
		parameters[i].Value = givenValue{p.Value, p.Name, n}
	}
	return parameters
}

// givenValue notes that a parameter has been set.
type givenValue struct {
	pflag.Value
	name    string
	network *Network
}

func (v givenValue) Set(text string) error {
	err := v.Value.Set(text)
	if err == nil {
		v.network.Give(v.name)
	}
	return err
}

// Set sets a parameter as its flag would.
func (n *Network) Set(name, value string) error {
	for _, p := range n.Parameters() {
		if p.Name == name {
			return p.Value.Set(value)
		}
	}
	return errUnknown
}

// Give keeps a parameter's present value, whatever a scenario or a radio would choose.
func (n *Network) Give(name string) {
	if !n.IsGiven(name) {
		n.given = append(slices.Clip(n.given), name)
	}
}

// IsGiven reports whether a parameter has been set.
func (n *Network) IsGiven(name string) bool { return slices.Contains(n.given, name) }

// Given names the parameters that have been set.
func (n *Network) Given() []string { return slices.Clone(n.given) }

func count(name, help, label string, target *int, lowest, highest int) impair.Parameter {
	return impair.Numeric(name, help, label, flagvalue.Count(target, lowest, highest), target, 1)
}

func seconds(name, help, label string, target *time.Duration) impair.Parameter {
	return impair.Numeric(name, help, label+" (s)", flagvalue.Duration(target), target, float64(time.Second))
}

func number[T ~float64](name, help, label string, target *T, unit string, lowest, highest T) impair.Parameter {
	return impair.Numeric(name, help, label, flagvalue.Number(target, unit, lowest, highest), target, 1)
}

func (n *Network) runParameters() []impair.Parameter {
	c, cell := &n.Config, &n.cell
	rate := impair.Parameter{Name: "rate", Help: "data rate; a list such as 11,2 or 11+2 is dealt out to the senders", Label: "Data rate (Mb/s)", Value: (*rateList)(&cell.Rates)}
	rate.Number = (*rateList)(&cell.Rates).mbps
	return []impair.Parameter{
		count("stations", "senders, which all send to one more station, the hub", "Stations", &cell.Senders, 1, sim.MaxStations),
		count("slots", "virtual slots in a round", "Slots in a round", &c.ZC.Slots, 1, zcmac.MaxSlots),
		seconds("duration", "simulated time", "Duration", &c.Duration),
		seconds("warmup", "time left out of goodput, fairness and delays", "Warm-up", &c.Warmup),
		{Name: "seed", Help: "one seed gives one result", Value: flagvalue.NewFlag(&c.Seed, "uint64", func(text string) (uint64, error) { return strconv.ParseUint(text, 0, 64) })},
		{Name: "mac", Help: "medium access: ZC, 802.11's CSMA, or fixed turns", Value: flagvalue.Choice(&c.MAC, sim.ZC, sim.DCF, sim.TDMA)},
		{Name: "engine", Help: "waveforms, or far faster events", Value: flagvalue.Choice(&c.Engine, sim.SampleEngine, sim.SlotEngine)},
		{Name: "traffic", Help: traffic.Usage, Value: &cell.Sender.Traffic},
		count("bytes", "size of a whole data frame (MPDU)", "Frame size (bytes)", &cell.Sender.Bytes, sim.MinBytes, dsss.MaxPSDUBytes),
		rate,
		impair.Numeric("ack-rate", "rate of ACKs and beacons", "Rate of ACKs (Mb/s)", flagvalue.Rate(&c.ACKMode.Rate), &c.ACKMode.Rate, 10),
		impair.Toggle("short-preamble", "send data, and ACKs above 1 Mb/s, with the short preamble", &n.shortPreamble),
		{Name: "join", Help: "add senders, as in 2@500ms (may be repeated)", Value: (*changeList)(&cell.Joins)},
		{Name: "leave", Help: "take the newest senders away, as in 2@1s (may be repeated)", Value: (*changeList)(&cell.Leaves)},
	}
}

func (n *Network) protocolParameters() []impair.Parameter {
	c, cell := &n.Config, &n.cell
	return []impair.Parameter{
		impair.Numeric("gap", "silence between a transmission and ZC's or TDMA's next slot", "Gap (µs)", flagvalue.Duration(&c.Timing.Gap), &c.Timing.Gap, float64(time.Microsecond)),
		count("recycle", "ZC: rounds after which an unused slot is free", "Rounds until a slot is free", &c.ZC.RecycleRounds, 1, 1_000_000),
		{Name: "reselect", Help: "ZC: when to pick again after a collision", Value: flagvalue.Choice(&n.reselect, "end-of-round", "immediate")},
		impair.Toggle("adaptive", "ZC: fit the round to the senders, from --slots up", &c.ZC.Adaptive),
		impair.Toggle("lzc", "ZC: pick again as L-ZC does", &c.ZC.Learning),
		impair.Toggle("keep-slot", "ZC: keep a long-held slot through one lost ACK", &c.ZC.Tolerant),
		impair.Toggle("ap", "make the hub an access point; under ZC its beacons go in an anchor slot", &cell.AccessPoint),
		seconds("beacon-interval", "time between the access point's beacons", "Beacon interval", &c.BeaconInterval),
		count("power-save", "senders that sleep between beacons (needs --ap)", "Senders that save power", &cell.PowerSavers, 0, sim.MaxStations),
		impair.Toggle("downlink", "have the hub send the same traffic to each sender", &cell.Downlink),
		count("hub-slots", "slots of a round that the hub may hold", "The hub's slots", &cell.HubSlots, 1, zcmac.MaxSlots),
		count("broadcasters", "senders that send only broadcasts", "Broadcasters", &cell.Broadcasters, 0, sim.MaxStations),
	}
}

func (n *Network) mediumParameters() []impair.Parameter {
	c := &n.Config
	return append(c.Channel.Parameters(),
		impair.Numeric("sample-rate", "sample rate of the sample engine", "Sample rate (Msps)", flagvalue.SampleRate(&c.SampleRate), &c.SampleRate, 1e6),
		number("connectivity", "chance that two senders hear each other", "Chance that two senders hear each other", &n.connectivity, "", 0, 1),
		number("p1", "chance that a station senses an idle slot busy", "Chance of a false busy slot", &c.FalseBusy, "", 0, 1),
		number("p2", "chance that a station counts an idle slot twice", "Chance of a double count", &c.DoubleCount, "", 0, 1),
		number("frame-loss", "slot engine: share of data frames lost", "Share of data frames lost", &c.FrameLoss, "", 0, 1),
		number("capture", "slot engine: lead at which a frame survives others", "Capture threshold (dB)", &c.Capture, "dB", 0, 100),
	)
}

// Build returns the network to run. It first completes n with what its scenario and its radio
// choose, so that the parameters then read as they are simulated. A mistake that is not in the
// scenario is wrong usage.
func (n *Network) Build() (config sim.Config, err error) {
	if n.Scenario != (Scenario{}) {
		config, err = n.buildScenario()
	} else {
		config, err = n.buildCell()
	}
	if err == nil {
		c := &n.Config
		c.Duration, c.Timing.Gap, c.ZC.Tolerant = config.Duration, config.Timing.Gap, config.ZC.Tolerant
		c.SampleRate, c.Channel = config.SampleRate, config.Channel
	}
	return config, err
}

func (n *Network) buildCell() (sim.Config, error) {
	config, cell := n.Config, n.cell
	config.ZC.Immediate = n.reselect == "immediate"
	if n.shortPreamble {
		cell.Sender.Mode.Preamble = dsss.ShortPreamble
		if config.ACKMode.Rate != dsss.Rate1 {
			config.ACKMode.Preamble = dsss.ShortPreamble
		}
		for _, rate := range cell.Rates {
			if err := (dsss.Mode{Rate: rate, Preamble: dsss.ShortPreamble}).Validate(); err != nil {
				return config, cli.AsUsage(err)
			}
		}
	}
	if n.connectivity < 1 {
		config.Hears = sim.RandomHearing(config.Seed, n.connectivity)
	}
	err := n.Radio.Apply(&config, n.IsGiven)
	if err != nil {
		return config, err
	}
	config.Stations, err = cell.Stations()
	return config, cli.AsUsage(err)
}
