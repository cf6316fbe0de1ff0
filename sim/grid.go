// This file runs many networks, as a plan of the command sweep network.

package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/experiment/shard"
	"github.com/zcradio/zcradio/internal/experiment/sweep"
)

// Grid is a network at every combination of some axes' values, with several runs at each.
//
// Where Slots, Warmup and Duration are zero, a grid chooses them at each point, alike for every MAC:
// a slot for each station, a warm-up in which ZC converges, and at least 500 ms to measure, or 5 s
// on the slot engine. For no warm-up, set the flag "warmup" to "0".
type Grid struct {
	// Config is what does not vary. The runs' seeds follow from its Seed, never from a scenario's,
	// and are the same at every point.
	Config Config
	// Axes may be none. The first runs along the plots, and the others give their curves.
	Axes []Axis
	// Runs is the number at each point: 4 by default.
	Runs int
	// Progress, if set, gets a bar if it is a terminal, and otherwise a line for each tenth of the work.
	Progress io.Writer
}

// Axis is something that varies, and its values. It comes from [Vary], [VaryMAC] or [VaryFunc].
type Axis struct {
	name   string
	values []string
	// set gives a Config one of the values. It is nil for a flag.
	set func(c *Config, place int)
}

// Value is what an axis can take. It is written, and read as a flag, in its default format.
type Value interface {
	~bool | ~int | ~int64 | ~uint8 | ~float64 | ~string
}

// Vary returns an axis for any flag of "zcradio sim" that describes a network, as in
// Vary("stations", 2, 4, 8) or Vary("traffic", Saturated, Voice).
func Vary[T Value](flag string, values ...T) Axis {
	axis := Axis{name: flag}
	for _, value := range values {
		text := fmt.Sprint(value)
		if rate, isRate := any(value).(dsss.Rate); isRate { // Its flag takes no unit.
			text = fmt.Sprint(rate.Mbps())
		}
		axis.values = append(axis.values, text)
	}
	return axis
}

// VaryMAC returns the axis "mac".
func VaryMAC(macs ...MAC) Axis {
	macs = slices.Clone(macs)
	axis := Axis{name: "mac", set: func(c *Config, place int) { c.MAC = macs[place] }}
	for _, mac := range macs {
		axis.values = append(axis.values, cmp.Or(mac.Name, ZC().Name))
	}
	return axis
}

// VaryFunc returns an axis for a parameter of your own. At each point, set changes a copy of the
// grid's Config, after the axes before it have. It may be called more than once for a point, and may
// not change the Seed.
func VaryFunc[T Value](name string, set func(*Config, T), values ...T) Axis {
	if set == nil {
		return Axis{}
	}
	axis, values := Vary(name, values...), slices.Clone(values)
	axis.set = func(c *Config, place int) { set(c, values[place]) }
	return axis
}

// Run does all the runs, on all cores. It stores nothing, so a changed MAC is never taken for the
// last one. An error in a configuration comes before any run.
func (g Grid) Run(ctx context.Context) (*Table, error) {
	if err := g.check(); err != nil {
		return nil, err
	}
	plan, notes, err := g.plan("").Prepare("")
	if err != nil {
		return nil, blame(err, g.Config.fields(), "Grid.Axes", func(without string) error {
			_, _, err := g.plan(without).Prepare("")
			return err
		})
	}
	table, _, err := plan.Run(ctx, "", shard.Part{}, g.Progress)
	if err != nil {
		return nil, err
	}
	return tableOf(table, notes), nil
}

func (g Grid) check() error {
	if g.Runs < 0 {
		return fieldError{"Grid.Runs", fmt.Errorf("it cannot be negative, as %d is", g.Runs)}
	}
	fields := g.Config.fields()
	for i, axis := range g.Axes {
		if err := axis.check(fields); err != nil {
			return fieldError{fmt.Sprintf("Grid.Axes[%d]", i), err}
		}
	}
	return nil
}

func (a Axis) check(fixed []field) error {
	sorted := slices.Sorted(slices.Values(a.values))
	switch both := slices.IndexFunc(fixed, func(f field) bool { return f.flag == a.name }); {
	case a.name == "":
		return errors.New("it must come from Vary, VaryMAC or VaryFunc, with a name and, for the last, a function")
	case len(a.values) == 0:
		return fmt.Errorf("%s has no values", a.name)
	case both >= 0:
		return fmt.Errorf("%s is both varied and fixed by %s: drop one", a.name, fixed[both].name)
	case a.set != nil && len(slices.Compact(sorted)) < len(a.values):
		return fmt.Errorf("the values of %s must differ, and they are %s", a.name, strings.Join(a.values, ", "))
	}
	return nil
}

// plan returns the sweep, without the named field of the Config if there is a name.
func (g Grid) plan(without string) sweep.Plan {
	plan := sweep.Plan{Experiment: sweep.Network, Setup: sweep.Network.Defaults, Trials: cmp.Or(g.Runs, sweep.Network.DefaultTrials), Seed: g.Config.Seed}
	for _, f := range except(g.Config.fields(), without) {
		plan.Given = append(plan.Given, f.flag)
	}
	for _, axis := range g.Axes {
		plan.Axes = append(plan.Axes, sweep.Axis{Name: axis.name, Values: axis.values, Own: axis.set != nil})
	}
	plan.SetupAt = func(places []int) (sweep.Setup, error) {
		config := g.Config
		config.Flags = map[string]string{}
		if maps.Copy(config.Flags, g.Config.Flags); config.SNR != nil {
			config.SNR = new(*config.SNR)
		}
		for i, axis := range g.Axes {
			if axis.set != nil {
				axis.set(&config, places[i])
			}
		}
		if err := g.checkPoint(config); err != nil {
			return sweep.Setup{}, err
		}
		n, err := describe(except(config.fields(), without))
		return sweep.NetworkSetup(n), err
	}
	return plan
}

// checkPoint refuses what an axis has set and the sweep would then override.
func (g Grid) checkPoint(config Config) error {
	if _, hasSeed := config.Flags["seed"]; hasSeed || config.Seed != g.Config.Seed {
		return fieldError{"Config.Seed", errors.New("it is the grid's one seed, which no flag or axis may set")}
	}
	fields := config.fields()
	for i, axis := range g.Axes {
		if axis.set == nil {
			if err := axis.check(fields); err != nil {
				return fieldError{fmt.Sprintf("Grid.Axes[%d]", i), err}
			}
		}
	}
	return nil
}
