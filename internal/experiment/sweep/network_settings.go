// The network experiment's settings: those of sim, of which three are chosen unless they are given.

package sweep

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/sim/options"
	"github.com/zcradio/zcradio/zcmac"
)

// NetworkSettings are a network experiment's part of a [Setup].
type NetworkSettings struct {
	options.Network
	// automatic marks the settings that are still to be chosen, in the order of choosable.
	automatic [len(choosable)]bool
	// asSim marks runs that are those of sim with the same flags: nothing is chosen, and the seeds count up.
	asSim bool
	// built is the network of a point whose settings are complete, and otherwise nil.
	built *sim.Config
}

// The settings that a sweep can choose.
const (
	autoSlots = iota
	autoWarmup
	autoDuration
)

var choosable = [...]struct{ name, help, inVersion1 string }{
	autoSlots:    {"slots", "slots in a round of ZC or TDMA; auto is one for each station", "16"},
	autoWarmup:   {"warmup", "first part of a run, which is not measured; auto is enough for ZC to converge", "0s"},
	autoDuration: {"duration", "simulated time of a run; auto is the warm-up and 500ms or more, or 5s on the slot engine", "500ms"},
}

// NetworkSetup returns the setup of a network. Its slots, warm-up and duration are chosen unless they are given.
func NetworkSetup(n options.Network) Setup {
	s := Setup{Network: NetworkSettings{Network: n}}
	for i, c := range choosable {
		s.Network.automatic[i] = !n.IsGiven(c.name)
	}
	return s
}

// Repeat returns the plan that runs a network as sim does, with its seed and those that follow.
// The network must have been built.
func Repeat(n options.Network, runs int) Plan {
	return Plan{Experiment: Network, Setup: Setup{Network: NetworkSettings{Network: n, asSim: true}}, Trials: runs, Seed: n.Config.Seed, Given: n.Given()}
}

// leading holds the parameters that a journal's header names whenever they are not zero, in the
// order that stored journals have. It names the others only where they differ from their defaults.
var leading = func() (names []string) {
	for _, p := range new(impair.Settings).Parameters() {
		names = append(names, p.Name)
	}
	return append(names, "sample-rate", "bytes", "rate", "short-preamble", "stations", "slots", "duration", "mac", "warmup")
}()

func (n *NetworkSettings) parameters() []impair.Parameter {
	// The plan has the seed.
	parameters := slices.DeleteFunc(n.Parameters(), func(p impair.Parameter) bool { return p.Name == "seed" })
	sorted := make([]impair.Parameter, len(leading), len(parameters)+2)
	for _, p := range parameters {
		for i, c := range choosable {
			if p.Name == c.name {
				p.Help, p.Value = c.help, orAuto{p.Value, &n.automatic[i], func() { n.Give(c.name) }}
			}
		}
		if p.Name == "timing" {
			p.Help, _, _ = strings.Cut(p.Help, "; runs last")
		}
		if place := slices.Index(leading, p.Name); place >= 0 {
			sorted[place] = p
		} else {
			sorted = append(sorted, p)
		}
	}
	return append(sorted, n.Scenario.FileParameter(), n.Scenario.ExampleParameter())
}

// orAuto is a flag that also takes the word auto, which overrides a scenario as any value does.
type orAuto struct {
	pflag.Value
	automatic *bool
	give      func()
}

func (a orAuto) Set(text string) error {
	if *a.automatic = strings.EqualFold(text, "auto"); *a.automatic {
		a.give()
		return nil
	}
	return a.Value.Set(text)
}

func (a orAuto) String() string {
	if *a.automatic {
		return "auto"
	}
	return a.Value.String()
}

// withVersion1Defaults returns the settings that zcradio took before it chose any.
func (s Setup) withVersion1Defaults() Setup {
	for i, c := range choosable {
		if s.Network.automatic[i] {
			s.Network.automatic[i] = false
			_ = s.Network.Set(c.name, c.inVersion1) // The value is a good one.
		}
	}
	return s
}

// complete takes in the scenario, fills in the automatic settings, and names those.
func (n *NetworkSettings) complete() (chosen []string, err error) {
	// The warm-up waits for the duration, which may be yet to be chosen.
	before := n.Network
	n.Config.Warmup = 0
	config, err := n.Build()
	if err != nil {
		return nil, err
	}
	n.Config.Warmup = max(n.Config.Warmup, before.Config.Warmup)
	for i, c := range choosable {
		if fromScenario := n.IsGiven(c.name) && !before.IsGiven(c.name); fromScenario {
			n.automatic[i] = false
		}
	}
	for i, c := range choosable {
		if n.automatic[i] {
			n.choose(i, &config)
			n.Give(c.name)
			n.automatic[i], chosen = false, append(chosen, c.name)
		}
	}
	if n.Config.Duration == 0 {
		return nil, errors.New("a run needs a duration above zero")
	}
	config, err = n.Build()
	n.built = &config
	return chosen, cmp.Or(err, config.Validate())
}

// choose fills in one setting, the same for every MAC: a slot for each station, so that neither ZC nor
// TDMA has too few or pays for spare ones, and a warm-up that leaves out ZC's convergence and the
// start of DCF's backoff.
func (n *NetworkSettings) choose(setting int, config *sim.Config) {
	c := &n.Config
	switch setting {
	case autoSlots:
		slots, _ := config.SlotsNeeded()
		c.ZC.Slots = min(max(slots, 1), zcmac.MaxSlots)
		config.ZC.Slots = c.ZC.Slots
	case autoWarmup:
		if c.Warmup = convergenceTime(config); !n.automatic[autoDuration] {
			c.Warmup = min(c.Warmup, c.Duration/2)
		}
	case autoDuration:
		const rounds, intervals = 4, 10
		shortest := 500 * time.Millisecond
		if config.Engine == sim.SlotEngine { // Time costs little there.
			shortest = 5 * time.Second
		}
		round, _ := config.FullRound()
		c.Duration = max(c.Warmup, config.LastChange()) + roundUp(max(shortest, rounds*round, intervals*longestInterval(config)))
	}
}

// convergenceTime is enough for about 999 of 1000 starts of saturated ZC on a good channel. A full
// round is the slowest case. Its mean is under 1 + 1.5 log2 M rounds, and each further round halves
// the chance that the last two stations still collide. Other traffic must first make a packet for
// each sender, and pipelined stations must find each other.
func convergenceTime(config *sim.Config) time.Duration {
	const tailRounds, intervals, synchronisation = 10, 5, time.Second
	round, _ := config.FullRound()
	_, senders := config.SlotsNeeded()
	enough := time.Duration((1+1.5*math.Log2(float64(max(senders, 1)))+tailRounds)*float64(round)) + intervals*longestInterval(config)
	if config.Pipelined != nil {
		enough += synchronisation
	}
	return roundUp(enough)
}

// longestInterval returns the mean time between the packets, or the pages, of the slowest flow.
func longestInterval(config *sim.Config) (longest time.Duration) {
	for _, spec := range config.Stations {
		for _, flow := range spec.Traffic {
			longest = max(longest, flow.Interval)
		}
	}
	return longest
}

func roundUp(d time.Duration) time.Duration {
	const step = 10 * time.Millisecond
	return (d + step - 1).Truncate(step)
}

// whyUnused says why a parameter has no effect on a point's network, or returns "".
func (n *NetworkSettings) whyUnused(name string) string {
	if n.built.Engine == sim.SlotEngine && name == "ppm" && !n.asSim {
		return "the slot engine has perfect clocks"
	}
	return n.built.WhyUnused(name)
}

// hides reports that a parameter's value would not say what a point simulates, since its radio or
// its scenario has the last word.
func (n *NetworkSettings) hides(name string) bool {
	ofStations := options.ChoosesStations(name) || slices.Contains([]string{"traffic", "bytes", "rate", "short-preamble"}, name)
	return !n.IsGiven(name) && (options.LeftToRadio(name) || ofStations && n.Scenario.Name != "")
}

// identity is what a point depends on beyond its parameters' values: the content of files, and which
// settings were given where a scenario or a radio would choose otherwise.
func (n *NetworkSettings) identity() string {
	if n.built == nil || n.Scenario.Name == "" && n.built.Burst == 0 && n.built.Radio == nil && n.built.Pipelined == nil {
		return ""
	}
	return fmt.Sprint(n.Scenario.Text, n.Radio.Measured.Calibration, slices.Sorted(slices.Values(n.Given())))
}

// warnings returns what can be said of a point before its runs.
func (n *NetworkSettings) warnings(given, chosen []string) (warnings []warning) {
	c := n.built
	for _, w := range sim.ConfigWarnings(*c, given...) {
		warnings = append(warnings, warning(w))
	}
	if needed, withData := c.SlotsNeeded(); c.MAC == sim.TDMA && max(c.ZC.Slots, needed) > withData && !n.asSim {
		slots, cause := max(c.ZC.Slots, needed), "leave out --slots"
		if slots == needed {
			cause = "it keeps one for each station that is no sink"
		}
		warnings = append(warnings, warning{"spare slots", fmt.Sprintf("TDMA leaves %d of %d slots empty, which favours the other MACs: %s", slots-withData, slots, cause)})
	}
	const evenRounds = 20
	if round, _ := c.FullRound(); !c.Converges() && c.MAC != sim.TDMA && c.Duration-c.Warmup < evenRounds*round {
		warnings = append(warnings, warning{"short-term fairness", fmt.Sprintf(
			"fairness and starved cover about %d turns for each sender, and random access evens out only over many more: give a longer --duration", (c.Duration-c.Warmup)/round)})
	}
	if enough := convergenceTime(c); c.MAC == sim.ZC && c.Warmup < enough && slices.Contains(chosen, "warmup") {
		warnings = append(warnings, warning{"short warm-up", fmt.Sprintf(
			"--duration %v leaves room for a warm-up of only %v, and ZC can need %v to converge", c.Duration, c.Warmup, enough)})
	}
	return warnings
}
