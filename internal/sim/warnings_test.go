package sim

import (
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/sim/impair"
)

func topics(warnings []Warning) (topics []string) {
	for _, w := range warnings {
		topics = append(topics, w.Topic)
	}
	return topics
}

func TestConfigWarnings(t *testing.T) {
	cell := func(c Cell) func(*Config) { return func(config *Config) { config.Stations = stationsOf(t, c) } }
	for name, c := range map[string]struct {
		change      func(*Config)
		given, want []string
	}{
		"all is well":      {func(*Config) {}, []string{"snr", "ppm", "lzc", "bytes", "slots", "capture"}, nil},
		"no waveforms":     {func(*Config) {}, []string{"delay-spread", "sample-rate"}, []string{"--delay-spread", "--sample-rate"}},
		"another MAC":      {func(c *Config) { c.MAC = DCF }, []string{"lzc", "hub-slots", "seed"}, []string{"--lzc", "--hub-slots"}},
		"another pulse":    {func(c *Config) { c.Engine, c.Channel.Pulse = SampleEngine, impair.SquarePulse }, []string{"roll-off", "pulse-cutoff"}, []string{"--roll-off"}},
		"no interferer":    {func(c *Config) { c.Engine = SampleEngine }, []string{"interferer-gain"}, []string{"--interferer-gain"}},
		"sizes of its own": {cell(Cell{Senders: 2, Sender: StationSpec{Traffic: mustParse(t, "voice+web")}}), []string{"bytes"}, []string{"--bytes"}},
		"a full round":     {cell(Cell{Senders: 16}), nil, nil},
		"one too many":     {cell(Cell{Senders: 8, Joins: []Change{{9, 500 * ms}}}), nil, []string{"too few slots"}},
		"room is made":     {cell(Cell{Senders: 8, Joins: []Change{{9, 500 * ms}}, Leaves: []Change{{1, 500 * ms}}}), nil, nil},
		"a late join":      {cell(Cell{Senders: 8, Joins: []Change{{9, time.Hour}}}), nil, []string{"late change"}},
		"TDMA grows":       {func(c *Config) { c.MAC, c.ZC.Slots = TDMA, 4 }, nil, []string{"longer round"}},
		"ZC adapts":        {func(c *Config) { c.ZC.Adaptive, c.ZC.Slots = true, 4 }, nil, nil},
		"near the noise":   {func(c *Config) { c.Channel.SNR = 1 }, nil, []string{"weak path"}},
		"one weak link":    {func(c *Config) { c.Links = []Link{{From: 1, To: 2, Gain: -19}} }, nil, []string{"weak path"}},
		"out of range":     {func(c *Config) { c.Links = []Link{{From: 1, To: 2, Gain: -40}} }, nil, nil},
	} {
		config := saturated(SlotEngine, 8, 16, time.Second)
		c.change(&config)
		if got := ConfigWarnings(config, c.given...); !slices.Equal(topics(got), c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestResultWarnings(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*Config)
		want   []string
	}{
		"all is well":    {func(*Config) {}, nil},
		"a long warm-up": {func(c *Config) { c.Warmup = 999 * ms }, []string{"short run"}},
		"just converged": {func(c *Config) { c.Duration = 40 * ms }, []string{"late convergence"}},
		"overload":       {func(c *Config) { c.Stations[1].Traffic = mustParse(t, "poisson:1ms") }, []string{"drops"}},
		"too few slots":  {func(c *Config) { c.ZC.Slots = 4 }, []string{"drops", "starvation"}},
	} {
		config := saturated(SlotEngine, 8, 16, time.Second)
		c.change(&config)
		if got := ResultWarnings(config, run(t, config)); !slices.Equal(topics(got), c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
