// A network's scenario: where it comes from, and how its settings join those that were given.

package options

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/zcradio/zcradio/examples"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/sim/scenario"
)

// Scenario is the text of a scenario, and what messages call it.
type Scenario struct {
	Name, Text string
	// embedded marks one of the examples.
	embedded bool
}

// ReadScenario keeps a scenario's text. Its mistakes are found when the network is built.
func ReadScenario(name string, r io.Reader) (Scenario, error) {
	// UTF-16 takes twice the room, and whatever is over the limit must stay so.
	text, err := io.ReadAll(io.LimitReader(r, 2*scenario.MaxBytes+4))
	if err != nil {
		return Scenario{}, fmt.Errorf("%s: %w", name, err)
	}
	return Scenario{Name: name, Text: string(text)}, nil
}

func openScenario(path string) (Scenario, error) {
	file, err := os.Open(path)
	if err != nil {
		return Scenario{}, InputError{fileio.WithoutOperation(err)}
	}
	defer func() { _ = file.Close() }() // It was only read.
	s, err := ReadScenario(path, file)
	if err != nil {
		return s, InputError{err}
	}
	return s, nil
}

// ExampleNames returns the names that [Example] takes.
func ExampleNames() []string {
	names, _ := fs.Glob(examples.Scenarios, "*.toml") // The pattern is valid.
	for i, name := range names {
		names[i] = strings.TrimSuffix(name, ".toml")
	}
	return names
}

// Example returns an embedded scenario.
func Example(name string) (Scenario, error) {
	name = strings.TrimSuffix(strings.ToLower(name), ".toml")
	text, err := examples.Scenarios.ReadFile(name + ".toml")
	if err != nil {
		return Scenario{}, fmt.Errorf("it must be one of %s", strings.Join(ExampleNames(), ", "))
	}
	return Scenario{Name: name, Text: string(text), embedded: true}, nil
}

// FileParameter returns the parameter that reads s from a file.
func (s *Scenario) FileParameter() impair.Parameter {
	return impair.Parameter{Name: "scenario", Help: "take the stations, their links and any flags from this TOML file", Value: scenarioValue{s, false}}
}

// ExampleParameter returns the parameter that makes s one of the examples.
func (s *Scenario) ExampleParameter() impair.Parameter {
	return impair.Parameter{Name: "example", Help: "take a built-in scenario: " + strings.Join(ExampleNames(), ", "), Value: scenarioValue{s, true}}
}

type scenarioValue struct {
	target   *Scenario
	embedded bool
}

func (v scenarioValue) Set(name string) error {
	open := openScenario
	switch {
	case v.target.Name != "" && v.target.embedded != v.embedded:
		return errors.New("a network has one scenario: give --scenario or --example, not both")
	case v.embedded:
		open = Example
	}
	s, err := open(name)
	if err == nil {
		*v.target = s
	}
	return err
}

func (v scenarioValue) String() string {
	if v.target.embedded != v.embedded {
		return ""
	}
	return v.target.Name
}

func (v scenarioValue) Type() string {
	if v.embedded {
		return "name"
	}
	return "file"
}

// ChoosesStations reports whether a parameter says which stations there are, as a scenario's
// [[station]] tables do.
func ChoosesStations(name string) bool {
	return slices.Contains([]string{"stations", "join", "leave", "ap", "power-save", "downlink", "hub-slots", "broadcasters"}, name)
}

var errUnknown = errors.New("sim has no such flag that describes a network: see zcradio sim --help")

func (n *Network) buildScenario() (sim.Config, error) {
	if i := slices.IndexFunc(n.given, ChoosesStations); i >= 0 {
		source := "scenario"
		if n.Scenario.embedded {
			source = "example"
		}
		return sim.Config{}, cli.Usagef("--%s cannot go with --%s, whose [[station]] tables say which stations there are", n.given[i], source)
	}
	withName := func(err error) error { return InputError{fmt.Errorf("%s: %w", n.Scenario.Name, err)} }
	buildValid := func() (sim.Config, error) {
		config, err := n.buildCell()
		return config, cmp.Or(err, cli.AsUsage(config.Validate()))
	}
	described, err := scenario.Read(strings.NewReader(n.Scenario.Text))
	if err == nil {
		err = described.Settings(n.setFromScenario, func() error {
			_, err := buildValid()
			return err
		})
	}
	if err != nil {
		return sim.Config{}, withName(err)
	}
	config, err := buildValid()
	if err != nil {
		return config, err
	}
	// The cell has a hub and its senders, which show what a station is like unless it says otherwise.
	if config, err = described.Network(config, config.Stations[1]); err != nil {
		return config, withName(err)
	}
	return config, nil
}

// setFromScenario sets only what describes the network, so that a file from someone else writes
// nothing and opens no port.
func (n *Network) setFromScenario(name, value string) error {
	if ChoosesStations(name) {
		return errors.New("a scenario says this in its [[station]] tables")
	}
	if n.IsGiven(name) { // The value is checked even though it is overridden.
		n = new(Defaults())
	}
	return n.Set(name, value)
}
