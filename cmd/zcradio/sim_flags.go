package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
	"github.com/zcradio/zcradio/zcmac"
)

// networkFlags describes a simulated network.
type networkFlags struct {
	config        sim.Config
	cell          sim.Cell
	shortPreamble bool
	reselect      string
	connectivity  float64
	radio         simRadioFlags
}

func (f *networkFlags) bind(flags *pflag.FlagSet) {
	f.config, f.reselect, f.connectivity = sim.Defaults(), "end-of-round", 1
	f.cell = sim.Cell{
		Senders: 8, Rates: []dsss.Rate{dsss.Rate11}, HubSlots: 1,
		Sender: sim.StationSpec{Traffic: sim.Saturated(), Bytes: sim.DefaultBytes},
	}
	c, cell := &f.config, &f.cell
	flags.Var(flagvalue.Count(&cell.Senders, 1, sim.MaxStations), "stations", "senders, which all send to one more station, the hub")
	flags.Var(flagvalue.Count(&c.ZC.Slots, 1, zcmac.MaxSlots), "slots", "virtual slots in a round")
	flags.Var(flagvalue.Duration(&c.Duration), "duration", "simulated time")
	flags.Var(flagvalue.Duration(&c.Warmup), "warmup", "time left out of goodput, fairness and delays")
	flags.Uint64Var(&c.Seed, "seed", c.Seed, "one seed gives one result")
	flags.Var(flagvalue.Choice(&c.MAC, sim.ZC, sim.DCF, sim.TDMA), "mac", "medium access: ZC, 802.11's CSMA, or fixed turns")
	flags.Var(flagvalue.Choice(&c.Engine, sim.SampleEngine, sim.SlotEngine), "engine", "waveforms, or far faster events")
	flags.Var(&cell.Sender.Traffic, "traffic", traffic.Usage)
	flags.Var(flagvalue.Count(&cell.Sender.Bytes, sim.MinBytes, dsss.MaxPSDUBytes), "bytes", "size of a whole data frame (MPDU)")
	flags.Var((*rateList)(&cell.Rates), "rate", "data rate; a list such as 11,2 is dealt out to the senders")
	flags.Var(flagvalue.Rate(&c.ACKMode.Rate), "ack-rate", "rate of ACKs and beacons")
	flags.BoolVar(&f.shortPreamble, "short-preamble", false, "send data, and ACKs above 1 Mb/s, with the short preamble")
	flags.Var((*changeList)(&cell.Joins), "join", "add senders, as in 2@500ms (may be repeated)")
	flags.Var((*changeList)(&cell.Leaves), "leave", "take the newest senders away, as in 2@1s (may be repeated)")
	f.radio.bind(flags)
	f.bindProtocol(flags)
	f.bindMedium(flags)
}

func (f *networkFlags) bindProtocol(flags *pflag.FlagSet) {
	zc, cell := &f.config.ZC, &f.cell
	zc.RecycleRounds, f.config.BeaconInterval = 10, 102400*time.Microsecond
	flags.Var(flagvalue.Duration(&f.config.Timing.Gap), "gap", "silence between a transmission and ZC's or TDMA's next slot")
	flags.Var(flagvalue.Count(&zc.RecycleRounds, 1, 1_000_000), "recycle", "ZC: rounds after which an unused slot is free")
	flags.Var(flagvalue.Choice(&f.reselect, "end-of-round", "immediate"), "reselect", "ZC: when to pick again after a collision")
	flags.BoolVar(&zc.Adaptive, "adaptive", false, "ZC: fit the round to the senders, from --slots up")
	flags.BoolVar(&zc.Learning, "lzc", false, "ZC: pick again as L-ZC does")
	flags.BoolVar(&zc.Tolerant, "keep-slot", false, "ZC: keep a long-held slot through one lost ACK")
	flags.BoolVar(&cell.AccessPoint, "ap", false, "make the hub an access point; under ZC its beacons go in an anchor slot")
	flags.Var(flagvalue.Duration(&f.config.BeaconInterval), "beacon-interval", "time between the access point's beacons")
	flags.Var(flagvalue.Count(&cell.PowerSavers, 0, sim.MaxStations), "power-save", "senders that sleep between beacons (needs --ap)")
	flags.BoolVar(&cell.Downlink, "downlink", false, "have the hub send the same traffic to each sender")
	flags.Var(flagvalue.Count(&cell.HubSlots, 1, zcmac.MaxSlots), "hub-slots", "slots of a round that the hub may hold")
	flags.Var(flagvalue.Count(&cell.Broadcasters, 0, sim.MaxStations), "broadcasters", "senders that send only broadcasts")
}

func (f *networkFlags) bindMedium(flags *pflag.FlagSet) {
	c := &f.config
	bindChannelFlags(flags, &c.Channel)
	flags.Var(flagvalue.SampleRate(&c.SampleRate), "sample-rate", "sample rate of the sample engine")
	flags.Var(flagvalue.Number(&f.connectivity, "", 0, 1), "connectivity", "chance that two senders hear each other")
	flags.Var(flagvalue.Number(&c.FalseBusy, "", 0, 1), "p1", "chance that a station senses an idle slot busy")
	flags.Var(flagvalue.Number(&c.DoubleCount, "", 0, 1), "p2", "chance that a station counts an idle slot twice")
	flags.Var(flagvalue.Number(&c.FrameLoss, "", 0, 1), "frame-loss", "slot engine: share of data frames lost")
	flags.Var(flagvalue.Number(&c.Capture, "dB", 0, 100), "capture", "slot engine: lead at which a frame survives others")
}

// build returns the network that the flags describe.
func (f *networkFlags) build() (sim.Config, error) {
	config, cell := f.config, f.cell
	config.ZC.Immediate = f.reselect == "immediate"
	if f.shortPreamble {
		cell.Sender.Mode.Preamble = dsss.ShortPreamble
		if config.ACKMode.Rate != dsss.Rate1 {
			config.ACKMode.Preamble = dsss.ShortPreamble
		}
		for _, rate := range cell.Rates {
			if err := (dsss.Mode{Rate: rate, Preamble: dsss.ShortPreamble}).Validate(); err != nil {
				return config, asUsage(err)
			}
		}
	}
	if f.connectivity < 1 {
		config.Hears = sim.RandomHearing(config.Seed, f.connectivity)
	}
	err := f.radio.apply(&config)
	if err != nil {
		return config, err
	}
	config.Stations, err = cell.Stations()
	return config, asUsage(err)
}

// rateList is a flag for one rate, or several with commas between.
type rateList []dsss.Rate

func (l *rateList) Set(text string) error {
	var rates rateList
	for word := range strings.SplitSeq(text, ",") {
		rate, err := dsss.ParseRate(strings.TrimSpace(word))
		if err != nil {
			return err
		}
		rates = append(rates, rate)
	}
	*l = rates
	return nil
}

func (l *rateList) String() string {
	words := make([]string, len(*l))
	for i, rate := range *l {
		words[i] = fmt.Sprint(rate.Mbps())
	}
	return strings.Join(words, ",")
}

func (*rateList) Type() string { return "Mb/s" }

// changeList is a flag that gains a join or a leave each time that it is given.
type changeList []sim.Change

func (l *changeList) Set(text string) error {
	count, at, found := strings.Cut(text, "@")
	if !found {
		return errors.New("it needs a number of senders and a time, as in 2@500ms")
	}
	var change sim.Change
	if err := flagvalue.Count(&change.Senders, 1, sim.MaxStations).Set(count); err != nil {
		return err
	}
	if err := flagvalue.Duration(&change.At).Set(at); err != nil {
		return err
	}
	*l = append(*l, change)
	return nil
}

func (*changeList) String() string { return "" }
func (*changeList) Type() string   { return "count@time" }
