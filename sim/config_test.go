package sim_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	_ "github.com/zcradio/zcradio/internal/testkit" // seeds the property tests
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sim"
)

type flags = map[string]string

const pair = "version = 1\n[[station]]\nname = 'pair'\ncount = 2\nto = 'pair'\n"

func TestErrorsNameTheField(t *testing.T) {
	noImpairment := func(sim.Station) func(sdr.Block) { return nil }
	for pattern, config := range map[string]sim.Config{
		`^Config.Engine: .*sample, slot`:                     {Engine: "fast"},
		`^Config.Stations: .*from 1 to 1024 \(it is "-3"\)`:  {Stations: -3},
		`^Config.Slots: `:                                    {Slots: 1 << 20},
		`^Config.Traffic: `:                                  {Traffic: sim.Poisson(0)},
		`^Config.Bytes: `:                                    {Bytes: 10},
		`^Config.Rate: `:                                     {Rate: 11},
		`^Config.SNR: .*NaN`:                                 {SNR: new(sdr.Decibels(math.NaN()))},
		`^Config.Duration: `:                                 {Duration: -1},
		`^Config.Warmup: `:                                   {Warmup: -1},
		`^Config.Duration and Config.Warmup: `:               {Stations: 3, Duration: 2 * time.Second, Warmup: 3 * time.Second},
		`^Config.MAC: it needs a Name`:                       {MAC: sim.MAC{New: newDCF}},
		`^Config.MAC: "aloha" is not built in`:               {MAC: sim.MAC{Name: "aloha"}},
		`^Config.MAC: the Name "ZC" is a built-in`:           {MAC: sim.MAC{Name: "ZC", New: newDCF}},
		`^Config.MAC and Config.Flags\["radio"\]: `:          {MAC: sim.MAC{Name: "mine", New: newDCF}, Flags: flags{"radio": "duplex"}},
		`^Config.Flags\["pcap"\]: sim has no such flag`:      {Flags: flags{"pcap": "x.pcap"}},
		`^Config.Flags\["p1"\]: it must be from 0 to 1`:      {Flags: flags{"p1": "2"}},
		`^Config.Flags\["duration"\]: .*above zero`:          {Flags: flags{"duration": "0"}},
		`^Config.Flags\["frame-loss"\]: .*slot engine`:       {Flags: flags{"frame-loss": "0.1", "lzc": "true"}},
		`^Config.Slots and Config.Flags\["slots"\]: `:        {Slots: 4, Flags: flags{"slots": "4"}},
		`^Config.Rate and Config.Flags\["short-preamble"\]:`: {Rate: dsss.Rate1, Flags: flags{"short-preamble": "true"}},
		`^Config.Engine and Config.Impairment: `:             {Engine: sim.SlotEngine, Impairment: noImpairment},
		`Config.Scenario: line 1: `:                          {Scenario: "office.toml"},
		`^Config.Stations and Config.Scenario: `:             {Stations: 2, Scenario: pair},
	} {
		_, err := sim.Run(t.Context(), config)
		expectError(t, err, pattern)
		_, err = sim.Grid{Config: config}.Run(t.Context())
		expectError(t, err, pattern)
	}
	setSlots := func(c *sim.Config, slots int) { c.Slots = slots }
	for pattern, grid := range map[string]sim.Grid{
		`^Grid.Runs: `:                               {Runs: -1},
		`^Grid.Axes\[0\]: it must come from`:         {Axes: []sim.Axis{{}}},
		`^Grid.Axes\[0\]: .* a function`:             {Axes: []sim.Axis{sim.VaryFunc("p", nil, 1)}},
		`^Grid.Axes\[1\]: mac has no values`:         {Axes: []sim.Axis{sim.Vary("snr", 1), sim.VaryMAC()}},
		`^Grid.Axes\[0\]: the values of mac must`:    {Axes: []sim.Axis{sim.VaryMAC(sim.MAC{}, sim.ZC())}},
		`^Grid.Axes\[0\]: .*fixed by Config.MAC`:     {Config: sim.Config{MAC: sim.DCF()}, Axes: []sim.Axis{sim.Vary("mac", "zc")}},
		`^Grid.Axes\[1\]: .*fixed by Config.Slots`:   {Axes: []sim.Axis{sim.VaryFunc("n", setSlots, 4), sim.Vary("slots", 8)}},
		`^Grid.Axes: .*cannot vary "colour"`:         {Config: sim.Config{Stations: 2}, Axes: []sim.Axis{sim.Vary("colour", "red")}},
		`^Grid.Axes: stations cannot be "0"`:         {Axes: []sim.Axis{sim.Vary("stations", 2, 0)}},
		`^Config.MAC: varying lzc would change noth`: {Config: sim.Config{MAC: sim.DCF()}, Axes: []sim.Axis{sim.Vary("lzc", false, true)}},
		`^Config.Slots: .*"-1"`:                      {Axes: []sim.Axis{sim.VaryFunc("n", setSlots, 4, -1)}},
		`^Config.Seed: `:                             {Config: sim.Config{Flags: flags{"seed": "3"}}},
	} {
		_, err := grid.Run(t.Context())
		expectError(t, err, pattern)
	}
}

func TestAnyConfigRunsOrNamesAField(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		count := rapid.IntRange(-1, 6)
		result, err := sim.Run(t.Context(), sim.Config{
			Engine: sim.SlotEngine, Stations: count.Draw(r, "stations"), Slots: count.Draw(r, "slots"), Bytes: 30 * count.Draw(r, "bytes"),
			MAC:      rapid.SampledFrom([]sim.MAC{{}, sim.DCF(), sim.TDMA(), {Name: "own", New: newDCF}}).Draw(r, "mac"),
			Traffic:  rapid.SampledFrom([]sim.Traffic{"", "none", sim.Voice + "+" + sim.Web, sim.Periodic(time.Millisecond)}).Draw(r, "traffic"),
			Duration: 20 * time.Millisecond, Warmup: time.Duration(count.Draw(r, "warmup")) * 4 * time.Millisecond,
			Flags: rapid.MapOfN(rapid.SampledFrom([]string{"ap", "adaptive", "downlink", "power-save", "broadcasters", "p1"}), rapid.SampledFrom([]string{"0", "1"}), 0, 3).Draw(r, "flags"),
		})
		if err != nil && !strings.HasPrefix(err.Error(), "Config.") || result.Offered != result.Delivered+result.Dropped+result.Queued {
			r.Fatalf("got %+v, %v", result, err)
		}
	})
}

func TestWhatIsUndefinedIsNaN(t *testing.T) {
	deaf := sim.Config{Engine: sim.SlotEngine, SNR: new(sdr.Decibels(0))}
	r, err := sim.Run(t.Context(), deaf)
	if err != nil || r.GoodputMbps != 0 || !math.IsNaN(r.Fairness) || !math.IsNaN(r.SteadyGoodputMbps) || r.Delay.Count != 0 || r.Starved != 8 || len(r.Warnings) == 0 {
		t.Errorf("got %+v, %v", r, err)
	}
	table, err := sim.Grid{Config: deaf, Axes: []sim.Axis{sim.VaryMAC(sim.ZC(), sim.DCF())}, Runs: 1}.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	zc, dcf := table.Rows[0], table.Rows[1]
	if got := fmt.Sprint(zc.GoodputMbps, zc.DelayP99Seconds, zc.Converged.Mean, dcf.Converged); got != "{0 NaN NaN 1} {NaN NaN NaN 0} 0 {NaN NaN NaN 0}" {
		t.Errorf("got %s", got)
	}
	if !strings.Contains(table.String(), "warning: at mac=zc: 1 of 1 runs did not converge") {
		t.Errorf("got %v", table)
	}
}

func TestAxesTakeTheProjectsUnits(t *testing.T) {
	table, err := sim.Grid{Config: sim.Config{Stations: 1, Duration: time.Millisecond}, Runs: 1, Axes: []sim.Axis{
		sim.Vary("rate", dsss.Rate5p5), sim.Vary("snr", sdr.Decibels(12.5)), sim.Vary("cfo", sdr.Frequency(12345)), sim.Vary("ppm", sdr.PPM(3)),
		sim.Vary("sample-rate", sdr.SampleRate(22e6)), sim.Vary("delay-spread", 50*time.Nanosecond), sim.Vary("traffic", sim.Poisson(time.Millisecond)), sim.Vary("p1", 1e-7),
	}}.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(table.Rows[0].Values); got != "[5.5 12.5 12.345 3 22 50 poisson:1ms 0.0000001]" {
		t.Errorf("got %s", got)
	}
}

func TestAContextEndsTheWork(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	config := sim.Config{Duration: time.Hour, Impairment: func(sim.Station) func(sdr.Block) { return func(sdr.Block) { cancel() } }}
	if r, err := sim.Run(ctx, config); !errors.Is(err, context.Canceled) || r.Duration == 0 {
		t.Errorf("got %v after %v", err, r.Duration)
	}
	if _, err := (sim.Grid{Config: config}).Run(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
